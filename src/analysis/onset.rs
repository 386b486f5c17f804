//! Attacks and abrupt ends, which no fit window may straddle.

use std::ops::Range;

use crate::model::{MAX_CHANNELS, Signal};

const BANDS: usize = 4;
const CENTRES_HZ: [f64; BANDS] = [250.0, 1000.0, 3000.0, 9000.0];
const DAMPING: f32 = 1.0;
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
/// An earlier cell under this share of the attack's power is hiss, and not its start.
const FIRST_CELL_SHARE: f32 = 0.02;
const SAME_ATTACK_CELLS: i64 = 14;
const SAME_NOTE_CELLS: i64 = 45;
const QUIETEST_POWER: f32 = 1e-10;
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

/// Topology-preserving state-variable filters, one band a lane.
#[derive(Clone, Copy, Default)]
struct Filters {
    band: [f32; BANDS],
    low: [f32; BANDS],
}

/// Watches the energy in a few broad bands.
pub(crate) struct OnsetDetector {
    sample_rate_hz: f64,
    position: i64,
    /// Per band: the tangent of its centre, and the gain that closes its loop.
    tunings: [[f32; BANDS]; 2],
    filters: [Filters; MAX_CHANNELS],
    /// Per band, oldest first: each cell's power, and the mean over the cells ending with it.
    cells: [[f32; ATTACK_CELLS + GUARD_CELLS]; BANDS],
    stretches: [[f32; CELLS]; BANDS],
    last_attack: i64,
    sound_end: Option<i64>,
    edges: Vec<Edge>,
    samples: Vec<f32>,
}

impl OnsetDetector {
    pub(crate) fn new(sample_rate_hz: f64) -> Self {
        let tangents = CENTRES_HZ
            .map(|hz| (std::f64::consts::PI * (hz / sample_rate_hz).min(0.4)).tan() as f32);
        Self {
            sample_rate_hz,
            position: 0,
            tunings: [tangents, tangents.map(|g| 1.0 / (1.0 + g * (g + DAMPING)))],
            filters: Default::default(),
            cells: Default::default(),
            stretches: [[0.0; CELLS]; BANDS],
            last_attack: i64::MIN / 2,
            sound_end: None,
            edges: Vec::with_capacity(KEPT_EDGES),
            samples: vec![0.0; (CELL_S * sample_rate_hz) as usize],
        }
    }

    pub(crate) fn reset(&mut self, position: i64) {
        self.position = position;
        self.cells = Default::default();
        self.filters = Default::default();
        self.stretches = [[0.0; CELLS]; BANDS];
        self.last_attack = i64::MIN / 2;
        self.sound_end = None;
        self.edges.clear();
    }

    /// Reads on to the signal's end.
    pub(crate) fn advance(&mut self, signal: &Signal) {
        let cell = self.samples.len() as i64;
        while self.position + cell <= signal.end() {
            let powers = self.measure_cell(signal);
            self.position += cell;
            for ((cells, stretches), power) in
                self.cells.iter_mut().zip(&mut self.stretches).zip(powers)
            {
                cells.copy_within(1.., 0);
                cells[ATTACK_CELLS + GUARD_CELLS - 1] = power;
                stretches.copy_within(1.., 0);
                stretches[CELLS - 1] =
                    cells[GUARD_CELLS..].iter().sum::<f32>() / ATTACK_CELLS as f32;
            }
            if powers == [0.0; BANDS] {
                if let Some(position) = self.sound_end.take() {
                    self.add(Edge { position, is_attack: false });
                }
            } else if let Some(position) = self.find_attack(cell) {
                self.last_attack = position;
                self.add(Edge { position, is_attack: true });
            }
        }
    }

    /// All zero for digital silence.
    fn measure_cell(&mut self, signal: &Signal) -> [f32; BANDS] {
        let mut powers = [0.0; BANDS];
        let [tangent, gain] = self.tunings;
        for (channel, filters) in self.filters[..signal.channels()].iter_mut().enumerate() {
            signal.read(channel, self.position, &mut self.samples);
            let Filters { mut band, mut low } = std::mem::take(filters);
            let Some(last) = self.samples.iter().rposition(|&sample| sample != 0.0) else {
                continue;
            };
            self.sound_end = self.sound_end.max(Some(self.position + last as i64 + 1));
            for &sample in &self.samples {
                for k in 0..BANDS {
                    let passed = gain[k] * (band[k] + tangent[k] * (sample - low[k]));
                    (band[k], low[k]) =
                        (2.0 * passed - band[k], low[k] + 2.0 * tangent[k] * passed);
                    powers[k] += passed * passed;
                }
            }
            *filters = Filters { band, low };
            powers[0] += QUIETEST_POWER;
        }
        powers.map(|sum| sum / self.samples.len() as f32)
    }

    fn find_attack(&self, cell: i64) -> Option<i64> {
        // A slow swell is one attack, but a blow may follow a faint start.
        let ratio = match (self.position - self.last_attack) / cell {
            ..SAME_ATTACK_CELLS => return None,
            SAME_ATTACK_CELLS..SAME_NOTE_CELLS => SECOND_RISE_RATIO,
            _ => RISE_RATIO,
        };
        let in_band = |(cells, stretches): (&[f32; ATTACK_CELLS + GUARD_CELLS], &[f32; CELLS])| {
            let now = stretches[CELLS - 1];
            let is_above = |&past: &f32| now > ratio * past + QUIETEST_POWER;
            let past = &stretches[..PAST_CELLS];
            past.iter().rev().all(is_above).then(|| {
                let loudest = past.iter().copied().fold(QUIETEST_POWER, f32::max);
                let least = (2.0 * loudest).max(FIRST_CELL_SHARE * now);
                // The attack is the run of such cells that leads up to the strongest.
                let top = (0..cells.len()).max_by_key(|&cell| cells[cell].to_bits()).unwrap_or(0);
                cells.len()
                    - cells[..top]
                        .iter()
                        .rposition(|&power| power <= least)
                        .map_or(0, |cell| cell + 1)
            })
        };
        self.cells
            .iter()
            .zip(&self.stretches)
            .filter_map(in_band)
            .max()
            .map(|cells_ago| self.position - cells_ago as i64 * cell)
    }

    fn add(&mut self, edge: Edge) {
        if self.edges.len() == KEPT_EDGES {
            self.edges.remove(0);
        }
        if self.edges.last().is_none_or(|last| last.position <= edge.position) {
            self.edges.push(edge);
        }
    }

    /// The attack in the hop that ends at `position`.
    pub(crate) fn attack_before(&self, position: i64, hop: usize) -> Option<i64> {
        let attacks =
            self.edges.iter().rev().filter(|edge| edge.is_attack).map(|edge| edge.position);
        attacks
            .take_while(|&attack| attack >= position - hop as i64)
            .find(|&attack| attack < position)
    }

    /// The attack whose fade begins in the hop that ends at `position`.
    pub(crate) fn attack_heralded(&self, position: i64, hop: usize) -> Option<i64> {
        self.attack_before(position + self.pre_echo(), hop)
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
