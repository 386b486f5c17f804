//! The partials of the output at the levels at which they are heard, for displays.

use crate::model::{Pair, Partial, TrackId, pairs};
use crate::numeric::Portable;
use crate::synthesis::sines::Sines;
use crate::transform::Chain;

/// -120 dB.
const QUIETEST: f32 = 1e-6;

/// One partial of the output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Audible {
    /// No two of a frame share one.
    pub id: TrackId,
    /// The track that it is made from.
    pub track: TrackId,
    /// Instantaneous frequency.
    pub frequency_hz: f32,
    /// The root of the channels' mean power.
    pub amplitude: f32,
}

/// A list that takes all that can be made of `max_partials`.
pub(super) fn room(max_partials: usize) -> Vec<Audible> {
    Vec::with_capacity(max_partials + Chain::max_output(max_partials))
}

/// Lists the input's and the transformed partials, which are mixed with these gains.
pub(super) fn list(
    [dry, wet]: [&[Partial]; 2],
    [dry_gain, wet_gain]: [f32; 2],
    (sines, channels): (&Sines, usize),
    audible: &mut Vec<Audible>,
) {
    audible.clear();
    let mut add = |id, track, partial: &Partial, power: f32| {
        let amplitude = (power / channels as f32).sqrt();
        if amplitude > QUIETEST {
            audible.push(Audible { id, track, frequency_hz: partial.frequency_hz, amplitude });
        }
    };
    let power = |partial: &Partial, gain: f32| gain * gain * partial.power();
    for pair in pairs(dry, wet) {
        let (dry, wet) = match pair {
            Pair::Continued(dry, wet) if dry.frequency_hz == wet.frequency_hz => {
                let coherent = (0..channels).map(|channel| {
                    let agreement =
                        (dry.phase_rad[channel] - wet.phase_rad[channel]).portable_cos();
                    dry.amplitude[channel] * wet.amplitude[channel] * agreement
                });
                let cross = 2.0 * dry_gain * wet_gain * coherent.sum::<f32>();
                add(wet.id, dry.id, wet, power(dry, dry_gain) + power(wet, wet_gain) + cross);
                continue;
            }
            Pair::Continued(dry, wet) => (Some(dry), Some(wet)),
            Pair::Ended(dry) => (Some(dry), None),
            Pair::Born(wet) => (None, Some(wet)),
        };
        if let Some(dry) = dry {
            // Where both are heard, they need an id each.
            let id = if wet.is_some() && wet_gain != 0.0 { !dry.id } else { dry.id };
            add(id, dry.id, dry, power(dry, dry_gain));
        }
        if let Some(wet) = wet {
            add(wet.id, sines.origin(wet).id, wet, power(wet, wet_gain));
        }
    }
}
