//! One track on its way through the transforms.

use std::f64::consts::TAU;

use super::centre::Centre;
use super::edit::Edit;
use super::guard::edge_gain;
use super::ids::is_ring;
use super::memory::Memory;
use super::{Guide, Timing, Warp};
use crate::model::Partial;
use crate::model::units::{semitones, wrap_cycles_f64};
use crate::numeric::Portable;
use crate::numeric::order::Sorter;

/// Keeps logarithms and weights away from zero.
pub(super) const LEAST_POWER: f32 = 1e-20;

/// What the transforms ask of one voice in one frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Change {
    /// Semitones added to the centre.
    pub(super) transpose: f32,
    /// Semitones added to the swing about the centre.
    pub(super) bend: f32,
    pub(super) shift_hz: f32,
    pub(super) gain: f32,
    /// The part of that gain which the residual under the partial takes too.
    pub(super) weight: f32,
    /// From -1 (left) to 1 (right).
    pub(super) pan: f32,
    /// Whether a transform has charge of the frequency, even if it leaves it as it is just now.
    pub(super) moved: bool,
}

impl Change {
    const NONE: Self = Self {
        transpose: 0.0,
        bend: 0.0,
        shift_hz: 0.0,
        gain: 1.0,
        weight: 1.0,
        pan: 0.0,
        moved: false,
    };
}

/// A voice's place in a family.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Membership {
    pub(super) family: Option<u8>,
    /// Which harmonic it is, or 0.
    pub(super) number: f32,
    /// How long it has been that harmonic.
    pub(super) since_s: f32,
    pub(super) is_founder: bool,
}

/// Where a voice's frequency and phase have got to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rotation {
    /// What is added to the input's phase, within half a cycle of 0.
    pub(super) cycles: f64,
    /// The output's frequency, from 0 Hz to Nyquist.
    pub(super) frequency_hz: f32,
    /// The same before it was brought into that range.
    pub(super) wanted_hz: f32,
    /// What the last hop added to `cycles`, whole cycles included.
    pub(super) step_cycles: f64,
    /// Whether the voice entered in phase with the residual, which it took over from.
    pub(super) is_seeded: bool,
    /// The rotation of the fundamental of the voice's family.
    pub(super) root_cycles: f64,
}

impl Rotation {
    fn untouched(frequency_hz: f32) -> Self {
        Self { frequency_hz, ..Self::default() }
    }

