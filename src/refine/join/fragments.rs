//! The frames of fragments that the joiner has yet to decide.

use crate::model::fast_math::{greatest, least, ln};
use crate::model::{History, Mirror, Peak, TrackId, TrackPoint, TrackingSetup, Transfer};
use crate::tracking::lanes::{
    Block, LANES, blocks_for, item, lanewise, pick, tabulate, vectorised,
};
use crate::tracking::order::Sorter;
use crate::tracking::{Reading, is_usable};

/// The index of a point that is not there.
pub(super) const ABSENT: u32 = u32::MAX;

lanewise! {
    /// What the joiner needs of a fragment's point, worked out once.
    pub(super) struct Sight in Sights {
        pub reading: Reading,
        pub evidence: f32,
        pub snr: f32,
        /// Log amplitude and log SNR.
        pub level: f32,
        pub clarity: f32,
        pub window_s: f32,
        pub misfit: f32,
        /// It is a peak, and not a bridge between two.
        pub is_measured: bool,
    }
}

impl Sight {
    #[inline(always)]
    fn new(peak: &Peak, hop_s: f32) -> Self {
        Self {
            reading: Reading::new(peak, hop_s),
            evidence: peak.evidence,
            snr: peak.snr(),
            level: peak.level(),
            clarity: ln(least(greatest(peak.snr(), 1.0), 1e12)),
            window_s: peak.window_s,
            misfit: peak.misfit,
            is_measured: false,
        }
    }
}

/// Each frame is in rising order of id.
pub(super) struct Fragments {
    points: History<TrackPoint>,
    ids: History<TrackId>,
    sights: History<Sights>,
}

impl Fragments {
    pub fn new(depth: usize, width: usize) -> Self {
        Self {
            points: History::new(depth, width),
            ids: History::new(depth, width),
            sights: History::new(depth, blocks_for(width)),
        }
    }

    pub fn clear(&mut self) {
        self.points.clear();
        self.ids.clear();
        self.sights.clear();
    }

    pub fn pushed(&self) -> u64 {
        self.points.pushed()
    }

    pub fn push(&mut self, fragments: &[TrackPoint], hop_s: f32, sorter: &mut Sorter) {
        let order = sorter.sort(fragments.iter().map(|point| point.id));
        let (points, sights) = (self.points.push(), self.sights.push());
        points.extend(order.iter().map(|&at| fragments[at as usize]));
        points.retain(|point| is_usable(&point.peak));
        self.ids.push().extend(points.iter().map(|point| point.id));
        vectorised(
            #[inline(always)]
            || {
                tabulate(
                    points,
                    |point| &point.peak,
                    sights,
                    #[inline(always)]
                    |peak| Sight::new(peak, hop_s),
                );
            },
        );
        for (block, points) in sights.iter_mut().zip(points.chunks(LANES)) {
            for (lane, point) in points.iter().enumerate() {
                block.is_measured.set(lane, point.peak_index.is_some());
            }
        }
    }

    #[inline(always)]
    fn frame(&self, number: u64) -> Frame<'_> {
        Frame { ids: self.ids.frame(number), sights: self.sights.frame(number) }
    }
}

impl Mirror for Fragments {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { points, ids, sights } = source;
        self.points.mirror(points, transfer);
        self.ids.mirror(ids, transfer);
        self.sights.mirror(sights, transfer);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub ids: &'a [TrackId],
    sights: &'a [Sights],
}

impl Frame<'_> {
    /// The index of the fragment's point, or `ABSENT`.
    #[inline(always)]
    pub fn find(&self, fragment: TrackId) -> u32 {
        let after = self.ids.partition_point(|&id| id <= fragment);
        let at = after.saturating_sub(1);
        pick(self.ids.get(at) == Some(&fragment), at as u32, ABSENT)
    }

    /// For `ABSENT` it is not measured, and means nothing else.
    #[inline(always)]
    pub fn sight(&self, index: u32) -> Sight {
        item(self.sights, self.ids.len().min(index as usize))
    }
}

/// The frame being decided, and those after it.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    fragments: &'a Fragments,
    pub number: u64,
    pub now: Frame<'a>,
    pub points: &'a [TrackPoint],
    pub setup: TrackingSetup,
}

impl<'a> View<'a> {
    pub fn new(fragments: &'a Fragments, number: u64, setup: &TrackingSetup) -> Self {
        let (now, points) = (fragments.frame(number), fragments.points.frame(number));
        Self { fragments, number, now, points, setup: *setup }
    }

    pub fn frames_ahead(&self) -> usize {
        (self.fragments.pushed() - 1 - self.number) as usize
    }

    #[inline(always)]
    pub fn later(&self, frames: usize) -> Frame<'a> {
        self.fragments.frame(self.number + frames as u64)
    }
}
