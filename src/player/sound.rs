//! A stored sound: its source, and where the edits have put each partial.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::source::check_duration;
use super::{MAX_POINTS, Point, SoundError, Source, Trace};
use crate::model::units::{wrap_cycles_f64, wrap_rad};
use crate::model::{Breakpoint, Track, TrackSet};

/// Most strands of a sound, erased ones included, and most seconds that they last together.
const MAX_STRANDS: usize = 1_000_000;
const MAX_TOTAL_S: f64 = 200_000.0;

/// One partial as its edits leave it.
#[derive(Clone, Debug, PartialEq)]
pub struct Strand {
    pub(crate) trace: Trace,
    pub(crate) start_s: f64,
    /// Its length over that of its trace.
    pub(crate) stretch: f64,
    /// The factors on its frequencies and its amplitudes.
    pub(crate) ratio: f32,
    pub(crate) gain: f32,
    /// It keeps its place in the list, by which selections and sounding voices know the others.
    pub(crate) is_erased: bool,
}

impl Strand {
    pub(crate) fn new(trace: Trace, start_s: f64) -> Self {
        Self { trace, start_s, stretch: 1.0, ratio: 1.0, gain: 1.0, is_erased: false }
    }

    pub(crate) fn step_s(&self) -> f64 {
        self.trace.step_s * self.stretch
    }

    pub(crate) fn end_s(&self) -> f64 {
        self.start_s + self.trace.duration_s() * self.stretch
    }

    pub(crate) fn peak(&self) -> f32 {
        self.trace.peak * self.gain
    }

    fn edited(&self, point: Point) -> Point {
        let amplitude = point.amplitude.map(|amplitude| amplitude * self.gain);
        Point { frequency_hz: point.frequency_hz * self.ratio, amplitude, ..point }
    }

    /// Its frequency and amplitudes at a time in its life. The phases are those of the trace.
    #[cfg(feature = "plugin")]
    pub(crate) fn at(&self, time_s: f64) -> Option<Point> {
        let place = (time_s - self.start_s) / self.step_s();
        (0.0..=(self.trace.points.len() - 1) as f64)
            .contains(&place)
            .then(|| self.edited(self.trace.at(place)))
    }

    /// Each point in the same way, with its time.
    pub(crate) fn points(&self) -> impl Iterator<Item = (f64, Point)> {
        let timed = |(index, point): (usize, &Point)| {
            (self.start_s + index as f64 * self.step_s(), self.edited(*point))
        };
        self.trace.points.iter().enumerate().map(timed)
    }

    fn breakpoints(&self, channel: usize) -> Vec<Breakpoint> {
        // The phase turns on by what the edits add to each step.
        let added_s = self.step_s() - self.trace.step_s / f64::from(self.ratio);
        let (mut rotation, mut earlier_hz) = (0.0, None);
        let breakpoint = |(time_s, point): (f64, Point)| {
            let Point { frequency_hz, amplitude, cycles } = point;
            let mean_hz =
                earlier_hz.replace(frequency_hz).map_or(0.0, |hz: f32| hz.midpoint(frequency_hz));
            rotation = wrap_cycles_f64(rotation + f64::from(mean_hz) * added_s);
            let phase_rad = wrap_rad(TAU * (f64::from(cycles[channel]) + rotation)) as f32;
            Breakpoint { time_s, frequency_hz, amplitude: amplitude[channel], phase_rad }
        };
        self.points().map(breakpoint).collect()
    }
}

/// A sound with its edits. Its parts are shared, so a clone is cheap.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredSound {
    /// What it is made from.
    pub source: Arc<Source>,
    /// The key that plays it as it is. `None` stands for the one that is heard in it.
    pub root: Option<u8>,
    /// Those of the source, and then those that were added.
    pub(crate) strands: Arc<[Strand]>,
}

impl StoredSound {
    pub(crate) fn new(source: Source) -> Result<Self, SoundError> {
        Self { strands: source.strands.clone(), source: Arc::new(source), root: None }.checked()
    }

    /// Refuses a sound that is beyond the limits.
    pub(crate) fn checked(self) -> Result<Self, SoundError> {
        check_duration(self.duration_s())?;
        let total_s: f64 = self.standing().map(|(_, it)| it.end_s() - it.start_s).sum();
        let mut traces: Vec<_> = self.strands.iter().map(|it| &it.trace.points).collect();
        traces.sort_unstable_by_key(|points| points.as_ptr());
        traces.dedup_by_key(|points| points.as_ptr());
        let points: usize = traces.iter().map(|points| points.len()).sum();
        let fits =
            self.strands.len() <= MAX_STRANDS && total_s <= MAX_TOTAL_S && points <= MAX_POINTS;
        if fits { Ok(self) } else { Err(SoundError::TooDense) }
    }

    /// The strands that are not erased, each with its number.
    pub fn standing(&self) -> impl Iterator<Item = (usize, &Strand)> + Clone {
        self.strands.iter().enumerate().filter(|(_, strand)| !strand.is_erased)
    }

    /// Erasing leaves it as it is, so that the position and the loop stay where they are.
    pub fn duration_s(&self) -> f64 {
        let ends_s = self.source.strands.iter().chain(&*self.strands).map(Strand::end_s);
        ends_s.fold(self.source.recording_s(), f64::max)
    }

    /// 1 or 2.
    pub fn channels(&self) -> usize {
        let is_stereo = self.standing().any(|(_, strand)| strand.trace.is_stereo);
        self.source.recording.len().max(1 + usize::from(is_stereo))
    }

    /// Whether the two are one, short of comparing their contents.
    #[cfg(feature = "plugin")]
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.strands, &other.strands) && self.root == other.root
    }

    /// The partials with their edits.
    pub fn tracks(&self) -> TrackSet {
        let channels = self.channels();
        let tracks = self.standing().flat_map(|(number, strand)| {
            (0..channels).map(move |channel| Track {
                id: number as u64,
                channel,
                points: strand.breakpoints(channel),
            })
        });
        TrackSet { tracks: tracks.collect(), channels, has_phase: true }
    }
}
