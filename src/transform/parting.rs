//! Gives each partial to its note, and makes two of one that notes take different ways.

use super::edit::{Edits, Part};
use super::ids::{SECOND, is_ring};
use super::voice::Voice;
use crate::model::{NoteFrame, Partial};

pub(super) struct Parting {
    /// In rising order of id, with each one's part.
    pub(super) partials: Vec<Partial>,
    parts: Vec<Part>,
    seconds: Vec<(Partial, Part)>,
}

impl Parting {
    pub(super) fn new(max_voices: usize, max_partials: usize) -> Self {
        Self {
            partials: Vec::with_capacity(max_voices),
            parts: Vec::with_capacity(max_voices),
            seconds: Vec::with_capacity(max_partials),
        }
    }

    /// `voices` are those of the previous frame.
    pub(super) fn divide(
        &mut self,
        partials: &[Partial],
        (notes, edits): (&NoteFrame, &Edits),
        voices: &[Voice],
        channels: usize,
    ) {
        let (live, rings) = partials.split_at(partials.partition_point(|it| !is_ring(it.id)));
        self.partials.clear();
        self.parts.clear();
        for partial in live {
            let earlier = [partial.id, partial.id | SECOND].map(|id| {
                voices.binary_search_by_key(&id, |voice| voice.input.id).ok().map(|at| &voices[at])
            });
            let leader = earlier.iter().flatten().max_by_key(|voice| voice.portion.to_bits());
            let led = leader.and_then(|voice| voice.edit).map(|edit| edit.note.line);
            let power = partial.power() / channels as f32;
            let (lead, other) =
                edits.divide(notes, partial.frequency_hz, power, |note| Some(note.line) == led);
            // Each part takes the voice that was nearest to where it goes, so that none jumps.
            let jump = |voice: Option<&Voice>, part: Option<Part>| match (voice, part) {
                (Some(voice), Some(part)) => {
                    let detune = voice.edit.map_or(0.0, |edit| edit.detune());
                    voice.portion * ((detune - edits.detune(&part)).abs().min(0.5) - 0.4)
                }
                _ => 0.0,
            };
            let cost = |[first, second]: &[Option<Part>; 2]| {
                jump(earlier[0], *first) + jump(earlier[1], *second)
            };
            let (straight, crossed) = ([Some(lead), other], [other, Some(lead)]);
            let [first, second] = if cost(&crossed) < cost(&straight) { crossed } else { straight };
            if let Some(part) = first {
                self.partials.push(*partial);
                self.parts.push(part);
            }
            self.seconds
                .extend(second.map(|part| (Partial { id: partial.id | SECOND, ..*partial }, part)));
        }
        for (partial, part) in self.seconds.drain(..) {
            self.partials.push(partial);
            self.parts.push(part);
        }
        self.partials.extend_from_slice(rings);
    }

    /// Tells the voices of `partials` their notes. A ring keeps the note that its track had.
    pub(super) fn assign(&self, voices: &mut [Voice], edits: &Edits) {
        for (voice, part) in voices.iter_mut().zip(&self.parts) {
            (voice.edit, voice.portion) = (part.edit.map(|index| edits.all[index]), part.gain);
        }
    }
}
