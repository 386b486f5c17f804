//! The frames of fragments that the joiner has yet to decide.

use fearless_simd::Simd;

use crate::model::{History, Mirror, Peak, TrackId, TrackPoint, TrackingSetup, Transfer};
use crate::numeric::fast_math::{greatest, least, ln};
use crate::numeric::lanes::{Block, Row, block_of, lanewise, pick};
use crate::numeric::order::Sorter;
use crate::numeric::records::{Record, gather, padded, scatter};
use crate::numeric::simd::{WIDTH, widest};
use crate::numeric::warm;
use crate::tracking::{Measures, Reading, is_usable};

/// A frame's directory gives a point's index by the low bits of its id. These entries stand for
/// no point, and for several.
const VACANT: u16 = u16::MAX;
const AMBIGUOUS: u16 = u16::MAX - 1;

/// So many that few entries are ambiguous.
fn directory_length(points: usize) -> usize {
    (8 * points).next_power_of_two().min(8192)
}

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
        /// Its fragment, which is here so that a look-up reads one cache line less.
        id_low: u32,
        id_high: u32,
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
            ..Self::default()
        }
    }
}

/// Each frame is in rising order of id.
pub(super) struct Fragments {
    points: History<TrackPoint>,
    directories: History<u16>,
    sights: History<Record<Sight>>,
}

impl Fragments {
    pub fn new(depth: usize, width: usize) -> Self {
        Self {
            points: History::new(depth, width),
            directories: History::new(depth, directory_length(width)),
            sights: History::new(depth, padded(width)),
        }
    }

    pub fn reset(&mut self, depth: usize) {
        self.points.reset(depth);
        self.directories.reset(depth);
        self.sights.reset(depth);
    }

    pub fn pushed(&self) -> u64 {
        self.points.pushed()
    }

    pub fn push(&mut self, fragments: &[TrackPoint], hop_s: f32, sorter: &mut Sorter) {
        let order = sorter.sort(fragments.iter().map(|point| point.id));
        let points = self.points.push();
        points.extend(order.iter().map(|&at| fragments[at as usize]));
        if !fragments.iter().all(|point| is_usable(&point.peak)) {
            points.retain(|point| is_usable(&point.peak));
        }
        let (directory, length) = (self.directories.push(), directory_length(points.len()));
        directory.resize(length, VACANT);
        for (index, point) in points.iter().enumerate() {
            let entry = &mut directory[point.id as usize & (length - 1)];
            *entry = if *entry == VACANT { index as u16 } else { AMBIGUOUS };
        }
        let sights = self.sights.push();
        widest!(simd => look_at(simd, points, hop_s, sights));
    }

    #[inline(always)]
    fn frame(&self, number: u64) -> Frame<'_> {
        let (points, directory) = (self.points.frame(number), self.directories.frame(number));
        Frame { points, directory, sights: self.sights.frame(number) }
    }
}

#[inline(always)]
fn look_at<S: Simd>(simd: S, points: &[TrackPoint], hop_s: f32, sights: &mut Vec<Record<Sight>>) {
    for first in (0..=points.len()).step_by(WIDTH) {
        let measures = Measures::of(points[first..].iter().map(|point| &point.peak));
        let mut block = block_of(
            #[inline(always)]
            |lane| Sight::new(&measures.peak(lane), hop_s),
        );
        for (lane, point) in (0..WIDTH).zip(&points[first..]) {
            block.is_measured.set(lane, point.peak_index.is_some());
            block.id_low.set(lane, point.id as u32);
            block.id_high.set(lane, (point.id >> 32) as u32);
        }
        sights.extend_from_slice(&scatter(simd, &block));
    }
}

impl Mirror for Fragments {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { points, directories, sights } = source;
        self.points.mirror(points, transfer);
        self.directories.mirror(directories, transfer);
        self.sights.mirror(sights, transfer);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub points: &'a [TrackPoint],
    directory: &'a [u16],
    sights: &'a [Record<Sight>],
}

impl Frame<'_> {
    /// The index of the fragment's point, or `ABSENT`.
    #[inline(always)]
    pub fn find(&self, fragment: TrackId) -> u32 {
        let entry = self.directory[fragment as usize & (self.directory.len() - 1)];
        if entry == AMBIGUOUS {
            return self
                .points
                .binary_search_by_key(&fragment, |point| point.id)
                .map_or(ABSENT, |at| at as u32);
        }
        let Sight { id_low, id_high, .. } = self.sight(entry.into());
        let is_found =
            (entry != VACANT) & (u64::from(id_high) << 32 | u64::from(id_low) == fragment);
        pick(is_found, entry.into(), ABSENT)
    }

    pub fn warm(&self) {
        warm(self.directory, |&entry| entry.into());
        warm(self.sights, |sight| sight.words()[0]);
    }

    /// For `ABSENT` it is not measured, and means nothing else.
    #[inline(always)]
    pub fn sight(&self, index: u32) -> Sight {
        self.sights[self.points.len().min(index as usize)].get()
    }

    #[inline(always)]
    pub fn sights<S: Simd>(&self, simd: S, indices: &Row<u32>) -> Sights {
        let padding = self.points.len() as u32;
        let indices = block_of(|lane| indices.get(lane).min(padding));
        gather::<Sight, S>(
            simd,
            #[inline(always)]
            |lane| self.sights[indices.get(lane) as usize].words(),
        )
    }
}

/// The frame being decided, and those after it.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    fragments: &'a Fragments,
    pub number: u64,
    pub now: Frame<'a>,
    pub setup: TrackingSetup,
}

impl<'a> View<'a> {
    pub fn new(fragments: &'a Fragments, number: u64, setup: &TrackingSetup) -> Self {
        let now = fragments.frame(number);
        now.warm();
        warm(now.points, |point| point.id as u32);
        Self { fragments, number, now, setup: *setup }
    }

    pub fn frames_ahead(&self) -> usize {
        (self.fragments.pushed() - 1 - self.number) as usize
    }

    #[inline(always)]
    pub fn later(&self, frames: usize) -> Frame<'a> {
        self.fragments.frame(self.number + frames as u64)
    }
}
