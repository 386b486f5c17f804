//! How much neighbouring partials overlap under the fit's window: its normal equations.

use fearless_simd::prelude::*;

use crate::analysis::hann::{REACH_BINS, Response, gain_at_offset};
use crate::numeric::simd::{ComplexLanes, Lanes, WIDTH, lane_numbers, load, only, splat, store};
use crate::numeric::wide_math::phasor;

/// Most neighbours either side that couple exactly. Any more add to the ridge.
pub(super) const BANDWIDTH: usize = 6;
/// Past the first sidelobe, only the nearest neighbour couples.
const SIDELOBE_BINS: f32 = 3.0;

/// One partial to be fitted.
pub(super) struct Atom {
    pub(super) frequency_hz: f32,
    pub(super) chirp_hz_per_s: f32,
    /// Where partials cannot be told apart, they share in proportion to this.
    pub(super) expected_amplitude: f32,
}

/// Sixteen rows.
#[derive(Clone, Copy, Default)]
pub(super) struct Rows {
    /// Undoes the sweep, and the time from the frame to the window's centre.
    pub(super) to_frame: ComplexLanes,
    /// The factor on a value that is expected at the frame, by which the ridge pulls towards it.
    pub(super) pull: ComplexLanes,
    pub(super) diagonal: Lanes,
    /// Entry `n` couples to the row `n + 1` below.
    pub(super) overlaps: [Lanes; BANDWIDTH],
}

/// The lists start with a vector of partials that couple to nothing, so that each row has neighbours.
pub(super) struct Overlaps {
    response: &'static Response,
    pub(super) rows: Vec<Rows>,
    centres_hz: Vec<f32>,
    chirps_hz_per_s: Vec<f32>,
    amplitudes: Vec<f32>,
    /// How much a sweep narrows the distance to neighbours: 1 for a steady partial.
    focuses: Vec<f32>,
    ridges: Vec<f32>,
    count: usize,
}

impl Overlaps {
    pub(super) fn new(max_partials: usize) -> Self {
        let list = |value: f32| vec![value; max_partials + 2 * WIDTH];
        Self {
            response: Response::shared(),
            rows: vec![Rows::default(); max_partials.div_ceil(WIDTH)],
            centres_hz: list(-1e20),
            chirps_hz_per_s: list(0.0),
            amplitudes: list(1.0),
            focuses: list(1.0),
            ridges: list(0.0),
            count: 0,
        }
    }

    /// Each atom's frequency at the window's centre.
    pub(super) fn centres_hz(&self) -> &[f32] {
        &self.centres_hz[WIDTH..][..self.count]
    }

    /// What each adds to its diagonal, and pulls towards the expected value with.
    pub(super) fn ridges(&self) -> &[f32] {
        &self.ridges[WIDTH..][..self.count]
    }

    /// Takes up `atoms`, which rise in frequency.
    #[inline]
    pub(super) fn list(&mut self, atoms: impl ExactSizeIterator<Item = Atom>) {
        self.count = atoms.len();
        let lists =
            self.centres_hz.iter_mut().zip(&mut self.chirps_hz_per_s).zip(&mut self.amplitudes);
        for (((centre_hz, chirp_hz_per_s), amplitude), atom) in lists.skip(WIDTH).zip(atoms) {
            (*centre_hz, *chirp_hz_per_s, *amplitude) =
                (atom.frequency_hz, atom.chirp_hz_per_s, atom.expected_amplitude);
        }
        self.chirps_hz_per_s[WIDTH + self.count..][..WIDTH].fill(0.0);
    }

