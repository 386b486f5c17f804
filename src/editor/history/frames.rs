//! Recent frames, each kept as it came.

use std::collections::VecDeque;
use std::sync::Arc;

use super::HISTORY_S;
use crate::editor::record::Header;

#[derive(Clone, Default)]
pub(in crate::editor) struct Frames<T> {
    frames: VecDeque<(Header, Arc<[T]>)>,
    items: usize,
    forgotten: usize,
}

impl<T> Frames<T> {
    pub(super) fn push(&mut self, header: Header, items: Arc<[T]>, max_items: usize) {
        if self.frames.back().is_some_and(|(newest, _)| header.time_s <= newest.time_s) {
            return;
        }
        self.items += items.len();
        self.frames.push_back((header, items));
        while let Some((_, items)) = self.frames.pop_front_if(|(oldest, _)| {
            oldest.time_s < header.time_s - HISTORY_S || self.items > max_items
        }) {
            self.items -= items.len();
            self.forgotten += 1;
        }
    }

    /// The frames in a stretch of time, each with a number that it keeps for life.
    pub fn between(
        &self,
        start_s: f64,
        end_s: f64,
    ) -> impl Iterator<Item = (usize, Header, &[T])> + Clone {
        let first = self.frames.partition_point(|(header, _)| header.time_s < start_s);
        (self.forgotten + first..)
            .zip(self.frames.range(first..))
            .map(|(number, (header, items))| (number, *header, &**items))
            .take_while(move |(_, header, _)| header.time_s <= end_s)
    }
}
