//! Makes one sound between the input and the sidechain, ahead of the transforms.
//!
//! Each `side` moves its notes to where they meet their partners (`couples`), and its partials with
//! them (`ties`). Both take the `levels` of the sound between. Partials that have met become one
//! oscillator (`merge`), and each residual follows its own side's `course`.

mod couples;
mod course;
mod labels;
mod levels;
mod means;
mod members;
mod merge;
mod noise;
mod notes;
mod side;
mod ties;

use self::levels::Levels;
use self::merge::Merger;
use self::noise::Noises;
use self::side::Side;
use super::steering::Steering;
use super::{Backdrop, Chain, Controls, Gesture, Ramp, Seed, Timing};
use crate::model::{NoteFrame, Partial, Sidechain, Sound, TrackId};
pub(crate) use course::Course;
pub(crate) use noise::NoiseProfile;

/// One frame of the sound between.
#[derive(Clone, Copy)]
pub(crate) struct Morphed<'a> {
    /// In rising order of id.
    pub(crate) partials: &'a [Partial],
    /// The id of each that has a track of the input in it, rising, and that track's.
    pub(crate) tracks: &'a [(TrackId, TrackId)],
    pub(crate) notes: &'a NoteFrame,
}

/// Only its constructor allocates. At rest it does no work per partial.
pub(crate) struct Morph {
    /// The input and the sidechain, which is their order everywhere here.
    sides: [Side; 2],
    /// Of pitch, timbre and loudness.
    amounts: [Ramp; 3],
    levels: Levels,
    noises: Noises,
    merger: Merger,
    notes: NoteFrame,
    /// The sidechain's share of it in this frame.
    timbre: f32,
    is_awake: bool,
    /// Whether the last frame left something to undo.
    is_unsettled: bool,
}

impl Morph {
    /// Its frames hold up to twice `max_partials`.
    pub(crate) fn new(max_partials: usize, sample_rate_hz: f64) -> Self {
        Self {
            sides: [true, false].map(|is_input| Side::new(max_partials, is_input)),
            amounts: Default::default(),
            levels: Levels::new(sample_rate_hz),
            noises: Noises::default(),
            merger: Merger::new(max_partials),
            notes: NoteFrame::with_room(),
            timbre: 0.0,
            is_awake: false,
            is_unsettled: false,
        }
    }

    pub(crate) fn reset(&mut self) {
        (self.is_awake, self.is_unsettled) = (false, false);
        self.merger.reset();
    }

    /// Moves on to the next frame. `pace` is for [`Ramp::follow`], and each side has a backdrop.
    pub(crate) fn run(
        &mut self,
        input: &Sound,
        &Sidechain { sound: sidechain, presence }: &Sidechain,
        (Gesture { controls, held, .. }, pace): (Gesture, f32),
        timing: &Timing,
        backdrops: [&dyn Backdrop; 2],
    ) {
        let wanted = controls.morph_amounts();
        let amounts @ [pitch, timbre, loudness] =
            std::array::from_fn(|index| presence * self.amounts[index].follow(wanted[index], pace));
        self.timbre = timbre;
        let is_wanted = amounts != [0.0; 3];
        let was_awake = std::mem::replace(&mut self.is_awake, is_wanted || self.is_unsettled);
        if !self.is_awake {
            return;
        }
        if !was_awake {
            self.sides.iter_mut().for_each(Side::reset);
            self.levels.reset();
            self.noises = Noises::default();
        }
        // The morph keeps the input's time, which the transforms may then stretch.
        let timing = &Timing { hop_s: timing.source_hop_s(), stretch: 1.0, ..*timing };
        let (step_s, sounds) = (timing.hop_s as f32, [input, &sidechain]);
        let controls = &Controls { formant_semitones: 0.0, ..*controls };
        let pace = if was_awake { pace } else { 1.0 };
        let steering = Steering { controls, notes: held, sidechain: None, pace };
        let (ways, drifts, heard) = ([pitch, 1.0 - pitch], self.noises.drifts(), self.heard());
        let sides = &mut self.sides;

        for (side, sound) in sides.iter_mut().zip(sounds) {
            side.hear(sound, &steering, timing);
        }
        couples::pair(sides.each_mut().map(|side| &mut side.members.all[..]), step_s);
        ties::pair(sides, ways, drifts, step_s);
        for (side, backdrop) in sides.iter_mut().zip(backdrops) {
            side.keep_formants(&steering, step_s, backdrop);
        }
        let gains = self.levels.weigh(sides, sounds, [timbre, loudness], step_s);
        merge::attract(sides);
        let mut is_turned = [false; 2];
        for ((side, backdrop), is_turned) in sides.iter_mut().zip(backdrops).zip(&mut is_turned) {
            *is_turned = side.turn(timing, backdrop);
        }
        self.merger.merge(sides, timing);

        self.noises.weigh(self.levels.parts, step_s);
        let treatments = self.noises.blend(gains, timbre);
        for (index, Side { course, members, .. }) in sides.iter_mut().enumerate() {
            let (heading, is_heard) = (
                (ways[index], drifts[index], treatments[index]),
                heard[index] && gains[index] > 0.0,
            );
            course.steer(&members.all, heading, is_heard, controls);
        }
        notes::blend(
            sides.each_ref().map(|side| &side.members.all[..]),
            pitch,
            timbre,
            gains,
            &mut self.notes,
        );
        self.notes.time_s = input.notes.time_s();

        self.is_unsettled = is_wanted || is_turned[0];
    }

