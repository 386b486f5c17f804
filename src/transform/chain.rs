//! Runs the transforms on one frame after another.

use std::f64::consts::TAU;

use super::effects::{self, Scene, Steering, Transform};
use super::family::Families;
use super::guard::{Ceiling, edge_gain};
use super::hold::Hold;
use super::roster::Roster;
use super::voice::Voice;
use super::{Backdrop, Controls, Guide, HeldNotes, Ramp, Warp, phase};
use crate::model::Partial;

/// The stream that a chain works in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    pub(crate) nyquist_hz: f32,
    pub(crate) channels: usize,
    /// Time between frames in the output.
    pub(crate) hop_s: f64,
    /// Output time over input time.
    pub(crate) stretch: f64,
}

impl Timing {
    /// Time between frames in the input.
    pub(super) fn source_hop_s(&self) -> f64 {
        self.hop_s / self.stretch
    }
}

/// Only its constructor allocates. While every transform is idle it does no work per partial.
pub(crate) struct Chain {
    hold: Hold,
    roster: Roster,
    families: Families,
    /// Each with whether it has work in this frame.
    transforms: Vec<(Box<dyn Transform>, bool)>,
    ceiling: Ceiling,
    follow: Ramp,
    warp: Warp,
    /// In rising order of input frequency.
    guides: Vec<Guide>,
    /// Whether the roster holds the previous frame.
    awake: bool,
    /// Whether the previous frame left something to undo.
    unsettled: bool,
    /// Whether no frame has come since the reset.
    fresh: bool,
}

impl Chain {
    pub(crate) fn new(max_partials: usize) -> Self {
        let max_voices = Self::max_output(max_partials);
        Self {
            hold: Hold::new(max_partials),
            roster: Roster::new(max_voices, max_partials),
            families: Families::new(max_voices),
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

    /// The most partials that a transformed frame holds.
    pub(crate) fn max_output(max_partials: usize) -> usize {
        max_partials + Hold::max_rings(max_partials)
    }

    /// Whether these controls, once settled, leave every partial as it is.
    pub(crate) fn is_neutral(controls: &Controls) -> bool {
        let steering = Steering { controls, notes: &HeldNotes::default(), pace: 1.0 };
        let mut transforms = effects::all(0);
        !Hold::is_wanted(controls) && !transforms.iter_mut().any(|t| t.steer(&steering))
    }

    /// Forgets all sound. The next frame takes its controls at once.
    pub(crate) fn reset(&mut self) {
        self.hold.reset();
        self.ceiling = Ceiling::default();
        (self.awake, self.unsettled, self.fresh) = (false, false, true);
    }

    /// Writes the transformed `after` into `output`. Returns false, and writes nothing, where that
    /// would be `after` itself. `before` is the previous call's `after`.
    pub(crate) fn run(
        &mut self,
        [before, after]: [&[Partial]; 2],
        controls: &Controls,
        notes: &HeldNotes,
        timing: &Timing,
        backdrop: &dyn Backdrop,
        output: &mut Vec<Partial>,
    ) -> bool {
        let pace = if self.fresh { 1.0 } else { Ramp::pace(timing.hop_s as f32) };
        let steering = Steering { controls, notes, pace };
        let holding = self.hold.run(after, &steering, timing, backdrop, self.fresh);
        self.warp = Warp::within(controls, self.follow.follow(controls.follow, pace));
        self.warp.holding = holding.then(|| self.hold.state(controls));
        self.guides.clear();
        self.fresh = false;
        let mut busy = holding || self.unsettled || timing.stretch != 1.0;
        for (transform, active) in &mut self.transforms {
            *active = transform.steer(&steering);
            busy |= *active;
        }
        if busy && !self.awake {
            self.roster.restart(before);
        }
        let woke = busy && !self.awake;
        self.awake = busy;
        if !busy {
            return false;
        }

        self.roster.follow(if holding { self.hold.partials() } else { after }, &self.hold, timing);
        let voices = &mut self.roster.voices[..];
        let step_s = timing.source_hop_s() as f32;
        self.families.group(voices, step_s);
        let families = &self.families.found[..];
        effects::mark_range(voices, &steering, woke);
        let scene = Scene { families, hop_s: timing.hop_s as f32, step_s, backdrop };
        for (transform, _) in self.transforms.iter_mut().filter(|(_, active)| *active) {
            transform.apply(voices, &scene);
            transform.warp(&mut self.warp);
        }
        let rotated = phase::rotate(voices, families, timing, backdrop);
        if self.warp.follow > 0.0 || timing.stretch != 1.0 {
            self.guides.extend(voices.iter().map(|voice| guide(voice, &self.warp)));
            self.guides.sort_unstable_by_key(|guide| guide.input_hz.to_bits());
        }

        output.clear();
        output.extend(voices.iter().filter_map(|voice| finish(voice, timing)));
        let limited = self.ceiling.limit(output, after, timing.channels, scene.hop_s);
        self.unsettled = rotated || limited;
        true
    }

    /// What the last `run` asks of the residual.
    pub(crate) fn warp(&self) -> (&Warp, &[Guide]) {
        (&self.warp, &self.guides)
    }
}

fn guide(voice: &Voice, warp: &Warp) -> Guide {
    Guide {
        input_hz: voice.input.frequency_hz,
        output_hz: voice.rotation.wanted_hz,
        power: voice.power,
        gain: voice.shared(voice.change.gain),
        cycles: voice.rotation.cycles,
        step_cycles: voice.rotation.step_cycles,
        detune: voice.change.transpose + voice.bend() - warp.interval(voice.pitch),
        is_live: !Hold::is_ring(voice.input.id),
    }
}

/// A voice as it goes out. Leaving out a silent one makes it fade at its last audible frequency.
fn finish(voice: &Voice, timing: &Timing) -> Option<Partial> {
    let mut partial = voice.input;
    partial.frequency_hz = voice.rotation.frequency_hz;
    let edge = edge_gain(voice.input.frequency_hz, voice.rotation.wanted_hz, timing.nyquist_hz);
    let gain = edge * voice.shared(voice.change.gain);
    let rotation_rad = (TAU * voice.rotation.cycles) as f32;
    partial.amplitude.iter_mut().for_each(|amplitude| *amplitude *= gain);
    partial.phase_rad.iter_mut().for_each(|phase_rad| *phase_rad += rotation_rad);
    let pan = voice.share * voice.change.pan;
    if pan != 0.0 && timing.channels > 1 {
        partial.amplitude[0] *= (1.0 - pan).sqrt();
        partial.amplitude[1] *= (1.0 + pan).sqrt();
    }
    (gain > 0.0).then_some(partial)
}
