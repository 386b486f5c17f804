//! A frame while it is being fitted.

use num_complex::Complex32;

use super::note_ends::Note;
use crate::analysis::Span;
use crate::model::fast_math::angle_rad;
use crate::model::ranking::key;
use crate::model::{Partial, TrackId, TrackPoint};

// Fitted by benches/score/fit.py.
/// The fit takes as noise the background, with a margin, but at least this share of the floor.
const BACKGROUND_MARGIN: f32 = 1.5;
const LEAST_NOISE_SHARE: f32 = 0.0006;

/// What the fit knows of a partial beside its values.
#[derive(Clone, Copy, Debug)]
pub(super) struct Context {
    pub(super) chirp_hz_per_s: f32,
    /// The tracker's frequency, and the expected squared errors of that and of the chirp rate.
    pub(super) measured_hz: f32,
    pub(super) frequency_variance: f32,
    pub(super) chirp_variance: f32,
    pub(super) window_s: f32,
    /// The frequency at the first fit, and its running integral.
    pub(super) carrier_hz: f32,
    pub(super) carrier_cycles: f32,
    /// The first fit's amplitude: the root of the channels' mean power.
    pub(super) level: f32,
    /// The amplitude that the tracker gave.
    pub(super) expected_amplitude: f32,
    /// Noise power through a window of one second.
    pub(super) noise_density: f32,
    /// The same track in the previous and the next frame.
    pub(super) previous: Option<u16>,
    pub(super) next: Option<u16>,
    pub(super) note: Note,
}

pub(super) struct OpenFrame {
    pub(super) position: i64,
    pub(super) span: Span,
    /// Above the id of every track so far.
    pub(super) next_id: TrackId,
    /// In rising order of the tracker's id.
    pub(super) partials: Vec<Partial>,
    pub(super) contexts: Vec<Context>,
    /// Indices in rising order of frequency, once sorted.
    pub(super) order: Vec<u16>,
    /// The first fit against the carrier: each partial's channels in turn.
    pub(super) baseband: Vec<Complex32>,
}

impl OpenFrame {
    pub(super) fn new(channels: usize, max_partials: usize) -> Self {
        Self {
            position: 0,
            next_id: 0,
            span: Span { samples: 0..0, follows_attack: false, ends_in_attack: false },
            partials: Vec::with_capacity(max_partials),
            contexts: Vec::with_capacity(max_partials),
            order: Vec::with_capacity(max_partials),
            baseband: Vec::with_capacity(channels * max_partials),
        }
    }

    pub(super) fn clear(&mut self) {
        self.next_id = 0;
        self.partials.clear();
        self.contexts.clear();
        self.order.clear();
        self.baseband.clear();
    }

    /// Takes up the points, as yet silent.
    pub(super) fn start(
        &mut self,
        points: &[TrackPoint],
        previous: &mut Self,
        position: i64,
        span: Span,
        sample_rate_hz: f64,
    ) {
        self.clear();
        self.order.extend(0..points.len() as u16);
        self.order.sort_unstable_by_key(|&index| points[usize::from(index)].id);
        let to_attack_s = if span.ends_in_attack {
            (span.samples.end - position) as f64 / sample_rate_hz
        } else {
            f64::MAX
        };
        let mut cursor = 0;
        for &index in &self.order {
            let TrackPoint { id, peak, .. } = points[usize::from(index)];
            while previous.partials.get(cursor).is_some_and(|partial| partial.id < id) {
                cursor += 1;
            }
            let continues = previous.partials.get(cursor).is_some_and(|partial| partial.id == id);
            // The window saw the attack coming. The partial starts when that does.
            let is_early = !continues && to_attack_s < 0.5 * f64::from(peak.window_s);
            let is_audible =
                peak.frequency_hz > 0.0 && f64::from(peak.frequency_hz) < 0.5 * sample_rate_hz;
            let is_repeat = self.partials.last().is_some_and(|last| last.id == id);
            if is_early || !is_audible || is_repeat || position < 0 {
                continue;
            }
            if continues {
                previous.contexts[cursor].next = Some(self.partials.len() as u16);
            }
            self.partials.push(Partial::silent(id, peak.frequency_hz));
            let chirp_hz_per_s = peak.likely_chirp_hz_per_s();
            // A floor that rises with the partials is partly their own modulation.
            let share = (BACKGROUND_MARGIN
                * (peak.background_amplitude / peak.noise_amplitude.max(1e-12)).powi(2))
            .clamp(LEAST_NOISE_SHARE, 1.0);
            self.contexts.push(Context {
                chirp_hz_per_s: if chirp_hz_per_s.abs() < 1e7 { chirp_hz_per_s } else { 0.0 },
                measured_hz: peak.frequency_hz,
                frequency_variance: share * peak.frequency_variance_hz2(),
                chirp_variance: share * peak.chirp_variance(),
                window_s: peak.window_s,
                carrier_hz: peak.frequency_hz,
                carrier_cycles: 0.0,
                level: 0.0,
                expected_amplitude: if peak.amplitude > 1e-12 {
                    peak.amplitude.min(1e12)
                } else {
                    1e-12
                },
                noise_density: share * peak.noise_amplitude.powi(2) * peak.window_s,
                previous: continues.then_some(cursor as u16),
                next: None,
                note: Note::default(),
            });
        }
        (self.position, self.span) = (position, span);
        let above = self.partials.last().map_or(0, |last| last.id.saturating_add(1));
        self.next_id = previous.next_id.max(above);
    }

    pub(super) fn sort(&mut self, keys: &mut Vec<u64>) {
        let unsorted = self
            .partials
            .iter()
            .enumerate()
            .map(|(index, partial)| key(partial.frequency_hz, index));
        keys.clear();
        keys.extend(unsorted);
        keys.sort_unstable();
        self.order.clear();
        self.order.extend(keys.iter().map(|&key| key as u16));
    }
}

pub(super) fn set_value(partial: &mut Partial, channel: usize, value: Complex32) {
    partial.amplitude[channel] = value.norm_sqr().sqrt();
    partial.phase_rad[channel] = angle_rad(value);
}
