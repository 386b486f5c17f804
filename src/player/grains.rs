//! One voice's residual. A head reads it at the voice's pitch, and so drifts from the playhead. When
//! it has drifted too far, it fades over to another.
//!
//! The effect's shifter keeps closer to the partials, but sixteen of those would take half a core.

use super::Playable;
use super::playhead::STRIKE_S;
use super::sinc::{Interpolator, dot};
use crate::numeric::fast_math::phasor;

/// How far the head may be from the playhead.
const DRIFT_S: f64 = 0.008;
/// At a standstill it may be this much further, since noise made of few samples rings like a pipe.
const STILL_DRIFT_S: f64 = 0.07;
/// A fade lasts this many hops, and one to an attack a single hop.
const FADE_HOPS: f32 = 2.0;
/// A new head is sought this far either side of its place, where this much sound fits the old one's best.
const SEARCH_S: f64 = 0.003;
const MATCH_S: f64 = 0.008;
/// The places tried are this far apart.
const SEARCH_STEP_S: f64 = 0.000_06;
/// A weaker correlation is chance, and following it would make noise repeat itself.
const LEAST_LIKENESS: f32 = 0.6;

/// One hop of the playhead, in samples of the sound.
#[derive(Clone, Copy)]
pub(super) struct Stride {
    pub from: f64,
    pub to: f64,
    /// The head's samples for each one of output. It is negative backwards.
    pub pace: f64,
    /// Whether the playhead keeps that pace, through an attack.
    pub is_struck: bool,
}

#[derive(Clone, Copy)]
struct Head {
    position: f64,
    is_backwards: bool,
    /// 1 or -1.
    sign: f32,
}

#[derive(Clone, Copy)]
struct Fade {
    from: Head,
    /// How far it has got, and what each hop adds to that.
    share: f32,
    step: f32,
    /// The correlation of the two heads.
    likeness: f32,
}

/// Only its constructor allocates.
pub(super) struct Grains {
    head: Head,
    fade: Option<Fade>,
    random: fastrand::Rng,
    old: Vec<f32>,
}

impl Grains {
    pub fn new(hop: usize) -> Self {
        let head = Head { position: 0.0, is_backwards: false, sign: 1.0 };
        Self { head, fade: None, random: fastrand::Rng::with_seed(0), old: vec![0.0; hop] }
    }

    pub fn reset(&mut self, position: f64, is_backwards: bool, seed: u64) {
        (self.head, self.fade) = (Head { position, is_backwards, sign: 1.0 }, None);
        self.random.seed(seed);
    }

    /// Writes the next hop, channel after channel, for as many channels as the residual has.
    pub fn play(
        &mut self,
        (playable, sinc): (&Playable, &Interpolator),
        stride: Stride,
        output: &mut [f32],
    ) {
        self.steer(playable, stride);
        let (hop, pace) = (self.old.len(), stride.pace.abs());
        for (channel, output) in
            output.chunks_exact_mut(hop).enumerate().take(playable.residual.channels())
        {
            self.head.read((playable, sinc), channel, pace, output);
            let Some(fade) = self.fade else { continue };
            fade.from.read((playable, sinc), channel, pace, &mut self.old);
            for (index, (new, old)) in output.iter_mut().zip(&self.old).enumerate() {
                let share = (fade.share + fade.step * index as i32 as f32 / hop as f32).min(1.0);
                let rise = 0.5 - 0.5 * phasor(0.5 * share).re;
                // The power stays even, however alike the two are.
                let power = 1.0 - 2.0 * (1.0 - fade.likeness) * rise * (1.0 - rise);
                *new = (old + rise * (*new - old)) / power.sqrt();
            }
        }
        self.head.advance(pace * hop as f64);
        if let Some(fade) = &mut self.fade {
            fade.from.advance(pace * hop as f64);
            fade.share += fade.step;
        }
        self.fade.take_if(|fade| fade.share >= 1.0);
    }

    /// Writes what one channel would bring next if the head read on.
    pub fn foresee(
        &self,
        sound: (&Playable, &Interpolator),
        channel: usize,
        pace: f64,
        output: &mut [f32],
    ) {
        self.head.read(sound, channel, pace.abs(), output);
    }

