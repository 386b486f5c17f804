//! What the partials leave of the recording, at the rate at which it is played.

use super::oscillators::{Motion, Oscillators};
use super::sinc::MOST_TAPS;
use super::source::hop_samples;
use super::timetable::Timetable;
use super::{Progress, SoundError, Source, go_on};
use crate::synthesis::bank::Bank;
use crate::synthesis::rate::resampled;

/// The silence kept on each side, so that the interpolator needs no special case there.
const MARGIN: usize = MOST_TAPS;

/// It is made with the voices' own oscillators, so that the two add up to the recording at any rate.
pub(crate) struct Residual {
    /// None for a track file.
    channels: Vec<Vec<f32>>,
    /// The samples before time 0: the margin, and the hop in which the partials fade there.
    lead: usize,
}

impl Residual {
    pub(super) fn new(
        source: &Source,
        sample_rate_hz: f64,
        progress: Progress,
    ) -> Result<Self, SoundError> {
        let (timetable, hop) = (Timetable::new(&source.strands, None), hop_samples(sample_rate_hz));
        let end_s = source.strands.iter().map(|it| it.end_s()).fold(source.recording_s(), f64::max);
        let (hops, lead) = ((end_s * sample_rate_hz) as usize / hop + 2, MARGIN + hop);
        let padded = |channel: &Vec<f32>| {
            let mut samples = resampled(channel, source.sample_rate_hz.into(), sample_rate_hz);
            samples.resize(lead + hops * hop + MARGIN, 0.0);
            samples.rotate_right(lead);
            // A recording that starts in mid-sound gets a mirror image to fade with, in place of a step.
            for back in 1..hop {
                let fade = 1.0 - back as f32 / hop as f32;
                samples[lead - back] = fade * (2.0 * samples[lead] - samples[lead + back]);
            }
            samples
        };
        let mut channels: Vec<_> = source.recording.iter().map(padded).collect();

        let (mut oscillators, bank) = (Oscillators::new(sample_rate_hz, hop), Bank::new());
        let (mut before, mut after, mut sines) = (Vec::new(), Vec::new(), vec![0.0; hop]);
        for index in 0..if channels.is_empty() { 0 } else { hops + 1 } {
            go_on(progress, index as f64 / (hops + 1) as f64)?;
            std::mem::swap(&mut before, &mut after);
            let end_s = (index * hop) as f64 / sample_rate_hz;
            oscillators.advance(&timetable, &Motion::plain(end_s), &mut after);
            for (channel, samples) in channels.iter_mut().enumerate() {
                sines.fill(0.0);
                bank.add_hop(&before, &after, channel, sample_rate_hz, &mut sines);
                samples[MARGIN + index * hop..]
                    .iter_mut()
                    .zip(&sines)
                    .for_each(|(sample, sine)| *sample -= sine);
            }
        }
        Ok(Self { channels, lead })
    }

    pub(crate) fn channels(&self) -> usize {
        self.channels.len()
    }

    /// Some samples of one channel, unless they reach far beyond the sound.
    #[inline]
    pub(crate) fn samples(&self, channel: usize, first: i64, count: usize) -> Option<&[f32]> {
        self.channels
            .get(channel)?
            .get(usize::try_from(first + self.lead as i64).ok()?..)?
            .get(..count)
    }

    #[cfg(feature = "plugin")]
    pub(crate) fn length(&self) -> usize {
        self.channels.first().map_or(0, |samples| samples.len() - self.lead - MARGIN)
    }
}
