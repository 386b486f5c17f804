//! The fitted partials at one instant: what is transformed, synthesised and exported.

use super::TrackId;

/// Most channels that a stream may have.
pub const MAX_CHANNELS: usize = 8;

/// One track in one frame. Channels share its frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Partial {
    /// The track.
    pub id: TrackId,
    /// Instantaneous frequency.
    pub frequency_hz: f32,
    /// Linear peak amplitude per channel; 0 in channels that the stream lacks.
    pub amplitude: [f32; MAX_CHANNELS],
    /// Cosine phase per channel.
    pub phase_rad: [f32; MAX_CHANNELS],
}

impl Partial {
    /// No sound is this loud, and squares of it still fit an `f32`.
    pub(crate) const MAX_POWER: f32 = 1e24;
    /// Nor this low or high; logarithms and phase advances stay in range between them.
    pub(crate) const FREQUENCY_HZ: std::ops::Range<f32> = 1e-3..1e6;

    /// A partial that is silent in every channel.
    pub fn silent(id: TrackId, frequency_hz: f32) -> Self {
        Self { id, frequency_hz, ..Self::default() }
    }

    /// Sum of the channels' squared amplitudes.
    #[inline]
    pub fn power(&self) -> f32 {
        // By halves, so that it is SIMD.
        let [a, b, c, d] =
            std::array::from_fn(|at| self.amplitude[at].powi(2) + self.amplitude[at + 4].powi(2));
        (a + c) + (b + d)
    }

    /// Moves it between the first two channels, from -1 (left) to 1 (right), at the same power.
    pub(crate) fn pan(&mut self, place: f32, channels: usize) {
        if place != 0.0 && channels > 1 {
            self.amplitude[0] *= (1.0 - place).sqrt();
            self.amplitude[1] *= (1.0 + place).sqrt();
        }
    }

    /// Whether it can be synthesised and transformed without overflow.
    #[inline]
    pub(crate) fn is_sane(&self) -> bool {
        Self::FREQUENCY_HZ.contains(&self.frequency_hz)
            && self.power() < Self::MAX_POWER
            && self.phase_rad.iter().fold(true, |all, phase_rad| all & phase_rad.is_finite())
    }
}

/// The partials at one instant.
///
/// A track that a frame lacks is silent there: it fades over the hop at a steady frequency.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// Seconds from the first input sample.
    pub time_s: f64,
    /// In rising order of id.
    pub partials: Vec<Partial>,
    /// The time of an attack in the hop before this frame. That hop is taken 2 ms late, so that a
    /// fade can be complete when the attack comes.
    pub onset_s: Option<f64>,
}

impl Frame {
    /// An empty frame that takes `partials` without allocating.
    pub fn with_capacity(partials: usize) -> Self {
        Self { partials: Vec::with_capacity(partials), ..Self::default() }
    }

    pub(crate) fn copy_from(&mut self, source: &Self) {
        self.time_s = source.time_s;
        self.partials.clone_from(&source.partials);
        self.onset_s = source.onset_s;
    }
}

/// What became of one track between two frames.
pub(crate) enum Pair<'a> {
    Born(&'a Partial),
    Continued(&'a Partial, &'a Partial),
    Ended(&'a Partial),
}

/// Joins two frames' partials by id, in rising order of id.
pub(crate) fn pairs<'a>(
    before: &'a [Partial],
    after: &'a [Partial],
) -> impl Iterator<Item = Pair<'a>> {
    let (mut before, mut after) = (before.iter().peekable(), after.iter().peekable());
    std::iter::from_fn(move || match (before.peek(), after.peek()) {
        (Some(a), Some(b)) if a.id == b.id => Some(Pair::Continued(before.next()?, after.next()?)),
        (Some(a), Some(b)) if a.id > b.id => after.next().map(Pair::Born),
        (Some(_), _) => before.next().map(Pair::Ended),
        (None, _) => after.next().map(Pair::Born),
    })
}
