//! Attacks and abrupt ends.
//!
//! A blow that outweighs all before it in a broad band is an edge, which no fit window may straddle.
//! A note struck under others is no edge, but shows in narrower bands, and is an attack too.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::band_filters::{BROAD, BandFilters, NARROW, QUIETEST_POWER};
use crate::model::Signal;
use crate::numeric::fast_math::{greatest, ln};
use crate::numeric::simd::{Lanes, WIDTH, splat, wide, widest};

const CELL_S: f64 = 0.001;
/// An attack is judged on this many cells.
const ATTACK_CELLS: usize = 4;
/// It is compared with the loudest such stretch in this many cells before it. They span the pitch
/// pulses of a low voice, and a short dropout.
const PAST_CELLS: usize = 72;
/// Cells between the two, which give a slow attack time to rise.
const GUARD_CELLS: usize = 2;
const RISE_RATIO: f32 = 5.0;
const SECOND_RISE_RATIO: f32 = 30.0;
/// The narrow bands' mean rise over a shorter past, as the logarithm of a power ratio: 2.4 dB.
const MEAN_RISE: f32 = 0.55;
/// The attack is dated from when the rise passed 1.3 dB.
const FIRST_RISE: f32 = 0.3;
/// That past still spans the period of the lowest note.
const NEAR_CELLS: usize = 44;
/// An earlier cell under this share of the attack's power is hiss, and not its start.
const FIRST_CELL_SHARE: f32 = 0.02;
const SAME_ATTACK_CELLS: i64 = 14;
const SAME_NOTE_CELLS: i64 = 45;
/// A partial may start to fade in this long before its attack.
const PRE_ECHO_S: f64 = 0.002;
const KEPT_EDGES: usize = 256;
const CELLS: usize = ATTACK_CELLS + GUARD_CELLS + PAST_CELLS;

/// The stretch of signal that a frame belongs to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Span {
    pub(crate) samples: Range<i64>,
    /// The frame is the first after the attack at `samples.start`.
    pub(crate) follows_attack: bool,
    /// `samples.end` is an attack.
    pub(crate) ends_in_attack: bool,
}

#[derive(Clone, Copy)]
struct Edge {
    position: i64,
    is_attack: bool,
}

/// Watches the energy in a few bands.
#[derive(Clone)]
pub(crate) struct OnsetDetector {
    sample_rate_hz: f64,
    position: i64,
    filters: BandFilters,
    /// Oldest first: the latest cells' powers. Each band has a lane.
    cells: [Lanes; ATTACK_CELLS + GUARD_CELLS],
    /// A ring of their means over an attack's length, and the place of the newest.
    stretches: [Lanes; CELLS],
    newest: usize,
    last_attack: i64,
    /// The date of a soft attack that is not yet certain.
    rising_since: Option<i64>,
    sound_end: Option<i64>,
    edges: Vec<Edge>,
    /// The attacks among the edges, and the softer ones.
    attacks: Vec<i64>,
    samples: Vec<f32>,
}

impl OnsetDetector {
    pub(crate) fn new(sample_rate_hz: f64) -> Self {
        Self {
            sample_rate_hz,
            position: 0,
            filters: BandFilters::new(sample_rate_hz),
            cells: Default::default(),
            stretches: [[0.0; WIDTH]; CELLS],
            newest: 0,
            last_attack: i64::MIN / 2,
            rising_since: None,
            sound_end: None,
            edges: Vec::with_capacity(KEPT_EDGES),
            attacks: Vec::with_capacity(KEPT_EDGES),
            samples: vec![0.0; (CELL_S * sample_rate_hz) as usize],
        }
    }

    pub(crate) fn reset(&mut self, position: i64) {
        self.position = position;
        self.cells = Default::default();
        self.filters.reset();
        self.stretches = [[0.0; WIDTH]; CELLS];
        self.last_attack = i64::MIN / 2;
        (self.rising_since, self.sound_end) = (None, None);
        self.edges.clear();
        self.attacks.clear();
    }