    /// The sound between, unless that is the input.
    pub(crate) fn output(&self) -> Option<Morphed<'_>> {
        let Merger { partials, tracks, .. } = &self.merger;
        self.is_awake.then_some(Morphed { partials, tracks, notes: &self.notes })
    }

    /// What the transforms may know of the sound around `output`.
    pub(crate) fn backdrop<'a>(&'a self, backdrops: [&'a dyn Backdrop; 2]) -> impl Backdrop {
        Between { morph: self, backdrops }
    }

    /// Adds what the transforms did with `output` to the courses.
    pub(crate) fn follow(&mut self, chain: &Chain) {
        if self.is_awake {
            self.sides.iter_mut().for_each(|side| side.guide(chain));
        }
    }

    /// What each side's residual follows, unless the morph is at rest.
    pub(crate) fn courses(&self) -> Option<[&Course; 2]> {
        self.is_awake.then(|| self.sides.each_ref().map(|side| &side.course))
    }

    /// Whether anything of each side is in the output.
    pub(crate) fn heard(&self) -> [bool; 2] {
        [self.timbre < 1.0, self.timbre > 0.0]
    }

    /// Takes note of the residuals as they were moved in the last hop.
    pub(crate) fn hear_residuals(&mut self, profiles: [&NoiseProfile; 2], timing: &Timing) {
        if self.is_awake {
            self.noises.hear(profiles, timing.source_hop_s() as f32);
        }
    }
}

struct Between<'a> {
    morph: &'a Morph,
    backdrops: [&'a dyn Backdrop; 2],
}

impl Between<'_> {
    fn dominant(&self) -> &dyn Backdrop {
        self.backdrops[usize::from(self.morph.timbre > 0.5)]
    }
}

impl Backdrop for Between<'_> {
    /// A residual's rotation is the morph's and the transforms' together.
    fn seed(&self, frequency_hz: f32) -> Option<Seed> {
        if !self.morph.is_awake {
            return self.backdrops[0].seed(frequency_hz);
        }
        let (side, index) = self.morph.merger.lead_at(frequency_hz)?;
        let voice = &self.morph.sides[side].roster.voices[index];
        let seed = self.backdrops[side].seed(voice.input.frequency_hz)?;
        let taken = voice.rotation.cycles - voice.rotation.step_cycles;
        Some(if seed.input_s == 0.0 { Seed { cycles: seed.cycles - taken, ..seed } } else { seed })
    }

    fn softened(&self, frequency_hz: f32, power: f32) -> f32 {
        let lead = self.morph.merger.lead_at(frequency_hz).filter(|_| self.morph.is_awake);
        let Some((side, index)) = lead else {
            return self.dominant().softened(frequency_hz, power);
        };
        let voice = &self.morph.sides[side].roster.voices[index];
        self.backdrops[side].softened(voice.input.frequency_hz, voice.power)
    }

    fn residual_power(&self) -> f32 {
        self.dominant().residual_power()
    }

    fn is_garbage(&self) -> bool {
        self.backdrops[0].is_garbage() || self.morph.is_awake && self.backdrops[1].is_garbage()
    }
}