    /// Turns on at the same rate through hops in which the track was silent.
    pub(super) fn skip(&mut self, hops: f32) {
        self.cycles = wrap_cycles_f64(self.cycles + self.step_cycles * f64::from(hops));
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Voice {
    pub(super) input: Partial,
    pub(super) power: f32,
    /// The input's frequency in semitones.
    pub(super) pitch: f32,
    pub(super) centre: Centre,
    /// How long the track has lasted.
    pub(super) age_s: f32,
    /// How long it has been followed, which is less if it began while every transform was idle.
    pub(super) followed_s: f32,
    /// Silent in the previous frame, so that nothing about it needs to glide.
    pub(super) entering: bool,
    /// The input's phase advance over the hop, as far as its frequencies explain it.
    pub(super) advance_cycles: f64,
    /// The rest of that advance: a detail too quick for the frequencies, or their error.
    pub(super) excess_cycles: f32,
    /// How much of `change` applies: 0 outside the processed range.
    pub(super) share: f32,
    pub(super) change: Change,
    /// The note that it moves with, and the gain that all its notes give it.
    pub(super) edit: Option<Edit>,
    pub(super) portion: f32,
    pub(super) membership: Membership,
    pub(super) rotation: Rotation,
    pub(super) memory: Memory,
}

impl Voice {
    pub(super) fn new(input: &Partial) -> Self {
        let pitch = semitones(input.frequency_hz);
        Self {
            input: *input,
            power: input.power() + LEAST_POWER,
            pitch,
            centre: Centre::new(pitch),
            age_s: 0.0,
            followed_s: 0.0,
            entering: true,
            advance_cycles: 0.0,
            excess_cycles: 0.0,
            share: 1.0,
            change: Change::NONE,
            edit: None,
            portion: 1.0,
            membership: Membership::default(),
            rotation: Rotation::untouched(input.frequency_hz),
            memory: Memory::default(),
        }
    }

    /// Moves on to the track's next frame, `step_s` later.
    pub(super) fn follow(&mut self, input: &Partial, step_s: f64, channels: usize) {
        let before = &self.input;
        let sum_hz = f64::from(before.frequency_hz) + f64::from(input.frequency_hz);
        self.advance_cycles = 0.5 * sum_hz * step_s;
        let mut clearest = (0.0, 0.0);
        for channel in 0..channels {
            let strength = (before.amplitude[channel] * input.amplitude[channel]).abs();
            if strength > clearest.0 {
                let [now, then] = [input, before].map(|at| f64::from(at.phase_rad[channel]));
                clearest = (strength, (now - then) / TAU);
            }
        }
        // Narrowed only once it is small, as rounding errors here add up from hop to hop.
        let excess = wrap_cycles_f64(clearest.1 - self.advance_cycles) as f32;
        self.excess_cycles = if clearest.0 > 0.0 { excess } else { 0.0 };

        self.input = *input;
        self.power = input.power() + LEAST_POWER;
        self.pitch = semitones(input.frequency_hz);
        self.centre.follow(self.pitch, self.power, step_s as f32);
        self.followed_s += step_s as f32;
        self.entering = false;
        self.change = Change::NONE;
    }

    /// Forgets where the centre was.
    pub(super) fn recentre(&mut self) {
        self.centre = Centre::new(self.pitch);
    }

    /// Takes its note's edit as its first change.
    pub(super) fn take_edit(&mut self) {
        self.change.gain = self.portion;
        if let Some(edit) = &self.edit {
            (self.change.transpose, self.change.bend) = (edit.shift, edit.bend);
            self.change.moved = edit.detune() != 0.0;
            // Its own centre would lag a glide.
            if !self.entering {
                self.centre.value += edit.drift;
            }
        }
    }

    /// How far it is transposed, before the shift.
    pub(super) fn octaves(&self) -> f32 {
        let Change { transpose, bend, moved, .. } = self.change;
        if moved { self.share * (transpose + bend) * (1.0 / 12.0) } else { 0.0 }
    }

    /// The frequency with every change so far. It may be beyond 0 Hz or Nyquist.
    pub(super) fn output_hz(&self) -> f32 {
        let ratio = if self.change.moved { self.octaves().portable_exp2() } else { 1.0 };
        self.input.frequency_hz * ratio + self.share * self.change.shift_hz
    }

    /// A factor of `change`, as far as it applies.
    pub(super) fn shared(&self, factor: f32) -> f32 {
        (1.0 - self.share) + self.share * factor
    }

    /// As it goes out. Leaving out a silent one makes it fade at its last audible frequency.
    pub(super) fn output(&self, timing: &Timing) -> Option<Partial> {
        let mut partial = self.input;
        partial.frequency_hz = self.rotation.frequency_hz;
        let edge = edge_gain(self.input.frequency_hz, self.rotation.wanted_hz, timing.nyquist_hz);
        let gain = edge * self.shared(self.change.gain);
        let rotation_rad = (TAU * self.rotation.cycles) as f32;
        partial.amplitude.iter_mut().for_each(|amplitude| *amplitude *= gain);
        partial.phase_rad.iter_mut().for_each(|phase_rad| *phase_rad += rotation_rad);
        partial.pan(self.share * self.change.pan, timing.channels);
        (gain > 0.0).then_some(partial)
    }

    pub(super) fn guide(&self, warp: &Warp) -> Guide {
        Guide {
            input_hz: self.input.frequency_hz,
            output_hz: self.rotation.wanted_hz,
            power: self.power,
            portion: self.portion,
            gain: self.shared(self.change.gain),
            weight: 1.0 + self.share * warp.follow * (self.change.weight - 1.0),
            cycles: self.rotation.cycles,
            step_cycles: self.rotation.step_cycles,
            detune: self.change.transpose + self.change.bend - warp.interval(self.pitch),
            is_live: !is_ring(self.input.id),
        }
    }
}

/// The voices in rising order of their input's frequency.
pub(super) fn rising<'a>(
    voices: &'a [Voice],
    sorter: &'a mut Sorter,
) -> impl Iterator<Item = &'a Voice> {
    let order = sorter.sort(voices.iter().map(|voice| voice.input.frequency_hz.to_bits().into()));
    order.iter().map(|&index| &voices[index as usize])
}