    /// Within silence: makes the cells fall as if this much more of it had passed.
    #[cfg(feature = "plugin")]
    pub(crate) fn skip_silence(&mut self, samples: u64) {
        self.position -= (samples % self.samples.len() as u64) as i64;
    }

    /// Reads on to the signal's end.
    pub(crate) fn advance(&mut self, signal: &Signal) {
        let cell = self.samples.len() as i64;
        while self.position + cell <= signal.end() {
            let (powers, sound_end) =
                self.filters.measure(signal, self.position, &mut self.samples);
            (self.position, self.sound_end) = (self.position + cell, self.sound_end.max(sound_end));
            let [past, near_past] = widest!(simd => self.remember(simd, powers));
            if sound_end.is_none() {
                if let Some(position) = self.sound_end.take() {
                    self.add(Edge { position, is_attack: false });
                }
            } else if let Some(position) = self.find_attack(cell, &past) {
                self.last_attack = position;
                self.add(Edge { position, is_attack: true });
                if self
                    .attacks
                    .last()
                    .is_none_or(|last| position - last >= SAME_ATTACK_CELLS * cell)
                {
                    self.add_attack(position);
                }
            } else if let Some(position) = self.find_soft_attack(cell, &near_past) {
                self.add_attack(position);
            }
        }
    }

    /// Takes in a cell. Returns the loudest stretch in the whole past, and in its near part.
    #[inline(always)]
    fn remember<S: Simd>(&mut self, simd: S, powers: Lanes) -> [Lanes; 2] {
        self.cells.copy_within(1.., 0);
        self.cells[ATTACK_CELLS + GUARD_CELLS - 1] = powers;
        let mut sum = splat(simd, 0.0);
        for cell in &self.cells[GUARD_CELLS..] {
            sum += wide(simd, cell);
        }
        self.newest = (self.newest + 1) % CELLS;
        self.stretches[self.newest] = (sum / ATTACK_CELLS as f32).to_array();
        let mut loudest = [splat(simd, 0.0); 2];
        for (loudest, ages) in loudest
            .iter_mut()
            .zip([0..PAST_CELLS - NEAR_CELLS, PAST_CELLS - NEAR_CELLS..PAST_CELLS])
        {
            let (start, end) = (self.newest + 1 + ages.start, self.newest + 1 + ages.end);
            for part in [
                start.min(CELLS)..end.min(CELLS),
                start.saturating_sub(CELLS)..end.saturating_sub(CELLS),
            ] {
                for stretch in &self.stretches[part] {
                    *loudest = loudest.max(wide(simd, stretch));
                }
            }
        }
        [loudest[0].max(loudest[1]).to_array(), loudest[1].max(QUIETEST_POWER).to_array()]
    }

    fn find_attack(&self, cell: i64, past: &Lanes) -> Option<i64> {
        // A slow swell is one attack, but a blow may follow a faint start.
        let ratio = match (self.position - self.last_attack) / cell {
            ..SAME_ATTACK_CELLS => return None,
            SAME_ATTACK_CELLS..SAME_NOTE_CELLS => SECOND_RISE_RATIO,
            _ => RISE_RATIO,
        };
        let in_band = |band: usize| {
            let is_above = self.stretches[self.newest][band] > ratio * past[band] + QUIETEST_POWER;
            is_above.then(|| self.cells_since_attack(band, past[band].max(QUIETEST_POWER)))
        };
        (0..BROAD).filter_map(in_band).max().map(|cells_ago| self.position - cells_ago * cell)
    }