    /// For a window whose centre is `lead_s` after the atoms' time. `ridge` is per unit of overlap.
    #[inline(always)]
    pub(super) fn measure<S: Simd>(
        &mut self,
        simd: S,
        [window_s, lead_s]: [f32; 2],
        nyquist_hz: f32,
        ridge: f32,
    ) {
        let vectors = self.count.div_ceil(WIDTH);
        for (index, chirp_hz_per_s) in
            self.chirps_hz_per_s[WIDTH..][..self.count].iter().enumerate()
        {
            let sweep = self.response.at_sweep(chirp_hz_per_s * window_s * window_s);
            self.rows[index / WIDTH].to_frame.put(index % WIDTH, sweep);
        }
        for (index, rows) in self.rows[..vectors].iter_mut().enumerate() {
            let (at, one) = ((index + 1) * WIDTH, splat(simd, 1.0));
            let is_atom = lane_numbers(simd).simd_lt((self.count - index * WIDTH) as f32);
            let (frequency_hz, sweep) = (load(simd, &self.centres_hz, at), rows.to_frame.get(simd));
            let glide_hz = load(simd, &self.chirps_hz_per_s, at) * lead_s;
            let (centre_hz, focus) =
                (frequency_hz + glide_hz, is_atom.select(sweep.norm_sqr(), one));
            let turn = phasor((frequency_hz + glide_hz * 0.5) * -lead_s);
            rows.to_frame.set((turn * sweep.conj()).scale(one / focus).only(is_atom));
            store(centre_hz, &mut self.centres_hz, at);
            store(focus, &mut self.focuses, at);
            // A real partial has a mirror image past zero and past Nyquist.
            let image_bins = centre_hz.min(-centre_hz + nyquist_hz) * (2.0 * window_s);
            rows.diagonal =
                (one + only(image_bins.simd_lt(2.0), gain_at_offset(image_bins))).to_array();
            rows.overlaps = Default::default();
            store(splat(simd, 0.0), &mut self.ridges, at);
        }
        for index in 0..vectors {
            self.couple(simd, index, window_s, ridge);
        }
        for (at, rows) in (WIDTH..).step_by(WIDTH).zip(&mut self.rows[..vectors]) {
            let gain = load(simd, &self.ridges, at) * load(simd, &self.focuses, at);
            rows.pull.set(rows.to_frame.get(simd).conj().scale(gain));
        }
    }

    #[inline(always)]
    fn couple<S: Simd>(&mut self, simd: S, index: usize, window_s: f32, ridge: f32) {
        let at = (index + 1) * WIDTH;
        let mut is_coupled = lane_numbers(simd).simd_lt((self.count - index * WIDTH) as f32);
        let (centre_hz, focus) = (load(simd, &self.centres_hz, at), load(simd, &self.focuses, at));
        let (amplitude, mut own_ridge) = (load(simd, &self.amplitudes, at), splat(simd, 0.0));
        for distance in 0..2 * BANDWIDTH {
            let other = at - 1 - distance;
            let bins = (centre_hz - load(simd, &self.centres_hz, other)) * window_s;
            let swept_bins = bins * 0.5 * (focus + load(simd, &self.focuses, other));
            is_coupled &=
                swept_bins.simd_le(if distance == 0 { REACH_BINS } else { SIDELOBE_BINS });
            if is_coupled.all_false() {
                break;
            }
            let overlap = gain_at_offset(bins);
            // What the band or a steady atom cannot express is only kept from counting twice.
            let swept = (gain_at_offset(swept_bins) - overlap).abs();
            let ridge = swept + overlap.abs() * if distance < BANDWIDTH { ridge } else { 1.0 };
            let ratio = (load(simd, &self.amplitudes, other) / amplitude).clamp(0.1, 10.0);
            own_ridge += only(is_coupled, ridge * ratio);
            store(
                load(simd, &self.ridges, other) + only(is_coupled, ridge / ratio),
                &mut self.ridges,
                other,
            );
            if distance < BANDWIDTH {
                self.rows[index].overlaps[distance] = only(is_coupled, overlap).to_array();
            }
        }
        store(load(simd, &self.ridges, at) + own_ridge, &mut self.ridges, at);
    }
}
