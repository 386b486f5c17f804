//! Edits. Each makes a new sound, and leaves the old one for undo. A selection lists strands by number.

use std::ops::{Range, RangeInclusive};

use super::source::hop_samples;
use super::{Point, SoundError, StoredSound, Strand, Trace};
use crate::model::units::wrap_cycles_f64;
use crate::numeric::Portable;

/// A drawn partial fades in and out over this time.
const DRAWN_FADE_S: f64 = 0.02;

/// A change to some partials. The default changes nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Adjustment {
    /// Added to their level.
    pub gain_db: f32,
    /// Added to their pitch.
    pub semitones: f32,
    /// How much later the first of them starts. It stops at the sound's start.
    pub move_s: f64,
    /// The factor on every time, counted from there.
    pub stretch: f64,
}

impl Default for Adjustment {
    fn default() -> Self {
        Self { gain_db: 0.0, semitones: 0.0, move_s: 0.0, stretch: 1.0 }
    }
}

/// A line that is drawn by hand.
pub struct Stroke<'a> {
    /// Times in seconds and frequencies in Hz, rising in time.
    pub points: &'a [(f64, f32)],
    /// Linear.
    pub amplitude: f32,
}

impl Strand {
    /// What any number of edits may add up to.
    pub(crate) const STRETCH: RangeInclusive<f64> = 0.01..=100.0;
    pub(crate) const RATIO: RangeInclusive<f32> = 1.0 / 1024.0..=1024.0;
    pub(crate) const GAIN: RangeInclusive<f32> = 1e-6..=1e4;
}

impl StoredSound {
    /// From the first start of some strands to their last end.
    pub fn span_s(&self, selection: &[usize]) -> Option<Range<f64>> {
        span_s(selection.iter().filter_map(|&number| self.strands.get(number)))
    }

    /// Changes the gain, the pitch and the times of some strands.
    pub fn adjusted(
        &self,
        selection: &[usize],
        adjustment: Adjustment,
    ) -> Result<Self, SoundError> {
        let Adjustment { gain_db, semitones, move_s, stretch } = adjustment;
        let first_s = self.span_s(selection).map_or(0.0, |span_s| span_s.start);
        let (gain, ratio) =
            (10_f32.portable_powf(gain_db / 20.0), (semitones / 12.0).portable_exp2());
        self.changed(selection, |strand| {
            let moved_s = move_s.max(-first_s) + (stretch - 1.0) * (strand.start_s - first_s);
            strand.start_s = (strand.start_s + moved_s).max(0.0);
            strand.stretch =
                (strand.stretch * stretch).clamp(*Strand::STRETCH.start(), *Strand::STRETCH.end());
            strand.ratio =
                (strand.ratio * ratio).clamp(*Strand::RATIO.start(), *Strand::RATIO.end());
            strand.gain = (strand.gain * gain).clamp(*Strand::GAIN.start(), *Strand::GAIN.end());
        })
        .checked()
    }

    /// Without some strands.
    pub fn erased(&self, selection: &[usize]) -> Self {
        self.changed(selection, |strand| strand.is_erased = true)
    }

    /// Some strands, to be pasted into this sound or another.
    pub fn copied(&self, selection: &[usize]) -> Vec<Strand> {
        selection.iter().filter_map(|&number| self.strands.get(number)).cloned().collect()
    }

    /// Adds strands so that the first starts at `start_s`. Returns their numbers too.
    pub fn pasted(
        &self,
        copies: &[Strand],
        start_s: f64,
    ) -> Result<(Self, Vec<usize>), SoundError> {
        let first_s = span_s(copies.iter()).map_or(0.0, |span_s| span_s.start);
        let moved = |copy: &Strand| Strand {
            start_s: start_s.max(0.0) + (copy.start_s - first_s),
            ..copy.clone()
        };
        let strands = self.strands.iter().cloned().chain(copies.iter().map(moved)).collect();
        let numbers = (self.strands.len()..).take(copies.len()).collect();
        Ok((Self { strands, ..self.clone() }.checked()?, numbers))
    }

    /// Adds a partial along a stroke, unless that is too short to sound. Returns its number too.
    pub fn drawn(
        &self,
        &Stroke { points, amplitude }: &Stroke,
    ) -> Result<(Self, Vec<usize>), SoundError> {
        let rate_hz = f64::from(self.source.sample_rate_hz);
        let step_s = hop_samples(rate_hz) as f64 / rate_hz;
        let [(start_s, _), .., (end_s, _)] = *points else { return Ok((self.clone(), Vec::new())) };
        let start_s = start_s.max(0.0);
        super::source::check_duration(end_s)?;
        let steps = ((end_s - start_s) / step_s).round() as usize;
        if steps < 2 {
            return Ok((self.clone(), Vec::new()));
        }
        let (mut cycles, mut earlier_hz) = (0.0, 0.0_f32);
        let point = |step: usize| {
            let time_s = start_s + step as f64 * step_s;
            let next = points.partition_point(|point| point.0 <= time_s).clamp(1, points.len() - 1);
            let ((from_s, from_hz), (to_s, to_hz)) = (points[next - 1], points[next]);
            let share = ((time_s - from_s) / (to_s - from_s).max(1e-9)).clamp(0.0, 1.0);
            let frequency_hz = from_hz * (to_hz / from_hz).portable_powf(share as f32);
            let mean_hz = std::mem::replace(&mut earlier_hz, frequency_hz).midpoint(frequency_hz);
            cycles = wrap_cycles_f64(cycles + f64::from(mean_hz) * step_s);
            let fade = (step.min(steps - step) as f64 * step_s / DRAWN_FADE_S).min(1.0) as f32;
            Point { frequency_hz, amplitude: [amplitude * fade; 2], cycles: [cycles as f32; 2] }
        };
        let trace = Trace::new(step_s, false, &Vec::from_iter((0..=steps).map(point)));
        self.pasted(&[Strand::new(trace, 0.0)], start_s)
    }

    fn changed(&self, selection: &[usize], change: impl Fn(&mut Strand)) -> Self {
        let mut strands = self.strands.to_vec();
        for &number in selection {
            strands.get_mut(number).map(&change);
        }
        Self { strands: strands.into(), ..self.clone() }
    }
}

fn span_s<'a>(strands: impl Iterator<Item = &'a Strand>) -> Option<Range<f64>> {
    strands.map(|it| it.start_s..it.end_s()).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}
