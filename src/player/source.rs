//! What a stored sound is made from, which no edit changes: a recording, or a track file.

use std::sync::Arc;

use super::gather::Gatherer;
use crate::numeric::Portable;

use super::{Progress, SoundError, StoredSound, Strand, go_on};
use crate::engine::{Engine, Observer, cleaned};
use crate::model::{Frame, Partial, Settings, TrackSet};
use crate::numeric::ranking::keep_best;
use crate::synthesis::rate::resampled;
use crate::synthesis::schedule::Schedule;

/// The longest sound, also after edits.
pub const MAX_DURATION_S: f64 = 300.0;
/// Most partials at once that are taken from a file.
pub(super) const MAX_PARTIALS: usize = 512;
/// A recording with more samples in a channel would not fit into a project, and gets a lower rate.
const MAX_SAMPLES: usize = 48_000 * MAX_DURATION_S as usize;
/// A recording keeps this many bits below its peak, which is 114 dB.
const RECORDING_BITS: i32 = 19;
/// What `partialis synth` plays tracks at.
const TRACKS_RATE_HZ: u32 = 44_100;
/// Tracks with a louder partial come from a tool that counts in integers.
const LOUDEST_PARTIAL: f32 = 4.0;
const BLOCK: usize = 8_192;

/// A recording and the partials that were found in it. The residual is their difference.
#[derive(Debug, PartialEq)]
pub struct Source {
    /// What the browser shows.
    pub name: String,
    /// Of the recording.
    pub sample_rate_hz: u32,
    /// One or two channels of equal length, or none for a track file.
    pub(crate) recording: Vec<Vec<f32>>,
    /// Every sample is a whole multiple of 2 to this power.
    pub(crate) sample_exponent: i32,
    pub(crate) strands: Arc<[Strand]>,
    /// Rising.
    pub(crate) attacks_s: Vec<f64>,
}

/// A sound, and what it lacks of its file.
#[derive(Debug)]
pub struct Opened {
    /// Unless it was saved with one, its root is yet to be heard.
    pub sound: StoredSound,
    /// Sentences for a user.
    pub warnings: Vec<String>,
}

/// The samples from one point of a trace to the next, and in a hop of a voice.
pub(super) fn hop_samples(sample_rate_hz: f64) -> usize {
    (sample_rate_hz * (0.016 / 3.0)).round() as usize
}

impl Source {
    /// Analyses a recording, given as one vector for each channel.
    pub fn analyse(
        name: &str,
        (mut audio, mut sample_rate_hz): (Vec<Vec<f32>>, u32),
        settings: &Settings,
        progress: Progress,
    ) -> Result<Opened, SoundError> {
        Settings::validate_stream(sample_rate_hz.into(), audio.len())?;
        check_duration(audio[0].len() as f64 / f64::from(sample_rate_hz))?;
        let mut warnings = Vec::from_iter(warning_of_channels(audio.len()));
        audio.truncate(2);
        audio.iter_mut().flatten().for_each(|sample| *sample = cleaned(*sample));
        if audio[0].len() > MAX_SAMPLES {
            audio = audio.iter().map(|it| resampled(it, sample_rate_hz.into(), 48_000.0)).collect();
            warnings.push(format!(
                "to fit into a project, it is kept at 48000 Hz, not {sample_rate_hz}"
            ));
            sample_rate_hz = 48_000;
        }
        audio.dedup();
        let sample_exponent = round_samples(&mut audio).ok_or(SoundError::Silent)?;

        let mut engine = Engine::new(sample_rate_hz.into(), audio.len(), settings)?;
        let (length, hop) = (audio[0].len(), engine.hop_samples());
        let mut listener = Listener {
            gatherer: Gatherer::new(hop as f64 / f64::from(sample_rate_hz), audio.len() > 1),
            attacks_s: Vec::new(),
            frames_left: length.div_ceil(hop) + 1,
        };
        let end = length + engine.latency_samples() + 2 * hop;
        for start in (0..end).step_by(BLOCK) {
            go_on(progress, start as f64 / end as f64)?;
            let padded = |channel: &Vec<f32>| -> Vec<f32> {
                channel
                    .iter()
                    .skip(start)
                    .copied()
                    .chain(std::iter::repeat(0.0))
                    .take(BLOCK)
                    .collect()
            };
            let mut block: Vec<_> = audio.iter().map(padded).collect();
            engine.process_observed(
                &mut Vec::from_iter(block.iter_mut().map(Vec::as_mut_slice)),
                &mut listener,
            );
            listener.gatherer.check()?;
        }
        let (strands, attacks_s) = (listener.gatherer.finish().into(), listener.attacks_s);
        let source = Self {
            name: name.into(),
            sample_rate_hz,
            recording: audio,
            sample_exponent,
            strands,
            attacks_s,
        };
        Ok(Opened { sound: StoredSound::new(source)?, warnings })
    }

