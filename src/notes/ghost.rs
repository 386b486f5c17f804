//! Tells the notes that the network has made up out of other notes' harmonics.

use fearless_simd::{prelude::*, u32x16};

use super::tones::Tones;
use crate::model::Comb;
use crate::numeric::Portable;
use crate::numeric::simd::{splat, total, widest};

/// The 5th, 7th and 11th harmonics are over this many semitones from any tempered interval.
const UNTEMPERED: f32 = 0.1;
const HIGHEST_NUMBER: f32 = 16.0;

// Fitted by benches/score/fit_notes.py.
/// The least share of its harmonics' power that a note has to itself.
const LEAST_OWN_POWER: f32 = 0.07;
/// How quickly a peak stops being a note's own as it nears another's harmonic.
const TAKING: f32 = 4.0;
/// A note this few semitones from a harmonic is on it.
const ON_HARMONIC: f32 = 0.05;

/// `all` are the notes that sound, `comb` among them, and `tones` the peaks soon after its start.
pub(super) fn is_ghost<'a>(
    comb: &Comb,
    mut all: impl Iterator<Item = &'a Comb> + Clone,
    tones: impl Iterator<Item = &'a Tones>,
) -> bool {
    let higher = all.clone().filter(|other| other.fundamental_hz > comb.fundamental_hz);
    all.any(|other| is_overtone(comb, other)) || is_root(comb, higher, tones)
}

/// On a harmonic where no player would put a note.
fn is_overtone(comb: &Comb, of: &Comb) -> bool {
    let number = of.number(comb.fundamental_hz);
    let [interval, whole] = [number, number.round()].map(|number| 12.0 * number.portable_log2());
    let is_on = (interval - whole).abs() < ON_HARMONIC && number < HIGHEST_NUMBER;
    is_on && (whole - whole.round()).abs() > UNTEMPERED
}

/// The common root of a chord has no fundamental, and no harmonic that a higher note lacks.
fn is_root<'a>(
    comb: &Comb,
    higher: impl Iterator<Item = &'a Comb> + Clone,
    tones: impl Iterator<Item = &'a Tones>,
) -> bool {
    let (mut own, mut whole) = (0.0, 0.0);
    widest!(simd => for tones in tones {
        let [frequencies_hz, amplitudes] = tones.get(simd);
        let (teeth, mut taken) = (comb.teeth(frequencies_hz), splat(simd, 0.0));
        for other in higher.clone() {
            taken = taken.max(other.teeth(frequencies_hz).nearness);
        }
        let powers = teeth.nearness * amplitudes * amplitudes;
        let is_fundamental = u32x16::load_array_ref(simd, &teeth.indices).simd_eq(0);
        own += total(is_fundamental.select(powers, powers * (-taken * TAKING + 1.0).max(0.0)));
        whole += total(powers);
    });
    own < LEAST_OWN_POWER * whole
}
