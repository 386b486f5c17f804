//! Synthesis of whole tracks, block by block.

use std::ops::RangeInclusive;

use super::bank::Bank;
use super::heard::Heard;
use super::levels::Levels;
use super::limiter::Limiter;
use super::resampled::Resampled;
use super::schedule::Schedule;
use crate::model::{Settings, SettingsError, TrackSet};
use crate::transform::{Chain, ControlError, Controls};

/// Samples made at once. It is fixed, so that the caller's block size changes no sample.
const BLOCK: usize = 4096;
/// A freeze has no end of its own, so it fades over this time at the end of the tracks.
const FREEZE_FADE_S: f64 = 0.03;

/// Why tracks could not be synthesised.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SynthesisError {
    /// The sample rate or the channel count is out of range.
    #[error(transparent)]
    Stream(#[from] SettingsError),
    /// A control is out of range.
    #[error(transparent)]
    Control(#[from] ControlError),
    /// The time stretch is out of range.
    #[error("stretch is {0}, but must be from {min} to {max}",
        min = Synthesizer::STRETCH.start(), max = Synthesizer::STRETCH.end())]
    Stretch(f64),
}

/// Plays a [`TrackSet`] from time 0.
///
/// Unchanged tracks are played exactly: linear amplitude and cubic phase between their own
/// breakpoints. A track that starts or ends above zero gets a 3 ms fade outside its breakpoints.
///
/// There is no input here, so the residual's controls, `soften_ms`, `mix` and `bypass` do nothing.
/// `sustain_s` adds
/// its tail, and `spread` makes two channels of one.
pub struct Synthesizer<'a> {
    schedule: Schedule<'a>,
    bank: Bank,
    /// Only where the tracks are transformed or stretched.
    resampled: Option<Resampled<'a>>,
    gain: f32,
    limiter: Option<Limiter>,
    fade_samples: f32,
    channels: usize,
    length: u64,
    position: u64,
    /// The block that holds `position`, channel after channel.
    block: Vec<f32>,
}

impl<'a> Synthesizer<'a> {
    /// Range of the time stretch.
    pub const STRETCH: RangeInclusive<f64> = 0.01..=100.0;

    /// A `stretch` of 2 makes the sound twice as long, at the same pitch.
    pub fn new(
        tracks: &'a TrackSet,
        sample_rate_hz: f64,
        controls: &Controls,
        stretch: f64,
    ) -> Result<Self, SynthesisError> {
        let used = tracks.tracks.iter().map(|track| track.channel.saturating_add(1));
        let track_channels = used.fold(tracks.channels, usize::max);
        Settings::validate_stream(sample_rate_hz, track_channels)?;
        controls.validate()?;
        if !Self::STRETCH.contains(&stretch) {
            return Err(SynthesisError::Stretch(stretch));
        }
        let channels = if controls.spread > 0.0 { track_channels.max(2) } else { track_channels };
        let mut schedule = Schedule::new(tracks, sample_rate_hz);
        let tail_s = if controls.freeze { 0.0 } else { f64::from(controls.tail_s()) };
        let length = (schedule.end() * stretch + tail_s * sample_rate_hz).ceil() as u64;
        let heard = Chain::needs_notes(controls).then(|| {
            let mut ahead = Schedule::new(tracks, sample_rate_hz);
            let sampler = move |sample, partials: &mut _| ahead.sample(sample, false, partials);
            Heard::new(sample_rate_hz, track_channels, schedule.most_at_once(), Box::new(sampler))
        });
        let resampled = (stretch != 1.0 || !Chain::is_neutral(controls)).then(|| {
            Resampled::new(&mut schedule, heard, [track_channels, channels], controls, stretch)
        });
        Ok(Self {
            schedule,
            bank: Bank::new(),
            resampled,
            gain: Levels::of(&Controls { mix: 1.0, bypass: false, ..*controls }).sines,
            limiter: controls.limit.then(|| Limiter::new(sample_rate_hz, BLOCK)),
            fade_samples: if controls.freeze {
                (FREEZE_FADE_S * sample_rate_hz) as f32
            } else {
                1.0
            },
            channels,
            length,
            position: 0,
            block: vec![0.0; channels * BLOCK],
        })
    }

    /// How many channels it makes.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// How many samples it makes in each channel.
    pub fn length_samples(&self) -> u64 {
        self.length
    }

    /// Writes the next samples into one slice per channel, and says how many. That is fewer than
    /// the slices hold only at the end.
    pub fn fill(&mut self, output: &mut [&mut [f32]]) -> usize {
        let room = output.iter().map(|channel| channel.len()).min().unwrap_or(0);
        let wanted = (self.length - self.position).min(room as u64) as usize;
        let mut written = 0;
        while written < wanted {
            let offset = (self.position % BLOCK as u64) as usize;
            if offset == 0 {
                self.make_block();
            }
            let count = (BLOCK - offset).min(wanted - written);
            for (channel, made) in output.iter_mut().zip(self.block.chunks_exact(BLOCK)) {
                channel[written..][..count].copy_from_slice(&made[offset..][..count]);
            }
            written += count;
            self.position += count as u64;
        }
        written
    }

    fn make_block(&mut self) {
        self.block.fill(0.0);
        match &mut self.resampled {
            Some(resampled) => {
                resampled.add(&mut self.schedule, self.position, &mut self.block, BLOCK)
            }
            None => self.add_exactly(),
        }
        let left = (self.length - self.position) as f32;
        for channel in self.block.chunks_exact_mut(BLOCK) {
            for (index, sample) in channel.iter_mut().enumerate() {
                let fade = ((left - index as i32 as f32) / self.fade_samples).min(1.0);
                let output = *sample * self.gain * fade;
                *sample = if output.is_finite() { output } else { 0.0 };
            }
        }
        if let Some(limiter) = &mut self.limiter {
            limiter.apply(true, &mut self.block, self.channels);
        }
    }

    fn add_exactly(&mut self) {
        let first = self.position as f64;
        let playing = self.schedule.advance(first, first + BLOCK as f64);
        for line in playing.iter().flat_map(|partial| &partial.lines) {
            let output = &mut self.block[line.channel * BLOCK..][..BLOCK];
            for span in line.spans(first, BLOCK) {
                self.bank.add([span.segment], &mut output[span.samples]);
            }
        }
    }
}

/// All that a [`Synthesizer`] makes, as one vector per channel.
pub fn synthesize(
    tracks: &TrackSet,
    sample_rate_hz: f64,
    controls: &Controls,
    stretch: f64,
) -> Result<Vec<Vec<f32>>, SynthesisError> {
    let mut synthesizer = Synthesizer::new(tracks, sample_rate_hz, controls, stretch)?;
    let mut audio = vec![vec![0.0; synthesizer.length_samples() as usize]; synthesizer.channels()];
    synthesizer.fill(&mut audio.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
    Ok(audio)
}
