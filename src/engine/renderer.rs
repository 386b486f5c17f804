//! The engine's second half: transforms, synthesis and the mix.

use super::audible::{self, Audible};
use super::blend::Blend;
use crate::model::{Frame, Sound};
use crate::synthesis::attacks::AttackMask;
use crate::synthesis::audition::Audition;
use crate::synthesis::levels::Levels;
use crate::synthesis::limiter::Limiter;
use crate::synthesis::mix::{Gains, mix};
use crate::synthesis::residual::Shifter;
use crate::synthesis::sines::Sines;
use crate::transform::{Controls, Gesture, Ramp};

/// Turns a sound that has been taken apart into output, one hop at a time: `transform`, then `render`.
pub(crate) struct Renderer {
    sample_rate_hz: f64,
    channels: usize,
    hop: usize,
    /// Output time over input time.
    stretch: f64,
    sines: Sines,
    shifter: Shifter,
    /// Only where there is a sidechain.
    blend: Option<Box<Blend>>,
    attacks: AttackMask,
    pub(super) audition: Audition,
    limiter: Limiter,
    /// The controls as they came, and brought into range.
    controls: [Controls; 2],
    wanted: Levels,
    ramps: [Ramp; 4],
    /// The levels at the end of the last hop, if there was one since the reset.
    levels: Option<Levels>,
    residual: Vec<f32>,
    transformed: Vec<f32>,
    /// The transformed residual, channel after channel.
    shifted: Vec<f32>,
    /// False where that would be the residual itself, and is not written.
    is_shifted: bool,
    mask: Vec<f32>,
    audible: Vec<Audible>,
}

impl Renderer {
    /// It needs a `reset` before its first hop.
    pub(crate) fn new(
        sample_rate_hz: f64,
        channels: usize,
        max_hop: usize,
        max_partials: usize,
    ) -> Self {
        Self {
            sample_rate_hz,
            channels,
            hop: max_hop,
            stretch: 1.0,
            sines: Sines::new(sample_rate_hz, channels, max_partials),
            blend: None,
            shifter: Shifter::new(sample_rate_hz, channels),
            attacks: AttackMask::new(sample_rate_hz),
            audition: Audition::new(sample_rate_hz, channels, max_hop, max_partials),
            limiter: Limiter::new(sample_rate_hz, max_hop),
            controls: [Controls::NEUTRAL; 2],
            wanted: Levels::of(&Controls::NEUTRAL),
            ramps: Default::default(),
            levels: None,
            residual: vec![0.0; max_hop],
            transformed: vec![0.0; max_hop],
            shifted: vec![0.0; channels * max_hop],
            is_shifted: false,
            mask: vec![0.0; max_hop],
            audible: audible::room(max_partials),
        }
    }

    /// Makes it able to morph, which takes the partials of two sounds. It needs a `reset` then.
    pub(super) fn add_sidechain(&mut self) {
        let Self { sample_rate_hz, channels, .. } = *self;
        let (max_hop, max_partials) = (self.mask.len(), self.sines.max_partials());
        self.blend = Some(Box::new(Blend::new(sample_rate_hz, channels, max_hop, max_partials)));
        self.sines = Sines::for_morph(sample_rate_hz, channels, max_partials);
        self.audition = Audition::new(sample_rate_hz, channels, max_hop, self.sines.max_partials());
        self.audible = audible::room(self.sines.max_partials());
    }

    /// Forgets all sound. The next hop takes its controls at once, with no glide. The input is known
    /// for `lookahead` samples beyond each frame, and frames are `hop / stretch` apart in it.
    pub(crate) fn reset(&mut self, hop: usize, lookahead: usize, stretch: f64) {
        (self.hop, self.stretch, self.levels) = (hop, stretch, None);
        self.sines.reset(hop, stretch);
        self.shifter.reset(hop, lookahead, stretch);
        self.blend.iter_mut().for_each(|blend| blend.reset(hop, lookahead, stretch));
        self.attacks.reset();
        self.audition.reset();
        self.limiter.reset();
    }

