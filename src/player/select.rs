//! Ways to choose strands. Each gives their numbers in rising order.

use super::{Playable, StoredSound, Strand};
use crate::numeric::fast_math::wrap_cycles;

/// A harmonic may be this share of its frequency off its place, and at most this share of the spacing.
const TOLERANCE: [f32; 2] = [0.015, 0.2];
/// Two strands are compared at up to this many points.
const LOOKS: usize = 24;

pub(crate) fn those(sound: &StoredSound, is_wanted: impl Fn(&Strand) -> bool) -> Vec<usize> {
    sound.standing().filter(|(_, strand)| is_wanted(strand)).map(|(number, _)| number).collect()
}

/// Those that sound anywhere in a region of time and frequency, which lies within `times_s`.
pub(crate) fn touching(
    sound: &StoredSound,
    times_s: [f64; 2],
    is_inside: impl Fn(f64, f32) -> bool,
) -> Vec<usize> {
    those(sound, |strand| {
        let within = |&(time_s, _): &(f64, _)| times_s[0] <= time_s && time_s <= times_s[1];
        let mut points = strand.points().filter(within);
        strand.start_s <= times_s[1]
            && strand.end_s() >= times_s[0]
            && points.any(|(time_s, point)| {
                point.amplitude != [0.0; 2] && is_inside(time_s, point.frequency_hz)
            })
    })
}

/// Those of a strand's note, or that strand alone if it has none.
pub(crate) fn note_of(playable: &Playable, number: usize) -> Vec<usize> {
    let owner = |number: usize| playable.hearing.owner(number).map(|(id, _)| id);
    let numbers = playable.sound.standing().map(|(other, _)| other);
    numbers
        .filter(|&other| {
            other == number || owner(number).is_some() && owner(other) == owner(number)
        })
        .collect()
}

/// A strand, and those that are whole multiples of it for most of the sound that they make.
pub(crate) fn harmonics_of(sound: &StoredSound, number: usize) -> Vec<usize> {
    let Some(fundamental) = sound.strands.get(number) else { return Vec::new() };
    those(sound, |strand| {
        let looks = strand.points().step_by(strand.trace.points.len().div_ceil(LOOKS));
        let vote = |(time_s, point): (f64, super::Point)| {
            let fits = fundamental.at(time_s).is_some_and(|base| {
                let harmonic = point.frequency_hz / base.frequency_hz;
                harmonic > 0.5
                    && wrap_cycles(harmonic).abs() < (TOLERANCE[0] * harmonic).min(TOLERANCE[1])
            });
            if fits { point.level() } else { -point.level() }
        };
        strand.start_s < fundamental.end_s()
            && strand.end_s() > fundamental.start_s
            && looks.map(vote).sum::<f32>() > 0.0
    })
}