    /// Takes up whole tracks, which have no residual.
    pub fn of_tracks(
        name: &str,
        tracks: &TrackSet,
        progress: Progress,
    ) -> Result<Opened, SoundError> {
        check_duration(tracks.duration_s())?;
        let rate_hz = f64::from(TRACKS_RATE_HZ);
        Settings::validate_stream(rate_hz, tracks.channels)?;
        let mut warnings = Vec::from_iter(warning_of_channels(tracks.channels));
        let points = tracks.tracks.iter().flat_map(|track| &track.points);
        let loudest = points.map(|point| point.amplitude).fold(0.0, f32::max);
        let gain = if loudest > LOUDEST_PARTIAL { 0.25 / loudest } else { 1.0 };
        if gain != 1.0 {
            warnings.push(format!(
                "it is far over full scale, and was turned down by {:.0} dB",
                -20.0 * gain.portable_log10()
            ));
        }

        let (mut schedule, hop) = (Schedule::new(tracks, rate_hz), hop_samples(rate_hz));
        let mut gatherer = Gatherer::new(hop as f64 / rate_hz, tracks.channels > 1);
        let (mut frame, mut keys, mut most) = (Frame::default(), Vec::new(), 0);
        let end = (tracks.duration_s() * rate_hz) as usize + 1;
        for sample in (0..end).step_by(hop) {
            go_on(progress, sample as f64 / end as f64)?;
            frame.time_s = sample as f64 / rate_hz;
            schedule.sample(sample as f64, false, &mut frame.partials);
            frame.partials.iter_mut().flat_map(|it| &mut it.amplitude).for_each(|it| *it *= gain);
            frame.partials.retain(Partial::is_sane);
            most = most.max(frame.partials.len());
            keep_best(&mut frame.partials, MAX_PARTIALS, &mut keys, Partial::power);
            gatherer.push(&frame);
            gatherer.check()?;
        }
        if most > MAX_PARTIALS {
            warnings.push(format!(
                "of up to {most} partials at once, the loudest {MAX_PARTIALS} are kept"
            ));
        }
        let strands: Arc<[_]> = gatherer.finish().into();
        if strands.is_empty() {
            return Err(SoundError::Silent);
        }
        let (recording, attacks_s) = Default::default();
        let source = Self {
            name: name.into(),
            sample_rate_hz: TRACKS_RATE_HZ,
            recording,
            sample_exponent: 0,
            strands,
            attacks_s,
        };
        Ok(Opened { sound: StoredSound::new(source)?, warnings })
    }

    /// The level of its loudest partial.
    #[cfg(feature = "plugin")]
    pub(crate) fn peak(&self) -> f32 {
        self.strands.iter().map(Strand::peak).fold(0.0, f32::max)
    }

    pub(crate) fn recording_s(&self) -> f64 {
        self.recording.first().map_or(0, Vec::len) as f64 / f64::from(self.sample_rate_hz)
    }
}

pub(super) fn check_duration(duration_s: f64) -> Result<(), SoundError> {
    // The fades of the last partials may pass the limit.
    if duration_s <= MAX_DURATION_S + 0.25 { Ok(()) } else { Err(SoundError::TooLong(duration_s)) }
}

fn warning_of_channels(channels: usize) -> Option<String> {
    (channels > 2).then(|| format!("of its {channels} channels, the first two are kept"))
}

/// Rounds to whole multiples of a power of two, and returns the highest such power. `None` in silence.
pub(super) fn round_samples(audio: &mut [Vec<f32>]) -> Option<i32> {
    let peak = audio.iter().flatten().fold(0.0, |peak, sample| sample.abs().max(peak));
    let exponent = (peak > 0.0).then(|| peak.portable_log2().ceil() as i32 - RECORDING_BITS)?;
    let (step, mut used_bits) = (2_f32.powi(exponent), 0);
    for sample in audio.iter_mut().flatten() {
        let steps = (*sample / step).round() as i32;
        (*sample, used_bits) = (steps as f32 * step, used_bits | steps);
    }
    Some(exponent + used_bits.trailing_zeros() as i32)
}

/// Keeps the frames up to the first at or past the recording's end.
struct Listener {
    gatherer: Gatherer,
    attacks_s: Vec<f64>,
    frames_left: usize,
}

impl Observer for Listener {
    fn frame(&mut self, frame: &Frame) {
        if self.frames_left > 0 {
            self.frames_left -= 1;
            self.gatherer.push(frame);
            self.attacks_s.extend(frame.onset_s);
        }
    }
}