    /// Transforms the sound's frame. Returns how far beyond it `render` will read its residual, and
    /// the sidechain's.
    pub(crate) fn transform(&mut self, sound: &Sound, gesture: Gesture) -> [usize; 2] {
        if *gesture.controls != self.controls[0] {
            self.controls = [*gesture.controls, gesture.controls.clamped()];
            self.wanted = Levels::of(&self.controls[1]);
        }
        let (gesture, pace) = (Gesture { controls: &self.controls[1], ..gesture }, self.pace());
        if let Some((blend, sidechain)) = self.blend.as_mut().zip(gesture.sidechain) {
            return blend.transform(
                (sound, sidechain),
                (gesture, pace),
                &mut self.sines,
                &mut self.shifter,
            );
        }
        self.sines.advance(
            (sound.frame, None),
            sound.notes,
            gesture,
            &self.shifter.backdrop(sound),
        );
        [self.shifter.steer(sound, self.sines.lead(), gesture.controls.denoise_db, pace), 0]
    }

    /// Writes the hop that ends at the sound's frame into `audio`, channel after channel.
    pub(crate) fn render(&mut self, sound: &Sound, sidechain: Option<&Sound>, audio: &mut [f32]) {
        self.shift(sound);
        sidechain.into_iter().for_each(|sidechain| self.shift_sidechain(sound, sidechain));
        self.mix(sound, sidechain, audio);
    }

    /// The first part of `render`.
    pub(super) fn shift(&mut self, sound: &Sound) {
        let shifted = &mut self.shifted[..self.channels * self.hop];
        self.is_shifted = match &self.blend {
            Some(blend) => blend.shift(sound, &self.sines, &mut self.shifter, shifted),
            None => self.shifter.render(sound, self.sines.lead(), shifted),
        };
    }

    /// The second part.
    pub(super) fn shift_sidechain(&mut self, sound: &Sound, sidechain: &Sound) {
        if let Some(blend) = &mut self.blend {
            let shifted = (&mut self.shifted[..self.channels * self.hop], self.is_shifted);
            self.is_shifted |=
                blend.add_sidechain([sound, sidechain], &self.sines, &self.shifter, shifted);
        }
    }

    /// The last part.
    pub(super) fn mix(&mut self, sound: &Sound, sidechain: Option<&Sound>, audio: &mut [f32]) {
        let (hop, is_shifted, ends) = (self.hop, self.is_shifted, self.ramp_levels());
        let attack_s = match self.blend.as_ref().zip(sidechain) {
            Some((blend, sidechain)) => blend.attack_s([sound, sidechain]),
            None => sound.attack_s(),
        };
        let attack_s = attack_s.map(|attack_s| (attack_s * self.stretch) as f32);
        let attacking = self.attacks.fill(attack_s, &mut self.mask[..hop]);
        let changed = [self.sines.is_changed(), is_shifted];
        let [start, end] = ends.map(|levels| Gains::new(levels, attacking, changed));

        let transforming = start.transformed != 0.0 || end.transformed != 0.0;
        for (channel, audio) in audio.chunks_exact_mut(hop).enumerate() {
            let (residual, transformed) = (&mut self.residual[..hop], &mut self.transformed[..hop]);
            sound.input.read(channel, sound.position as i64 - hop as i64, audio);
            sound.residual.read(channel, sound.position as i64 - hop as i64, residual);
            transformed.fill(0.0);
            if transforming {
                self.sines.add_transformed(channel, transformed);
            }
            let heard = if is_shifted { &self.shifted[channel * hop..][..hop] } else { &*residual };
            mix([start, end], [residual, transformed, heard, &self.mask[..hop]], audio);
        }
        let notes = self.blend.as_ref().and_then(|blend| blend.notes()).unwrap_or(sound.notes);
        self.audition.apply(&self.sines, notes, ends, audio);
        let Controls { limit, bypass, .. } = self.controls[1];
        self.limiter.apply(limit && !bypass, audio, self.channels);
    }

    /// The last frame, after the transforms.
    pub(crate) fn transformed(&self) -> &Frame {
        self.sines.transformed()
    }

    /// The partials that the last hop of output ends with.
    pub(super) fn audible(&mut self) -> &[Audible] {
        let Levels { dry, sines, .. } = self.levels.unwrap_or_default();
        let gains = [dry, sines].map(|level| level * self.limiter.gain());
        let partials = self.audition.partials(&self.sines);
        audible::list(partials, gains, (&self.sines, self.channels), &mut self.audible);
        &self.audible
    }

    /// The share of a ramp that this hop covers.
    fn pace(&self) -> f32 {
        self.levels.map_or(1.0, |_| Ramp::pace((self.hop as f64 / self.sample_rate_hz) as f32))
    }

    /// The levels at the hop's start and end.
    fn ramp_levels(&mut self) -> [Levels; 2] {
        let pace = self.pace();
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

#[cfg(test)]
mod tests;
