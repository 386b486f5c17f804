//! The notes of whole tracks, which are played once more, ahead, for the note finder to hear.

use super::bank::Bank;
use crate::model::{Frame, NoteFrame, Partial, Signal};
use crate::notes::{NoteFinder, Reach, Tone};

const HOP_S: f64 = 0.016 / 3.0;
const FRAMES_AHEAD: usize = 48;

/// Makes a list the partials at a sample, in rising order of id. Time only goes forwards.
type Sampler<'a> = Box<dyn FnMut(f64, &mut Vec<Partial>) + Send + Sync + 'a>;

pub(crate) struct Heard<'a> {
    sample_rate_hz: f64,
    sampler: Sampler<'a>,
    finder: NoteFinder,
    bank: Bank,
    signal: Signal,
    /// The last two frames that were played ahead, and the last two of notes. The older is first.
    played: [Frame; 2],
    found: [NoteFrame; 2],
    notes: NoteFrame,
    samples: Vec<f32>,
}

impl<'a> Heard<'a> {
    pub(crate) fn new(
        sample_rate_hz: f64,
        channels: usize,
        max_partials: usize,
        sampler: Sampler<'a>,
    ) -> Self {
        let hop = (HOP_S * sample_rate_hz).round() as usize;
        let mut finder = NoteFinder::new(sample_rate_hz, FRAMES_AHEAD, max_partials);
        let input_samples = FRAMES_AHEAD * hop;
        finder.reset(Reach { hop, input_samples, peak_frames: FRAMES_AHEAD }, false);
        Self {
            sample_rate_hz,
            sampler,
            finder,
            bank: Bank::new(),
            signal: Signal::new(channels, input_samples + NoteFinder::past_samples(sample_rate_hz)),
            played: Default::default(),
            found: Default::default(),
            notes: NoteFrame::default(),
            samples: vec![0.0; hop],
        }
    }

    /// The notes at a sample of the tracks. Time only goes forwards.
    pub(crate) fn at(&mut self, sample: f64) -> &NoteFrame {
        let lead = (FRAMES_AHEAD * self.samples.len()) as i64;
        while (self.signal.end() - lead) as f64 <= sample {
            self.play_hop();
            let channels = self.signal.channels() as f32;
            let mut tones: Vec<_> = (self.played[1].partials.iter())
                .map(|it| Tone {
                    frequency_hz: it.frequency_hz,
                    amplitude: (it.power() / channels).sqrt(),
                })
                .collect();
            // The finder keeps only so many.
            tones.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
            self.finder.listen(tones.into_iter(), &self.signal, self.signal.end() - lead);
            self.finder.finish();
            self.found.swap(0, 1);
            self.found[1].copy_from(self.finder.frame());
        }
        self.notes.interpolate(&self.found[0], &self.found[1], sample / self.sample_rate_hz);
        &self.notes
    }

    fn play_hop(&mut self) {
        self.played.swap(0, 1);
        let [before, after] = &mut self.played;
        let end = self.signal.end() + self.samples.len() as i64;
        (self.sampler)(end as f64, &mut after.partials);
        after.partials.retain(|partial| partial.is_sane());
        for channel in 0..self.signal.channels() {
            self.samples.fill(0.0);
            let rate_hz = self.sample_rate_hz;
            self.bank.add_hop(
                &before.partials,
                &after.partials,
                channel,
                rate_hz,
                &mut self.samples,
            );
            self.signal.write(channel, &self.samples);
        }
        self.signal.advance(self.samples.len());
    }
}
