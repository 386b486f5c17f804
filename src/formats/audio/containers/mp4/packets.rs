//! Where the packets of a track are: in its tables, and in the fragments that follow.

use std::iter::repeat_n;

use super::boxes::{all, entries, find, time_bytes};
use crate::formats::audio::codecs::pcm::Unit;
use crate::formats::audio::containers::spans::{MAX_SPANS, Span};
use crate::formats::audio::fields::{big, from};

/// Packets in one run of a fragment: a minute of plain samples at 192 kHz.
const MAX_RUN: u64 = 1 << 24;

/// A track's packets, with their lengths in ticks of its clock.
pub(super) struct Packets {
    pub(super) spans: Vec<Span>,
    /// Of every packet that is stated, also beyond the end of the file.
    pub(super) ticks: u64,
    unit: Option<Unit>,
    /// No file holds more packets than bytes.
    most: usize,
    /// What is left of that for the fragments of all tracks.
    unclaimed: u64,
    /// What the fragments' clock shows at the track's start.
    origin_ticks: Option<u64>,
}

impl Packets {
    /// From a `stbl` box. With a `unit`, each chunk is one span.
    pub(super) fn of(tables: &[u8], unit: Option<Unit>, file_bytes: u64) -> Self {
        let times =
            entries(find(tables, &[b"stts"]), 8).map(|run| (big(run, 0, 4), big(run, 4, 4)));
        let ticks =
            times.clone().fold(0, |sum: u64, (count, each)| sum.saturating_add(count * each));
        let most = file_bytes.min(MAX_SPANS as u64) as usize;
        let mut packets = Self {
            spans: Vec::new(),
            ticks,
            unit,
            most,
            unclaimed: file_bytes.min(1 << 28),
            origin_ticks: None,
        };
        let mut durations = times.flat_map(|(count, each)| repeat_n(each, count as usize));
        let sizes = find(tables, &[b"stsz"]);
        // Apple's files count frames, and state a size of 1 for each.
        let samples_a_unit = unit.filter(|_| big(sizes, 4, 4) == 1).map_or(1, |unit| unit.frames);
        let mut sizes = (0..big(sizes, 8, 4) as usize).map(|index| match big(sizes, 4, 4) {
            0 => big(sizes, 12 + 4 * index, 4),
            size => size,
        });
        let (offsets, width) = match find(tables, &[b"co64"]) {
            [] => (find(tables, &[b"stco"]), 4),
            offsets => (offsets, 8),
        };
        let (mut runs, mut count) = (entries(find(tables, &[b"stsc"]), 12).peekable(), 0);
        for (chunk, offset) in (1..).zip(entries(offsets, width)) {
            while let Some(run) = runs.next_if(|run| big(run, 0, 4) <= chunk) {
                count = big(run, 4, 4) / samples_a_unit;
            }
            let packets_of_chunk = sizes.by_ref().zip(&mut durations);
            packets.add(big(offset, 0, width), count, packets_of_chunk);
        }
        packets
    }

    /// Adds the `moof` box at `position`. `defaults` is the `trex` box of the track.
    pub(super) fn add_fragment(
        &mut self,
        fragment: &[u8],
        position: u64,
        defaults: &[u8],
        max_pause_ticks: u64,
    ) {
        let mut next = position;
        for part in all(fragment, b"traf") {
            let header = find(part, &[b"tfhd"]);
            let mut field = Optional { flags: big(header, 1, 3), bytes: from(header, 8) };
            let own_base = field.flags & 0x2_0000 != 0;
            let base = field.take(1, 8).unwrap_or(if own_base { position } else { next });
            let [_, ticks, size] = [2, 8, 0x10].map(|flag| field.take(flag, 4));
            let is_wanted = big(header, 4, 4) == big(defaults, 4, 4);
            let (ticks, size) =
                (ticks.unwrap_or(big(defaults, 12, 4)), size.unwrap_or(big(defaults, 16, 4)));
            next = base;
            if let (true, time @ [_, ..]) = (is_wanted, find(part, &[b"tfdt"])) {
                self.pause_until(big(time, 4, time_bytes(time)), max_pause_ticks);
            }
            for run in all(part, b"trun") {
                let mut field = Optional { flags: big(run, 1, 3), bytes: from(run, 8) };
                let offset = field.take(1, 4).map(|offset| i64::from(offset as i32));
                next = offset.map_or(next, |offset| base.saturating_add_signed(offset));
                field.take(4, 4);
                let count = big(run, 4, 4).min(self.unclaimed);
                self.unclaimed -= count;
                let packet = |_| {
                    let [own_ticks, own_size, ..] =
                        [0x100, 0x200, 0x400, 0x800].map(|flag| field.take(flag, 4));
                    (own_size.unwrap_or(size), own_ticks.unwrap_or(ticks))
                };
                let packets: Vec<_> = (0..count.min(MAX_RUN)).map(packet).collect();
                if is_wanted {
                    self.ticks = packets.iter().fold(self.ticks, |sum, p| sum.saturating_add(p.1));
                    self.add(next, count, packets.iter().copied());
                }
                next = packets.iter().fold(next, |end, packet| end.saturating_add(packet.0));
            }
        }
    }

    /// Fills the time up to a fragment's start, which is that of any fragments that are lost.
    fn pause_until(&mut self, clock_ticks: u64, max_pause_ticks: u64) {
        let origin = *self.origin_ticks.get_or_insert(clock_ticks.saturating_sub(self.ticks));
        let ticks = clock_ticks.saturating_sub(origin).saturating_sub(self.ticks);
        let Some(last) = self.spans.last_mut().filter(|_| (1..=max_pause_ticks).contains(&ticks))
        else {
            return;
        };
        self.ticks += ticks;
        // A clock that was rounded is off by less than a packet.
        match self.unit.is_none() && ticks < last.frames / 2 {
            true => last.frames += ticks,
            false => self.spans.push(Span { position: 0, bytes: 0, frames: ticks }),
        }
    }

    /// Adds `count` packets in a row, each with its size and ticks.
    fn add(&mut self, mut position: u64, count: u64, packets: impl Iterator<Item = (u64, u64)>) {
        let room = self.most.saturating_sub(self.spans.len());
        if let Some(unit) = self.unit {
            let span = Span { position, bytes: count * unit.bytes, frames: 0 };
            return self.spans.extend((room > 0).then_some(span));
        }
        for (bytes, frames) in packets.take(room.min(count as usize)) {
            self.spans.push(Span { position, bytes, frames });
            position = position.saturating_add(bytes);
        }
    }
}

/// Fields that are there if their flags are set.
struct Optional<'a> {
    flags: u64,
    bytes: &'a [u8],
}

impl Optional<'_> {
    fn take(&mut self, flag: u64, width: usize) -> Option<u64> {
        (self.flags & flag != 0).then(|| {
            let number = big(self.bytes, 0, width);
            self.bytes = from(self.bytes, width);
            number
        })
    }
}
