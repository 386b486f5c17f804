//! The sines of one hop after another, as they came and as they are transformed.

use std::mem;

use super::bank::Bank;
use crate::model::{Frame, NoteFrame, Partial, TrackId};
use crate::transform::{Backdrop, Chain, Gesture, Lead, Morphed, Timing};

/// The frames at the start and the end of a hop.
struct Ends {
    before: Frame,
    after: Frame,
}

impl Ends {
    fn new(max_partials: usize) -> Self {
        Self {
            before: Frame::with_capacity(max_partials),
            after: Frame::with_capacity(max_partials),
        }
    }

    /// Makes the end the start, and gives the new end's partials to be filled.
    fn advance(&mut self, frame: &Frame) -> &mut Vec<Partial> {
        mem::swap(&mut self.before, &mut self.after);
        (self.after.time_s, self.after.onset_s) = (frame.time_s, frame.onset_s);
        self.after.partials.clear();
        &mut self.after.partials
    }
}

pub(crate) struct Sines {
    original: Ends,
    transformed: Ends,
    /// What the transforms were last given, if a morph made it.
    morphed: Vec<Partial>,
    /// See [`Morphed::tracks`].
    tracks: Vec<(TrackId, TrackId)>,
    was_morphed: bool,
    /// Whether the transforms were at work at the hop's start and at its end.
    changed: [bool; 2],
    chain: Chain,
    bank: Bank,
    timing: Timing,
    sample_rate_hz: f64,
    max_partials: usize,
}

impl Sines {
    /// It needs a `reset` before its first frame.
    pub(crate) fn new(sample_rate_hz: f64, channels: usize, max_partials: usize) -> Self {
        let nyquist_hz = (0.5 * sample_rate_hz) as f32;
        Self {
            original: Ends::new(max_partials),
            transformed: Ends::new(Chain::max_output(max_partials)),
            morphed: Vec::new(),
            tracks: Vec::new(),
            was_morphed: false,
            changed: [false; 2],
            chain: Chain::new(max_partials),
            bank: Bank::new(),
            timing: Timing { nyquist_hz, channels, hop_s: 0.0, stretch: 1.0 },
            sample_rate_hz,
            max_partials,
        }
    }

    /// The same with room for a morph of two sounds.
    pub(crate) fn for_morph(sample_rate_hz: f64, channels: usize, max_partials: usize) -> Self {
        let (morphed, tracks) =
            (Vec::with_capacity(2 * max_partials), Vec::with_capacity(max_partials));
        Self { morphed, tracks, ..Self::new(sample_rate_hz, channels, 2 * max_partials) }
    }

    /// Forgets all sound. Frames will be `hop` samples apart in the output, and `hop / stretch` in
    /// the input.
    pub(crate) fn reset(&mut self, hop: usize, stretch: f64) {
        self.timing = Timing { hop_s: hop as f64 / self.sample_rate_hz, stretch, ..self.timing };
        self.original.after.partials.clear();
        self.transformed.after.partials.clear();
        (self.changed, self.was_morphed) = ([false; 2], false);
        self.chain.reset();
    }

    /// Moves on to the hop that ends at `frame`. Partials that are not finite are left out. The
    /// transforms take a `morphed` sound in place of the frame and its notes.
    pub(crate) fn advance(
        &mut self,
        (frame, morphed): (&Frame, Option<Morphed>),
        notes: &NoteFrame,
        gesture: Gesture,
        backdrop: &dyn Backdrop,
    ) {
        let sane = frame.partials.iter().filter(|partial| partial.is_sane());
        self.original.advance(frame).extend(sane.take(self.max_partials));
        let before = if self.was_morphed { &self.morphed } else { &self.original.before.partials };
        let ends =
            [&before[..], morphed.map_or(&self.original.after.partials[..], |it| it.partials)];
        let notes = morphed.map_or(notes, |it| it.notes);
        let output = self.transformed.advance(frame);
        let changed = self.chain.run(ends, notes, gesture, &self.timing, backdrop, output);
        if !changed {
            output.extend_from_slice(ends[1]);
        }
        self.morphed.clear();
        self.tracks.clear();
        if let Some(Morphed { partials, tracks, .. }) = morphed {
            self.morphed.extend_from_slice(partials);
            self.tracks.extend_from_slice(tracks);
        }
        self.was_morphed = morphed.is_some();
        self.changed = [self.changed[1], changed || self.was_morphed];
    }

    pub(crate) fn timing(&self) -> &Timing {
        &self.timing
    }

    pub(crate) fn max_partials(&self) -> usize {
        self.max_partials
    }

    pub(crate) fn chain(&self) -> &Chain {
        &self.chain
    }

    /// Whether the transformed sines may differ from the original ones in this hop.
    pub(crate) fn is_changed(&self) -> bool {
        self.changed != [false; 2]
    }

    /// The hop's end, after the transforms.
    pub(crate) fn transformed(&self) -> &Frame {
        &self.transformed.after
    }

    /// The partials at the hop's start and end: as they came, and as they are transformed.
    pub(crate) fn paths(&self) -> [[&[Partial]; 2]; 2] {
        [&self.original, &self.transformed]
            .map(|ends| [&*ends.before.partials, &*ends.after.partials])
    }

    /// The input that a transformed partial of the hop's end is made from, with its track's id.
    pub(crate) fn origin(&self, partial: &Partial) -> Partial {
        let origin = self.chain.origin(partial.id).unwrap_or(*partial);
        let track =
            self.tracks.binary_search_by_key(&origin.id, |it| it.0).map(|at| self.tracks[at].1);
        Partial { id: track.unwrap_or(origin.id), ..origin }
    }

    /// What the hop's end asks of the residual.
    pub(crate) fn lead(&self) -> Lead<'_> {
        self.chain.lead()
    }

    pub(crate) fn add_transformed(&self, channel: usize, output: &mut [f32]) {
        let Ends { before, after } = &self.transformed;
        self.bank.add_hop(&before.partials, &after.partials, channel, self.sample_rate_hz, output);
    }
}