    fn steer(&mut self, playable: &Playable, Stride { from, to, pace, is_struck }: Stride) {
        let (hop, rate_hz) = (self.old.len() as f64, playable.sample_rate_hz);
        let (drift, drift_per_hop) = (self.head.position - from, pace * hop - (to - from));
        let is_turned = self.head.is_backwards != (pace < 0.0);
        let is_in_step = drift.abs() < 0.01 && !is_turned;
        if is_struck && !(is_in_step && self.head.sign == 1.0) {
            let head = Head { position: from, is_backwards: pace < 0.0, sign: 1.0 };
            match &mut self.fade {
                Some(fade) if fade.share > 0.0 => return fade.step = 1.0,
                _ => self.jump(head, self.likeness(playable, from).max(0.0), 1.0),
            }
        }
        if is_struck || self.fade.is_some() || is_in_step && drift_per_hop.abs() < 0.01 {
            return;
        }

        // A head keeps between two attacks, so that it plays neither again, nor early as it fades.
        let slowness = (1.0 - ((to - from) / hop).abs().min(1.0)).powi(4);
        let (reach, room) = (
            (DRIFT_S + slowness * STILL_DRIFT_S) * rate_hz,
            f64::from(FADE_HOPS + 1.0) * pace.abs() * hop,
        );
        let [last, next] = playable.attacks_around(from);
        let [low, high] = match pace < 0.0 {
            false => [last + STRIKE_S * rate_hz, next - room],
            true => [last + STRIKE_S * rate_hz + room, next],
        };
        let nears_attack =
            if pace < 0.0 { self.head.position < low } else { self.head.position > high };
        let is_far = (drift + 0.5 * f64::from(FADE_HOPS) * drift_per_hop).abs() > reach;
        if !(is_far || is_turned || nears_attack && drift_per_hop * pace > 0.0) {
            return;
        }
        // The new head starts as far behind as it will end ahead. Chance keeps slow noise from pulsing.
        let behind = if drift_per_hop.abs() < 0.01 { 0.0 } else { drift_per_hop.signum() * reach };
        let scatter = (0.5 + slowness) * self.random.f64();
        let wanted = from - 0.5 * f64::from(FADE_HOPS) * drift_per_hop - behind * (0.9 - scatter);
        let wanted = if pace < 0.0 {
            wanted.min(high).max(low + room)
        } else {
            wanted.max(low).min(high - room)
        };
        let (position, likeness) = self.best_fit(playable, wanted.round());
        let (position, sign, likeness) = match likeness.abs() > LEAST_LIKENESS && !is_turned {
            true => (
                position + self.head.position.fract(),
                self.head.sign * likeness.signum(),
                likeness.abs(),
            ),
            false => (wanted.round(), if self.random.bool() { 1.0 } else { -1.0 }, 0.0),
        };
        self.jump(Head { position, is_backwards: pace < 0.0, sign }, likeness, 1.0 / FADE_HOPS);
    }

    fn jump(&mut self, head: Head, likeness: f32, step: f32) {
        let from = std::mem::replace(&mut self.head, head);
        self.fade = Some(Fade { from, share: 0.0, step, likeness });
    }

    /// The place near `wanted` that is most like the head's, in either sign, and their correlation.
    fn best_fit(&self, playable: &Playable, wanted: f64) -> (f64, f32) {
        let step = (SEARCH_STEP_S * playable.sample_rate_hz).ceil();
        let steps = (SEARCH_S * playable.sample_rate_hz / step) as i32;
        let Some(own) = self.ahead(playable, self.head.position) else { return (wanted, 0.0) };
        let fit = |&position: &f64| {
            self.ahead(playable, position).map_or(0, |it| dot(own, it).abs().to_bits())
        };
        let places = (-steps..=steps).map(|index| wanted + f64::from(index) * step);
        let best = places.max_by_key(fit).unwrap_or(wanted);
        (best, self.head.sign * self.likeness(playable, best))
    }

    /// The correlation of the head's sound with that at `position`.
    fn likeness(&self, playable: &Playable, position: f64) -> f32 {
        let pair = self.ahead(playable, self.head.position).zip(self.ahead(playable, position));
        pair.map_or(0.0, |(own, other)| {
            self.head.sign * dot(own, other)
                / (dot(own, own).sqrt() * dot(other, other).sqrt() + 1e-30)
        })
    }

    /// What a head would read next, in the first channel.
    fn ahead<'a>(&self, playable: &'a Playable, position: f64) -> Option<&'a [f32]> {
        let count = ((MATCH_S * playable.sample_rate_hz) as usize).next_multiple_of(8);
        let first = position as i64 - if self.head.is_backwards { count as i64 } else { 0 };
        playable.residual.samples(0, first, count)
    }
}

impl Head {
    fn advance(&mut self, samples: f64) {
        self.position += if self.is_backwards { -samples } else { samples };
    }

    fn read(
        &self,
        (playable, sinc): (&Playable, &Interpolator),
        channel: usize,
        pace: f64,
        output: &mut [f32],
    ) {
        let pace = if self.is_backwards { -pace } else { pace };
        sinc.read((&playable.residual, channel), self.position, pace, output);
        output.iter_mut().for_each(|sample| *sample *= self.sign);
    }
}
