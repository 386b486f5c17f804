//! A drawn gain over logarithmic frequency.

use super::kind::SILENT_DB;
use crate::numeric::Portable;

/// Gains at [`POINTS`](Self::POINTS) frequencies, a sixth of an octave apart from 20 Hz to
/// 20,480 Hz. It is straight between them and level beyond the ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GainCurve {
    points_db: [f32; Self::POINTS],
}

const LOWEST_HZ: f32 = 20.0;
const POINTS_PER_OCTAVE: f32 = 6.0;

impl Default for GainCurve {
    fn default() -> Self {
        Self::FLAT
    }
}

impl GainCurve {
    /// How many gains it holds.
    pub const POINTS: usize = 61;
    /// The least gain, which is silence.
    pub const MIN_DB: f32 = SILENT_DB;
    /// The most gain.
    pub const MAX_DB: f32 = 24.0;
    /// No gain anywhere.
    pub const FLAT: Self = Self { points_db: [0.0; Self::POINTS] };

    /// The curve through these gains, each brought into range.
    pub fn from_points_db(points_db: [f32; Self::POINTS]) -> Self {
        let mut curve = Self::FLAT;
        for (index, gain_db) in points_db.into_iter().enumerate() {
            curve.set(index, gain_db);
        }
        curve
    }

    /// The gains, from the lowest frequency up.
    pub fn points_db(&self) -> &[f32; Self::POINTS] {
        &self.points_db
    }

    /// Sets one gain, brought into range. An index beyond the last point changes nothing.
    pub fn set(&mut self, index: usize, gain_db: f32) {
        if let Some(point) = self.points_db.get_mut(index) {
            *point = if gain_db.is_nan() { 0.0 } else { gain_db.clamp(Self::MIN_DB, Self::MAX_DB) };
        }
    }

    /// The frequency of a point.
    pub fn point_hz(index: usize) -> f32 {
        LOWEST_HZ * (index as f32 / POINTS_PER_OCTAVE).portable_exp2()
    }

    /// Where a frequency lies among the points, from 0 to `POINTS - 1`.
    pub fn position(frequency_hz: f32) -> f32 {
        let octaves = (frequency_hz / LOWEST_HZ).max(1.0).portable_log2();
        (POINTS_PER_OCTAVE * octaves).min((Self::POINTS - 1) as f32)
    }

    /// The gain at any frequency.
    pub fn gain_db(&self, frequency_hz: f32) -> f32 {
        let position = Self::position(frequency_hz);
        let index = (position as usize).min(Self::POINTS - 2);
        let (below, above) = (self.points_db[index], self.points_db[index + 1]);
        below + (above - below) * (position - index as f32)
    }

    /// Whether it changes nothing.
    pub fn is_flat(&self) -> bool {
        *self == Self::FLAT
    }
}
