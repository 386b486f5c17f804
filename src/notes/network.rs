//! A small recurrent network that says which keys sound and start. Every key has the same weights,
//! so it knows no scale. `benches/notes/train.py` makes them, and describes the file.

use std::sync::LazyLock;

use fearless_simd::prelude::*;

use super::planes::Planes;
use super::spectrum::{BINS, BINS_PER_SEMITONE, LOWEST_PITCH};
use crate::numeric::fast_math::{exp, greatest};
use crate::numeric::simd::widest;

pub(super) const LOWEST_KEY: usize = 21;
pub(super) const KEYS: usize = 88;
/// How many steps ago the moment was that each of the two answers is about.
pub(super) const PROMPT_LAG: usize = 1;
pub(super) const SETTLED_LAG: usize = 8;

const TAPS: usize = 80;
/// The keys that each key hears from, so that a harmonic can yield to its fundamental.
const RELATIVES: [isize; 10] = [-28, -24, -19, -12, -7, -1, 1, 7, 12, 19];
const HEARD: usize = 48;
const MESSAGE: usize = 8;
const GATHERED: usize = HEARD + MESSAGE * (RELATIVES.len() + 1);
const MIXED: usize = 40;
const STATE: usize = 32;
const TRACE: usize = 12;
const TRACE_LAGS: [usize; 7] = [0, 2, 4, 5, 6, 7, 8];
const SETTLED: usize = 24;

/// One feature of every key, padded to whole SIMD vectors.
type Row = [f32; WIDTH];
const WIDTH: usize = 96;

static WEIGHTS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    include_bytes!("weights.bin")
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f32::from_le_bytes(bytes))
        .collect()
});

/// The chances that a key is held, and that it starts.
#[derive(Clone, Copy)]
pub(super) struct Chances {
    pub(super) held: [f32; KEYS],
    pub(super) starts: [f32; KEYS],
}

impl Chances {
    pub(super) const NONE: Self = Self { held: [0.0; KEYS], starts: [0.0; KEYS] };
}

pub(super) struct Network {
    weights: &'static [f32],
    state: Vec<Row>,
    /// The last steps' traces, the newest first.
    traces: Vec<Row>,
    scratch: [Vec<Row>; 3],
}

impl Network {
    pub(super) fn new() -> Self {
        let rows = |count: usize| vec![[0.0; WIDTH]; count];
        Self {
            weights: &WEIGHTS,
            state: rows(STATE),
            traces: rows(TRACE * (SETTLED_LAG + 1)),
            scratch: [(); 3].map(|()| rows(GATHERED)),
        }
    }

    pub(super) fn reset(&mut self) {
        self.state.fill([0.0; WIDTH]);
        self.traces.fill([0.0; WIDTH]);
    }

    /// Takes one step, and gives the prompt answer or the settled one.
    pub(super) fn step(&mut self, planes: &Planes, is_settled: bool) -> Chances {
        let (taps, weights) = self.weights.split_at(2 * TAPS);
        let mut layers = Layers { weights };
        let [first, second, third] = &mut self.scratch;
        read_taps(taps, planes, first);
        layers.rectified(&first[..TAPS], &mut second[..HEARD]);
        layers.rectified(&second[..HEARD], &mut first[..MESSAGE]);
        pass_messages(&first[..MESSAGE], &mut second[HEARD..]);
        layers.rectified(second, &mut first[..MIXED]);
        layers.linear(&first[..MIXED], &mut second[..3 * STATE]);
        layers.linear(&self.state, &mut third[..3 * STATE]);
        widest!(_ => remember(second, third, &mut self.state));
        layers.linear(&self.state, &mut third[..2]);
        if is_settled {
            self.traces.copy_within(..TRACE * SETTLED_LAG, TRACE);
            layers.linear(&self.state, &mut self.traces[..TRACE]);
            for (rows, lag) in first.chunks_exact_mut(TRACE).zip(TRACE_LAGS) {
                rows.copy_from_slice(&self.traces[lag * TRACE..][..TRACE]);
            }
            layers.rectified(&first[..TRACE * TRACE_LAGS.len()], &mut second[..SETTLED]);
            layers.linear(&second[..SETTLED], &mut third[..2]);
        }
        let chances =
            |row: &Row| std::array::from_fn(|key| 1.0 / (1.0 + exp(-row[key].clamp(-20.0, 20.0))));
        Chances { held: chances(&third[0]), starts: chances(&third[1]) }
    }
}

