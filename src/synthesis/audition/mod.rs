//! Solos and mutes single partials, notes or a band in the finished mix.
//!
//! The mix's partials are synthesised once more and taken out of it, and those that are to be heard
//! are added again. So it acts at once, whatever the latency, and leaves the transforms as they are.

mod band;
mod choice;

use self::band::Band;
pub(crate) use self::choice::*;
use super::bank::Bank;
use super::levels::Levels;
use super::sines::Sines;
use crate::model::{NoteFrame, Partial};
use crate::transform::{Chain, Ramp, approach};

/// The partials of one frame at the level at which they are heard, each with its gain.
struct Kept {
    partials: Vec<Partial>,
    gains: Vec<f32>,
}

impl Kept {
    fn new(room: usize) -> Self {
        Self { partials: Vec::with_capacity(room), gains: Vec::with_capacity(room) }
    }

    fn fill(&mut self, partials: &[Partial], gain: impl Fn(&Partial) -> f32) {
        self.gains.clear();
        self.gains.extend(partials.iter().map(gain));
        self.partials.clear();
        self.partials.extend(partials.iter().zip(&self.gains).map(|(partial, gain)| Partial {
            amplitude: partial.amplitude.map(|amplitude| gain * amplitude),
            ..*partial
        }));
    }

    fn gain_of(&self, partial: &Partial) -> Option<f32> {
        Some(self.gains[self.partials.binary_search_by_key(&partial.id, |it| it.id).ok()?])
    }
}

/// Only its constructor allocates, and it does no work while nothing is chosen.
pub(crate) struct Audition {
    sample_rate_hz: f64,
    channels: usize,
    pub(crate) lasting: Lasting,
    /// In the order of [`Sines::paths`].
    kept: [[Kept; 2]; 2],
    /// The gains on all but the partials: as it is, and filtered. `None` at rest.
    rest: Option<[f32; 2]>,
    band: Band,
    bank: Bank,
    samples: Vec<f32>,
}

impl Audition {
    const WHOLE: [f32; 2] = [1.0, 0.0];

    pub(crate) fn new(
        sample_rate_hz: f64,
        channels: usize,
        max_hop: usize,
        max_partials: usize,
    ) -> Self {
        let rooms = [max_partials, Chain::max_output(max_partials)];
        Self {
            sample_rate_hz,
            channels,
            lasting: Lasting::default(),
            kept: rooms.map(|room| [Kept::new(room), Kept::new(room)]),
            rest: None,
            band: Band::default(),
            bank: Bank::new(),
            samples: vec![0.0; max_hop],
        }
    }

    pub(crate) fn reset(&mut self) {
        self.rest = None;
    }

    /// The partials that the last hop ended with, as they came and as they are transformed.
    pub(crate) fn partials<'a>(&'a self, sines: &'a Sines) -> [&'a [Partial]; 2] {
        match self.rest {
            Some(_) => self.kept.each_ref().map(|[_, after]| &*after.partials),
            None => sines.paths().map(|[_, after]| after),
        }
    }

    /// Changes one hop, which was mixed from `sines` at these levels at its start and end.
    pub(crate) fn apply(
        &mut self,
        sines: &Sines,
        notes: &NoteFrame,
        levels: [Levels; 2],
        audio: &mut [f32],
    ) {
        let hop = audio.len() / self.channels;
        let Some([from, to]) =
            self.advance(sines, notes, (hop as f64 / self.sample_rate_hz) as f32)
        else {
            return;
        };
        let levels = [levels.map(|it| it.dry), levels.map(|it| it.sines)];
        let kept = self.kept.each_ref().map(|ends| ends.each_ref().map(|end| &*end.partials));
        let (bank, rate_hz, samples) = (self.bank, self.sample_rate_hz, &mut self.samples[..hop]);
        for (channel, audio) in audio.chunks_exact_mut(hop).enumerate() {
            let play =
                |paths: [[&[Partial]; 2]; 2], sign: f32, audio: &mut _, samples: &mut [f32]| {
                    for ([before, after], levels) in paths.into_iter().zip(levels) {
                        if levels != [0.0; 2] {
                            samples.fill(0.0);
                            bank.add_hop(before, after, channel, rate_hz, samples);
                            blend(audio, [1.0; 2], samples, levels.map(|level| sign * level));
                        }
                    }
                };
            play(sines.paths(), -1.0, audio, samples);
            if [from[1], to[1]] != [0.0; 2] {
                samples.copy_from_slice(audio);
                self.band.filter(channel, samples);
            }
            blend(audio, [from[0], to[0]], samples, [from[1], to[1]]);
            play(kept, 1.0, audio, samples);
        }
    }

    /// Moves every gain toward the choice. Returns `rest` at the hop's start and end.
    fn advance(&mut self, sines: &Sines, notes: &NoteFrame, hop_s: f32) -> Option<[[f32; 2]; 2]> {
        let is_whole = |rest: [f32; 2]| {
            let mut gains = self.kept.iter().flat_map(|[_, after]| &after.gains);
            rest == Self::WHOLE && gains.all(|&gain| gain == 1.0)
        };
        if *self.lasting.choice() == Choice::default() && self.rest.is_none_or(is_whole) {
            self.rest = None;
            return None;
        }
        let paths @ [[_, original], [_, transformed]] = sines.paths();
        let is_there = |Pick { target, is_solo }| match target {
            // A note that rings on may be all but silent, and a solo of that would be a gap.
            Target::Note(id) => {
                notes.notes().iter().any(|it| it.id == id && (it.end_s.is_none() || !is_solo))
            }
            Target::Track(id) => {
                original.iter().any(|partial| partial.id == id)
                    || transformed.iter().any(|partial| sines.origin(partial).id == id)
            }
        };
        self.lasting.follow(is_there, hop_s);
        let (choice, pace) = (self.lasting.choice(), Ramp::pace(hop_s));

        for ((ends, kept), is_transformed) in paths.iter().zip(&mut self.kept).zip([false, true]) {
            kept.swap(0, 1);
            let [before, after] = kept;
            if self.rest.is_none() {
                before.fill(ends[0], |_| 1.0);
            }
            after.fill(ends[1], |partial| {
                let origin = if is_transformed { sines.origin(partial) } else { *partial };
                let wanted = choice.gain(partial.frequency_hz, &origin, notes, self.channels);
                before.gain_of(partial).map_or(wanted, |gain| approach(gain, wanted, pace))
            });
        }

        let from = self.rest.unwrap_or(Self::WHOLE);
        if from[1] == 0.0 {
            self.band = Band::default();
        }
        choice.band_hz.inspect(|&band_hz| self.band.tune(band_hz, self.sample_rate_hz as f32));
        let wanted = match (choice.has_solo(), choice.band_hz) {
            (true, _) => [0.0, 0.0],
            (false, Some(_)) => [0.0, 1.0],
            (false, None) => Self::WHOLE,
        };
        Some([from, *self.rest.insert([0, 1].map(|part| approach(from[part], wanted[part], pace)))])
    }
}

/// Makes `audio` the sum of itself and `other`, each with a gain that goes from a start to an end.
fn blend(audio: &mut [f32], own_gains: [f32; 2], other: &[f32], other_gains: [f32; 2]) {
    let per_sample = 1.0 / audio.len() as f32;
    for (index, (sample, other)) in audio.iter_mut().zip(other).enumerate() {
        let gain = |[start, end]: [f32; 2]| start + index as f32 * per_sample * (end - start);
        let sum = gain(own_gains) * *sample + gain(other_gains) * other;
        *sample = if sum.is_finite() { sum } else { 0.0 };
    }
}
