//! Runs the transforms on one frame after another.

use super::edit::{Edit, Edits};
use super::effects::{self, Scene, Transform};
use super::family::Families;
use super::guard::Ceiling;
use super::harmony::Harmony;
use super::hold::Hold;
use super::ids::{ADDED_BITS, SECOND, is_ring};
use super::memory::ADDED_VOICES;
use super::parting::Parting;
use super::range::mark_range;
use super::roster::Roster;
use super::steering::Steering;
use super::timing::Pace;
use super::voice::{Voice, rising};
use super::{Backdrop, Controls, Gesture, Guide, HeldNotes, Ramp, Timing, Warp, phase};
use crate::model::{NoteFrame, Partial, TrackId};
use crate::numeric::order::Sorter;

/// Only its constructor allocates. While every transform is idle it does no work per partial.
pub(crate) struct Chain {
    hold: Hold,
    pub(super) edits: Edits,
    parting: Parting,
    harmony: Harmony,
    roster: Roster,
    families: Families,
    sorter: Sorter,
    /// Each with whether it has work in this frame.
    transforms: Vec<(Box<dyn Transform>, bool)>,
    ceiling: Ceiling,
    follow: Ramp,
    pub(super) warp: Warp,
    /// In rising order of input frequency.
    pub(super) guides: Vec<Guide>,
    /// Whether the roster holds the previous frame.
    awake: bool,
    /// Whether the previous frame left something to undo.
    unsettled: bool,
    /// Whether no frame has come since the reset.
    fresh: bool,
}

impl Chain {
    pub(crate) fn new(max_partials: usize) -> Self {
        let max_voices = Self::max_voices(max_partials);
        Self {
            hold: Hold::new(max_partials),
            edits: Edits::new(),
            parting: Parting::new(max_voices, max_partials),
            harmony: Harmony::default(),
            roster: Roster::new(max_voices, max_partials),
            families: Families::new(max_voices),
            sorter: Sorter::new(max_voices),
            transforms: effects::all(max_voices).into_iter().map(|t| (t, false)).collect(),
            ceiling: Ceiling::default(),
            follow: Ramp::default(),
            warp: Warp::default(),
            guides: Vec::with_capacity(max_voices),
            awake: false,
            unsettled: false,
            fresh: true,
        }
    }

    /// Two for each partial, and the rings.
    fn max_voices(max_partials: usize) -> usize {
        2 * max_partials + Hold::max_rings(max_partials)
    }

    /// The most partials that a transformed frame holds.
    pub(crate) fn max_output(max_partials: usize) -> usize {
        Self::max_voices(max_partials) + ADDED_VOICES * max_partials
    }

    /// Whether these controls act on notes.
    pub(crate) fn needs_notes(controls: &Controls) -> bool {
        let Controls { note_shifts_semitones, note_gains_db, .. } = controls;
        let is_mapped = note_shifts_semitones.iter().chain(note_gains_db).any(|&it| it != 0.0);
        let has_swing = controls.vibrato != 1.0 || controls.tremolo != 1.0;
        controls.snap != 0.0 || has_swing || is_mapped || controls.adds_voices()
    }

    /// Whether these controls, once settled, leave every partial as it is.
    pub(crate) fn is_neutral(controls: &Controls) -> bool {
        let steering =
            Steering { controls, notes: &HeldNotes::default(), sidechain: None, pace: 1.0 };
        let mut transforms = effects::all(0);
        !controls.holds_sound()
            && !controls.adds_voices()
            && !transforms.iter_mut().any(|t| t.steer(&steering))
    }

    /// Forgets all sound. The next frame takes its controls at once.
    pub(crate) fn reset(&mut self) {
        self.hold.reset();
        self.edits.all.clear();
        (self.harmony, self.ceiling) = Default::default();
        (self.awake, self.unsettled, self.fresh) = (false, false, true);
    }

