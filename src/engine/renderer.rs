//! The engine's second half: transforms, synthesis and the mix.

use crate::model::{Frame, Sound};
use crate::synthesis::attacks::AttackMask;
use crate::synthesis::levels::Levels;
use crate::synthesis::sines::Sines;
use crate::transform::{Controls, HeldNotes, Ramp};

/// Turns a sound that has been taken apart into output, one hop at a time.
pub(crate) struct Renderer {
    sample_rate_hz: f64,
    channels: usize,
    sines: Sines,
    attacks: AttackMask,
    /// The controls as they came, and brought into range.
    controls: [Controls; 2],
    wanted: Levels,
    ramps: [Ramp; 4],
    /// The levels at the end of the last hop, if there was one since the reset.
    levels: Option<Levels>,
    residual: Vec<f32>,
    transformed: Vec<f32>,
    mask: Vec<f32>,
}

impl Renderer {
    pub(crate) fn new(
        sample_rate_hz: f64,
        channels: usize,
        max_hop: usize,
        max_partials: usize,
    ) -> Self {
        let mut renderer = Self {
            sample_rate_hz,
            channels,
            sines: Sines::new(sample_rate_hz, channels, max_partials),
            attacks: AttackMask::new(sample_rate_hz),
            controls: [Controls::NEUTRAL; 2],
            wanted: Levels::of(&Controls::NEUTRAL),
            ramps: Default::default(),
            levels: None,
            residual: vec![0.0; max_hop],
            transformed: vec![0.0; max_hop],
            mask: vec![0.0; max_hop],
        };
        renderer.reset(max_hop);
        renderer
    }

    /// Forgets all sound. The next `render` takes its controls at once, with no glide.
    pub(crate) fn reset(&mut self, hop: usize) {
        self.sines.reset(hop, 1.0);
        self.attacks.reset();
        self.levels = None;
    }

    /// Writes the hop that ends at the sound's frame into `audio`, channel after channel.
    pub(crate) fn render(
        &mut self,
        sound: &Sound,
        controls: &Controls,
        notes: &HeldNotes,
        audio: &mut [f32],
    ) {
        let frame = sound.frame;
        let hop = audio.len() / self.channels;
        if *controls != self.controls[0] {
            self.controls = [*controls, controls.clamped()];
            self.wanted = Levels::of(&self.controls[1]);
        }
        self.sines.advance(frame, &self.controls[1], notes);
        let ends = self.ramp_levels(hop);
        let attack_s = frame.onset_s.map(|onset_s| (frame.time_s - onset_s) as f32);
        let attacking = self.attacks.fill(attack_s, &mut self.mask[..hop]);
        let [start, end] =
            ends.map(|levels| Gains::new(levels, attacking, self.sines.is_changed()));

        let transforming = start.transformed != 0.0 || end.transformed != 0.0;
        for (channel, audio) in audio.chunks_exact_mut(hop).enumerate() {
            let (residual, transformed) = (&mut self.residual[..hop], &mut self.transformed[..hop]);
            sound.input.read(channel, sound.position - hop as i64, audio);
            sound.residual.read(channel, sound.position - hop as i64, residual);
            transformed.fill(0.0);
            if transforming {
                self.sines.add_transformed(channel, transformed);
            }
            mix([start, end], [residual, transformed, &self.mask[..hop]], audio);
        }
    }

    /// The last frame, after the transforms.
    pub(crate) fn transformed(&self) -> &Frame {
        self.sines.transformed()
    }

    /// The levels at the hop's start and end.
    fn ramp_levels(&mut self, hop: usize) -> [Levels; 2] {
        let pace =
            self.levels.map_or(1.0, |_| Ramp::pace((hop as f64 / self.sample_rate_hz) as f32));
        let [sines, transients, noise, dry] = &mut self.ramps;
        let end = Levels {
            sines: sines.follow(self.wanted.sines, pace),
            transients: transients.follow(self.wanted.transients, pace),
            noise: noise.follow(self.wanted.noise, pace),
            dry: dry.follow(self.wanted.dry, pace),
        };
        [self.levels.replace(end).unwrap_or(end), end]
    }
}

/// The levels as factors on the signals that exist. With neutral controls all but the first are 0,
/// so the output is the input's own samples, and unchanged sines are synthesised only once.
#[derive(Clone, Copy)]
struct Gains {
    input: f32,
    residual: f32,
    transformed: f32,
    /// On the residual under the attack mask, beyond the noise's level.
    attack: f32,
}

impl Gains {
    fn new(levels: Levels, attacking: bool, changed: bool) -> Self {
        let transformed = if changed { levels.sines } else { 0.0 };
        // Unchanged sines are the input minus the residual.
        let unchanged = levels.sines - transformed;
        Self {
            input: levels.dry + unchanged,
            residual: levels.noise - unchanged,
            transformed,
            attack: if attacking { levels.transients - levels.noise } else { 0.0 },
        }
    }
}

fn mix([start, end]: [Gains; 2], [residual, transformed, mask]: [&[f32]; 3], audio: &mut [f32]) {
    let per_sample = 1.0 / audio.len() as f32;
    let signals = audio.iter_mut().zip(residual).zip(transformed).zip(mask);
    for (index, (((sample, residual), transformed), mask)) in signals.enumerate() {
        let share = index as i32 as f32 * per_sample;
        let gain = |start: f32, end: f32| start + share * (end - start);
        let output = gain(start.input, end.input) * *sample
            + gain(start.residual, end.residual) * residual
            + gain(start.transformed, end.transformed) * transformed
            + gain(start.attack, end.attack) * mask * residual;
        *sample = if output.abs() <= f32::MAX { output } else { 0.0 };
    }
}

#[cfg(test)]
mod tests;
