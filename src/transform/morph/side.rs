//! One of the two sounds on its way to the other.

use super::course::Course;
use super::labels::{Slot, label};
use super::members::Members;
use crate::model::{Partial, Sound};
use crate::numeric::order::Sorter;
use crate::transform::effects::{Formant, Scene, Transform};
use crate::transform::family::Families;
use crate::transform::range::mark_range;
use crate::transform::roster::Roster;
use crate::transform::steering::Steering;
use crate::transform::voice::{Voice, rising};
use crate::transform::{Backdrop, Chain, Guide, Timing, Warp, phase};

/// The tracks in noise are shorter than this.
const TONE_S: f32 = 0.25;

pub(super) struct Side {
    pub(super) is_input: bool,
    pub(super) roster: Roster,
    pub(super) members: Members,
    /// The voices that are harmonics, and the others that lack a partner.
    pub(super) harmonics: Vec<Slot>,
    pub(super) singles: Vec<(f32, usize)>,
    pub(super) course: Course,
    families: Families,
    sorter: Sorter,
    formant: Formant,
    partials: Vec<Partial>,
    /// Whether no frame has come since the reset.
    is_fresh: bool,
}

impl Side {
    pub(super) fn new(max_partials: usize, is_input: bool) -> Self {
        Self {
            is_input,
            roster: Roster::new(max_partials, 0),
            members: Members::new(),
            harmonics: Vec::with_capacity(max_partials),
            singles: Vec::with_capacity(max_partials),
            course: Course::new(max_partials, is_input),
            families: Families::new(max_partials),
            sorter: Sorter::new(max_partials),
            formant: Formant::new(max_partials),
            partials: Vec::with_capacity(max_partials),
            is_fresh: true,
        }
    }

    pub(super) fn reset(&mut self) {
        self.members.all.clear();
        self.is_fresh = true;
    }

    /// Moves on to the next frame, and gives each partial to its note and its family.
    pub(super) fn hear(&mut self, sound: &Sound, steering: &Steering, timing: &Timing) {
        let is_fresh = std::mem::take(&mut self.is_fresh);
        let sane = sound.frame.partials.iter().filter(|partial| partial.is_sane());
        self.partials.clear();
        self.partials.extend(sane.take(self.partials.capacity()));
        if is_fresh {
            // They have come this far untouched, and must not take up the residual's phases.
            self.roster.restart(&self.partials);
            self.roster.voices.iter_mut().for_each(|voice| voice.entering = false);
        } else {
            self.roster.follow(&self.partials, None, timing);
        }
        let (voices, step_s) = (&mut self.roster.voices[..], timing.hop_s as f32);
        mark_range(voices, steering, is_fresh);
        self.members.follow(sound.notes, voices, step_s);
        label(voices, &self.members.all, timing.channels, &mut self.harmonics);
        self.families.group(voices, step_s);
    }

    /// The power of all its partials, and of those that are surely no noise.
    pub(super) fn powers(&self) -> [f32; 2] {
        let is_sure = |member: usize| self.members.all[member].note.is_sure;
        let is_tone = |it: &&Voice| {
            it.age_s > TONE_S
                || it.memory.tie.number > 0.0 && it.memory.tie.member.is_some_and(is_sure)
        };
        let voices = self.roster.voices.iter();
        [voices.clone().map(|it| it.power).sum(), voices.filter(is_tone).map(|it| it.power).sum()]
    }

    pub(super) fn keep_formants(
        &mut self,
        steering: &Steering,
        step_s: f32,
        backdrop: &dyn Backdrop,
    ) {
        if self.formant.steer(steering) {
            let scene = Scene { families: &self.families.found, hop_s: step_s, step_s, backdrop };
            self.formant.apply(&mut self.roster.voices, &scene);
        }
    }

    /// Brings the phases to this frame. True while any is not the sound's own.
    pub(super) fn turn(&mut self, timing: &Timing, backdrop: &dyn Backdrop) -> bool {
        phase::rotate(&mut self.roster.voices, &self.families.found, timing, backdrop)
    }

    /// Makes the guides, from each partial as it came to where `chain` has taken it.
    pub(super) fn guide(&mut self, chain: &Chain) {
        let (guides, unwarped) = (&mut self.course.guides, Warp::default());
        guides.clear();
        guides.extend(rising(&self.roster.voices, &mut self.sorter).map(|voice| {
            let (own, weight) = (voice.guide(&unwarped), voice.change.weight);
            let own = Guide { gain: own.gain * weight, weight, detune: 0.0, ..own };
            let Some(later) = voice.memory.tie.id.and_then(|id| chain.guide(id)) else {
                return own;
            };
            Guide {
                input_hz: own.input_hz,
                power: own.power,
                gain: own.gain * later.gain,
                weight: own.weight * later.weight,
                cycles: own.cycles + later.cycles,
                step_cycles: own.step_cycles + later.step_cycles,
                ..later
            }
        }));
    }
}