    /// Writes the transformed `after` into `output`. Returns false, and writes nothing, where that
    /// would be `after` itself. `before` is the previous call's `after`.
    pub(crate) fn run(
        &mut self,
        [before, after]: [&[Partial]; 2],
        notes: &NoteFrame,
        Gesture { controls, held, sidechain }: Gesture,
        timing: &Timing,
        backdrop: &dyn Backdrop,
        output: &mut Vec<Partial>,
    ) -> bool {
        let pace = if self.fresh { 1.0 } else { Ramp::pace(timing.hop_s as f32) };
        let steering = Steering { controls, notes: held, sidechain, pace };
        let holding = self.hold.run(after, &steering, timing, backdrop, self.fresh);
        self.warp = Warp::within(controls, self.follow.follow(controls.follow, pace));
        self.warp.holding = holding.then(|| self.hold.state(controls));
        self.guides.clear();
        self.fresh = false;
        let is_harmonised = self.harmony.steer(&steering);
        let mut busy = holding || is_harmonised || self.unsettled || timing.stretch != 1.0;
        for (transform, active) in &mut self.transforms {
            *active = transform.steer(&steering);
            busy |= *active;
            if *active {
                transform.warp(&mut self.warp);
            }
        }
        let uses_notes = is_harmonised || self.warp.edits_notes() || self.warp.is_guided;
        let (hop_s, step_s) = (timing.hop_s as f32, timing.source_hop_s() as f32);
        self.edits.follow(if uses_notes { notes.notes() } else { &[] }, step_s);
        let woke = busy && !self.awake;
        if woke {
            self.roster.restart(before);
        }
        self.awake = busy;
        if !busy {
            return false;
        }

        if uses_notes {
            self.follow_notes((after, holding), notes, is_harmonised, timing);
        } else {
            self.roster.follow(
                if holding { self.hold.partials() } else { after },
                Some(&self.hold),
                timing,
            );
            self.roster
                .voices
                .iter_mut()
                .for_each(|voice| (voice.edit, voice.portion) = (None, 1.0));
        }
        let voices = &mut self.roster.voices[..];
        self.families.group(voices, step_s);
        let families = &self.families.found[..];
        mark_range(voices, &steering, woke);
        let scene = Scene { families, hop_s, step_s, backdrop };
        for (transform, _) in self.transforms.iter_mut().filter(|(_, active)| *active) {
            transform.apply(voices, &scene);
        }
        let rotated = phase::rotate(voices, families, timing, backdrop);
        if self.warp.follow > 0.0 || timing.stretch != 1.0 {
            self.guides
                .extend(rising(voices, &mut self.sorter).map(|voice| voice.guide(&self.warp)));
        }

        output.clear();
        output.extend(voices.iter().filter_map(|voice| voice.output(timing)));
        if is_harmonised {
            for voice in voices.iter_mut() {
                if let Some(partial) = voice.output(timing) {
                    self.harmony.copy(voice, &partial, notes, timing, output);
                }
            }
            self.harmony.finish(voices);
            output.sort_unstable_by_key(|partial| partial.id);
        }
        let limited = self.ceiling.limit(output, after, timing.channels, scene.hop_s);
        self.unsettled = rotated || limited;
        true
    }

    /// Edits the notes, and moves the roster on to the partials as those divide them.
    fn follow_notes(
        &mut self,
        (live, holding): (&[Partial], bool),
        notes: &NoteFrame,
        is_harmonised: bool,
        timing: &Timing,
    ) {
        let pace = Pace { hop_s: timing.hop_s as f32, step_s: timing.source_hop_s() as f32 };
        if is_harmonised {
            self.harmony.choose_lead(&self.edits);
        }
        let transform = |edit: &mut Edit| {
            let active = self.transforms.iter().filter(|(_, active)| *active);
            active.for_each(|(transform, _)| transform.edit(edit, pace));
            if is_harmonised {
                self.harmony.edit(edit, pace);
            }
        };
        self.edits.all.iter_mut().for_each(transform);
        let partials = if holding { self.hold.partials() } else { live };
        self.parting.divide(partials, (notes, &self.edits), &self.roster.voices, timing.channels);
        self.roster.follow(&self.parting.partials, Some(&self.hold), timing);
        self.parting.assign(&mut self.roster.voices, &self.edits);
        for voice in &mut self.roster.voices {
            if is_ring(voice.input.id) {
                voice.portion = voice.edit.as_mut().map_or(1.0, |edit| {
                    edit.ring(pace.step_s);
                    transform(edit);
                    edit.gain
                });
            }
            voice.take_edit();
        }
    }

    /// The input that one of the last `run`'s partials is made from, with the id of its track.
    pub(crate) fn origin(&self, id: TrackId) -> Option<Partial> {
        let id = id & !ADDED_BITS;
        Some(Partial {
            id: self.hold.track_of(id).unwrap_or(id & !SECOND),
            ..self.voice(id)?.input
        })
    }

    /// What the last `run` did to one of the partials that it was given, or to the greater part of it.
    pub(super) fn guide(&self, id: TrackId) -> Option<Guide> {
        let parts = [id, id | SECOND].into_iter().filter_map(|id| self.voice(id));
        Some(parts.max_by_key(|voice| voice.portion.to_bits())?.guide(&self.warp))
    }

    fn voice(&self, id: TrackId) -> Option<&Voice> {
        let voices = if self.awake { &self.roster.voices[..] } else { &[] };
        voices.get(voices.binary_search_by_key(&id, |voice| voice.input.id).ok()?)
    }
}