    fn find_soft_attack(&mut self, cell: i64, past: &Lanes) -> Option<i64> {
        let earlier = self
            .rising_since
            .take()
            .filter(|start| self.position - start < SAME_ATTACK_CELLS * cell);
        if self.attacks.last().is_some_and(|last| self.position - last < SAME_NOTE_CELLS * cell) {
            return None;
        }
        let mut rises = [0.0; NARROW];
        widest!(_ => for ((rise, now), past) in rises.iter_mut().zip(&self.stretches[self.newest][BROAD..]).zip(&past[BROAD..]) {
            *rise = ln(greatest(now / past, 1.0));
        });
        let rise = rises.iter().sum::<f32>() / NARROW as f32;
        if rise < FIRST_RISE {
            return None;
        }
        let band = BROAD + (0..NARROW).max_by_key(|&narrow| rises[narrow].to_bits())?;
        let start =
            earlier.unwrap_or(self.position - self.cells_since_attack(band, past[band]) * cell);
        self.rising_since = Some(start);
        (rise >= MEAN_RISE).then_some(start)
    }

    /// The attack is the run of cells, well above `past_power`, that leads up to the strongest.
    fn cells_since_attack(&self, band: usize, past_power: f32) -> i64 {
        let cells = self.cells.map(|cell| cell[band]);
        let least = (2.0 * past_power).max(FIRST_CELL_SHARE * self.stretches[self.newest][band]);
        let top = (0..cells.len()).max_by_key(|&cell| cells[cell].to_bits()).unwrap_or(0);
        let first =
            cells[..top].iter().rposition(|&power| power <= least).map_or(0, |cell| cell + 1);
        (cells.len() - first) as i64
    }

    fn add_attack(&mut self, position: i64) {
        if self.attacks.len() == KEPT_EDGES {
            self.attacks.remove(0);
        }
        self.attacks.push(position);
    }

    /// Every recent attack, rising.
    pub(crate) fn attacks(&self) -> &[i64] {
        &self.attacks
    }

    /// Changes whenever an edge or an attack is found.
    pub(crate) fn latest(&self) -> impl PartialEq + use<> {
        let edge = self.edges.last().map(|edge| (edge.position, edge.is_attack));
        (self.edges.len(), edge, self.attacks.last().copied())
    }

    fn add(&mut self, edge: Edge) {
        if self.edges.len() == KEPT_EDGES {
            self.edges.remove(0);
        }
        if self.edges.last().is_none_or(|last| last.position <= edge.position) {
            self.edges.push(edge);
        }
    }

    /// The edge that is an attack in the hop that ends at `position`.
    pub(crate) fn attack_before(&self, position: i64, hop: usize) -> Option<i64> {
        let attacks =
            self.edges.iter().rev().filter(|edge| edge.is_attack).map(|edge| edge.position);
        attacks
            .take_while(|&attack| attack >= position - hop as i64)
            .find(|&attack| attack < position)
    }

    /// The attack whose fade begins in the hop that ends at `position`.
    pub(crate) fn attack_heralded(&self, position: i64, hop: usize) -> Option<i64> {
        let end = position + self.pre_echo();
        let before = &self.attacks[..self.attacks.partition_point(|&attack| attack < end)];
        before.last().copied().filter(|&attack| attack >= end - hop as i64)
    }

    fn pre_echo(&self) -> i64 {
        (PRE_ECHO_S * self.sample_rate_hz) as i64
    }

    /// The span of the frame at `position`. A frame sounds from the one before it, so it is past an
    /// edge only once that one all but is. The stream's first frame has nothing before it.
    pub(crate) fn span(&self, position: i64, hop: usize) -> Span {
        let passed_at = |position: i64| {
            self.edges.partition_point(|edge| {
                let lead = if edge.is_attack { self.pre_echo().min(hop as i64) } else { 0 };
                let at_start = edge.is_attack && edge.position == 0 && position >= 0;
                at_start || edge.position - lead <= position - hop as i64
            })
        };
        let passed = passed_at(position);
        let (before, after) =
            (passed.checked_sub(1).map(|index| self.edges[index]), self.edges.get(passed));
        Span {
            samples: before.map_or(i64::MIN, |edge| edge.position)
                ..after.map_or(i64::MAX, |edge| edge.position),
            follows_attack: before.is_some_and(|edge| edge.is_attack)
                && passed_at(position - hop as i64) < passed,
            ends_in_attack: after.is_some_and(|edge| edge.is_attack),
        }
    }
}