/// A tap is a plane, and how many bins above each key it is read.
fn read_taps(taps: &[f32], planes: &Planes, rows: &mut [Row]) {
    for (&[plane, offset], row) in taps.as_chunks().0.iter().zip(rows) {
        let plane = &planes.rows[plane as usize];
        let first = (BINS_PER_SEMITONE * (LOWEST_KEY - LOWEST_PITCH)) as isize + offset as isize;
        for (key, value) in row[..KEYS].iter_mut().enumerate() {
            let bin = (first + (BINS_PER_SEMITONE * key) as isize) as usize;
            *value = if bin < BINS { plane[bin] } else { 0.0 } - 1.0;
        }
    }
}

/// Gives each key its relatives' messages, and the loudest of all.
fn pass_messages(messages: &[Row], rows: &mut [Row]) {
    let (relatives, loudest) = rows.split_at_mut(MESSAGE * RELATIVES.len());
    for (rows, interval) in relatives.chunks_exact_mut(MESSAGE).zip(RELATIVES) {
        let (from, to) = (interval.max(0) as usize, (-interval).max(0) as usize);
        let count = KEYS - from - to;
        for (row, message) in rows.iter_mut().zip(messages) {
            row.fill(0.0);
            row[to..to + count].copy_from_slice(&message[from..from + count]);
        }
    }
    for (row, message) in loudest.iter_mut().zip(messages) {
        row.fill(message[..KEYS].iter().copied().fold(0.0, greatest));
    }
}

/// The gated recurrent unit of Cho et al., with a root in place of each exponential.
#[inline(always)]
fn remember(fed: &[Row], recalled: &[Row], state: &mut [Row]) {
    let squash = |value: f32| value / (1.0 + value * value).sqrt();
    for (index, state) in state.iter_mut().enumerate() {
        let [fed, recalled] =
            [fed, recalled].map(|rows| [0, 1, 2].map(|gate| &rows[gate * STATE + index]));
        for (key, state) in state[..KEYS].iter_mut().enumerate() {
            let keep = 0.5 + 0.5 * squash(fed[0][key] + recalled[0][key]);
            let heed = 0.5 + 0.5 * squash(fed[1][key] + recalled[1][key]);
            let fresh = squash(fed[2][key] + heed * recalled[2][key]);
            *state = fresh + keep * (*state - fresh);
        }
    }
}

/// The layers that are still to run in this step.
struct Layers {
    weights: &'static [f32],
}

impl Layers {
    fn linear(&mut self, inputs: &[Row], outputs: &mut [Row]) {
        let weights;
        (weights, self.weights) = self.weights.split_at((inputs.len() + 1) * outputs.len());
        widest!(simd => multiply(simd, weights, inputs, outputs));
    }

    fn rectified(&mut self, inputs: &[Row], outputs: &mut [Row]) {
        self.linear(inputs, outputs);
        widest!(_ => for value in outputs.as_flattened_mut() {
            *value = greatest(*value, 0.0);
        });
    }
}

/// Two outputs at a time, so that each load serves twice. Products are rounded before they are
/// added, so that every processor hears the same notes.
#[inline(always)]
fn multiply<S: Simd>(simd: S, weights: &[f32], inputs: &[Row], outputs: &mut [Row]) {
    const VECTORS: usize = 6;
    let (lanes, count) = (S::f32s::LEN, outputs.len());
    let (weights, biases) = weights.split_at(inputs.len() * count);
    for (pair, outputs) in outputs.as_chunks_mut::<2>().0.iter_mut().enumerate() {
        for start in (0..WIDTH).step_by(VECTORS * lanes) {
            let mut sums = [0, 1].map(|n| [S::f32s::splat(simd, biases[2 * pair + n]); VECTORS]);
            for (input, weights) in inputs.iter().zip(weights.chunks_exact(count)) {
                let (input, weights) =
                    (&input[start..][..VECTORS * lanes], &weights[2 * pair..][..2]);
                for vector in 0..VECTORS {
                    let values = S::f32s::from_slice(simd, &input[vector * lanes..][..lanes]);
                    sums[0][vector] += values * weights[0];
                    sums[1][vector] += values * weights[1];
                }
            }
            for (output, sums) in outputs.iter_mut().zip(sums) {
                for (vector, sum) in sums.into_iter().enumerate() {
                    sum.store_slice(&mut output[start + vector * lanes..][..lanes]);
                }
            }
        }
    }
}
