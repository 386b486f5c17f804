//! One note. It makes the sound at its key and speed, a hop at a time from its own first sample, and
//! the engine's renderer takes that as the effect takes its input.

use super::envelope::Envelope;
use super::gesture::Shape;
use super::grains::{Grains, Stride};
use super::oscillators::{MAX_OSCILLATORS, Motion, Oscillators};
use super::playhead::{Moved, Playhead};
use super::sinc::Interpolator;
use super::source::hop_samples;
use super::{Playable, Playing};
use crate::engine::Renderer;
use crate::model::units::hertz;
use crate::model::{Frame, NoteFrame, Signal, Sound};
use crate::numeric::Portable;
use crate::numeric::fast_math::{phasor, wrap_cycles};
use crate::synthesis::attacks::RISE_S;
use crate::synthesis::bank::Bank;
use crate::synthesis::residual::Shifter;
use crate::transform::{Chain, Controls, Gesture, HeldNotes, Ramp, approach};

/// How far the renderer may look ahead. That sound is a forecast, so it costs no latency.
const FORESIGHT_HOPS: usize = 3;
const KEPT_ATTACKS: usize = 4;
const VIBRATO_HZ: f32 = 5.5;
const VIBRATO_SEMITONES: f32 = 0.5;
/// Full brightness, as a power of the frequency: 4 dB an octave.
const BRIGHTNESS_SLOPE: f32 = 2.0 / 3.0;
/// Beyond this the whole sound is outside hearing.
const MOST_SEMITONES: f32 = 120.0;
/// The time over which a change of level or pan mostly happens.
const SMOOTHING_S: f64 = 0.004;

/// What all voices play with.
#[derive(Clone, Copy)]
pub(super) struct Stage<'a> {
    pub playable: &'a Playable,
    pub playing: &'a Playing,
    pub controls: &'a Controls,
    pub held: &'a HeldNotes,
    pub sinc: &'a Interpolator,
}

/// Only its constructor allocates.
pub(super) struct Voice {
    pub envelope: Envelope,
    /// The key as it glides, where it goes, and the semitones of that whole way.
    pitch: f32,
    key: f32,
    interval: f32,
    /// The part of the transposition that the Pitch control makes, and the depth of the vibrato.
    transposition: Ramp,
    vibrato: Ramp,
    vibrato_cycles: f32,
    brightness: Ramp,
    residual_gain: Ramp,
    ratio: f32,
    /// Left and right.
    gains: Option<[f32; 2]>,

    /// The end of the last hop that was made, counted from the note's start.
    position: Option<i64>,
    edition: u64,
    playhead: Playhead,
    oscillators: Oscillators,
    /// At the playhead, and at the place that a seam leaves.
    grains: [Grains; 2],
    /// At the hop's start and end.
    frames: [Frame; 2],
    notes: NoteFrame,
    attacks: Vec<i64>,
    input: Signal,
    residual: Signal,
    renderer: Renderer,
    bank: Bank,

    /// The last hop, channel after channel, and how much of it has been played.
    audio: Vec<f32>,
    played: usize,
    scratch: [Vec<f32>; 2],
}

impl Voice {
    pub fn new(sample_rate_hz: f64) -> Self {
        let hop = hop_samples(sample_rate_hz);
        let signal =
            || Signal::new(2, Shifter::reach(sample_rate_hz) + 2 * (FORESIGHT_HOPS + 1) * hop);
        Self {
            envelope: Envelope::OVER,
            pitch: 0.0,
            key: 0.0,
            interval: 0.0,
            transposition: Ramp::default(),
            vibrato: Ramp::default(),
            vibrato_cycles: 0.0,
            brightness: Ramp::default(),
            residual_gain: Ramp::default(),
            ratio: 1.0,
            gains: None,
            position: None,
            edition: 0,
            playhead: Playhead::default(),
            oscillators: Oscillators::new(sample_rate_hz, hop),
            grains: [Grains::new(hop), Grains::new(hop)],
            frames: [(); 2].map(|()| Frame::with_capacity(MAX_OSCILLATORS)),
            notes: NoteFrame::with_room(),
            attacks: Vec::with_capacity(KEPT_ATTACKS),
            input: signal(),
            residual: signal(),
            renderer: Renderer::new(sample_rate_hz, 2, hop, MAX_OSCILLATORS),
            bank: Bank::new(),
            audio: vec![0.0; 2 * hop],
            played: hop,
            scratch: [(); 2].map(|()| vec![0.0; FORESIGHT_HOPS * hop]),
        }
    }

    /// Nothing is made until the first sample is due, so that all events of that sample count.
    pub fn start(&mut self, from_pitch: f32, key: u8, playing: &Playing) {
        (self.envelope, self.pitch, self.vibrato_cycles) =
            (Envelope::new(playing), from_pitch, 0.0);
        (self.position, self.gains, self.played) = (None, None, self.audio.len() / 2);
        self.glide_to(key);
    }

    pub fn glide_to(&mut self, key: u8) {
        (self.key, self.interval) = (key.into(), (f32::from(key) - self.pitch).abs());
    }

    pub fn pitch(&self) -> f32 {
        self.pitch
    }

    /// Where it is in the sound, in samples, once it has begun.
    pub fn place(&self) -> Option<f64> {
        self.position.filter(|_| !self.envelope.is_over()).map(|_| self.playhead.position())
    }

    /// Adds its next samples to both channels, at a gain and with a shape.
    pub fn add(
        &mut self,
        stage: &Stage,
        (gain, shape): (f32, Shape),
        [left, right]: [&mut [f32]; 2],
    ) {
        let (hop, rate_hz) = (stage.playable.hop, stage.playable.sample_rate_hz);
        let wanted =
            [1.0 - shape.pan, 1.0 + shape.pan].map(|side| gain * shape.gain() * side.sqrt());
        let (mut gains, smoothing) =
            (self.gains.unwrap_or(wanted), (1.0 / (SMOOTHING_S * rate_hz)) as f32);
        let mut done = 0;
        while done < left.len() && !self.envelope.is_over() {
            if self.played == hop {
                if self.position.is_none() {
                    self.make_hop(stage, &shape);
                }
                self.make_hop(stage, &shape);
                self.played = 0;
            }
            let count = (hop - self.played).min(left.len() - done);
            let levels = &mut self.scratch[0][..count];
            self.envelope.fill(stage.playing, rate_hz, levels);
            for (channel, output) in [&mut *left, &mut *right].into_iter().enumerate() {
                let made = self.audio[channel * hop + self.played..].iter().zip(&*levels);
                let (gain, wanted) = (&mut gains[channel], wanted[channel]);
                for (sum, (sample, level)) in output[done..].iter_mut().zip(made) {
                    if *gain != wanted {
                        let is_near = (wanted - *gain).abs() < 1e-4;
                        *gain = if is_near { wanted } else { *gain + smoothing * (wanted - *gain) };
                    }
                    *sum += sample * level * *gain;
                }
            }
            (done, self.played, self.gains) = (done + count, self.played + count, Some(gains));
        }
    }

    /// The first hop ends at the note's start, and is not heard.
    fn make_hop(&mut self, stage: &Stage, shape: &Shape) {
        let Stage { playable, playing, held, .. } = *stage;
        let (hop, rate_hz) = (playable.hop, playable.sample_rate_hz);
        let pace = self.position.map_or(1.0, |_| Ramp::pace((hop as f64 / rate_hz) as f32));
        let (semitones, controls) = self.transpose(stage, shape, pace);
        let earlier_ratio = std::mem::replace(&mut self.ratio, (semitones / 12.0).portable_exp2());
        let moved = match self.position {
            Some(_) => self.playhead.advance(playable, playing, self.ratio.into()),
            None => self.begin(stage),
        };
        let position =
            *self.position.insert(self.position.map_or(0, |position| position + hop as i64));

        self.advance_partials(playable, moved, shape.brightness, pace);
        let gains = [
            self.residual_gain.value(),
            self.residual_gain.follow(f32::from(!playable.is_solo), pace),
        ];
        let head_pace = f64::from(earlier_ratio.midpoint(self.ratio))
            * if self.playhead.is_backwards { -1.0 } else { 1.0 };
        if position > 0 {
            self.play_residual(stage, moved, head_pace, gains);
            self.write_signals(playable);
        }
        self.list_attacks(moved, position, rate_hz);
        if Chain::needs_notes(&controls) {
            playable.hearing.read(self.playhead.position() / rate_hz, &mut self.notes);
            self.notes.transpose(semitones);
        }

        macro_rules! sound {
            () => {
                &Sound {
                    frame: &self.frames[1],
                    notes: &self.notes,
                    position: position as f64,
                    input: &self.input,
                    residual: &self.residual,
                    attacks: &self.attacks,
                    is_garbage: false,
                }
            };
        }
        let gesture = Gesture { controls: &controls, held, sidechain: None };
        let [foresight, _] = self.renderer.transform(sound!(), gesture);
        self.foresee(stage, head_pace, foresight);
        self.renderer.render(sound!(), None, &mut self.audio);
        self.input.rewind_to(position);
        self.residual.rewind_to(position);
    }

    /// The semitones from the stored sound to this hop's end, and the controls that are left to apply.
    fn transpose(&mut self, stage: &Stage, shape: &Shape, pace: f32) -> (f32, Controls) {
        let hop_s = (stage.playable.hop as f64 / stage.playable.sample_rate_hz) as f32;
        if stage.playing.key_glide_ms == 0.0 {
            self.pitch = self.key;
        } else if self.position.is_some() {
            let step = self.interval * 1000.0 * hop_s / stage.playing.key_glide_ms;
            self.pitch = approach(self.pitch, self.key, step);
        }
        let swing = self.vibrato.follow(shape.vibrato, pace) * phasor(self.vibrato_cycles).im;
        self.vibrato_cycles = wrap_cycles(self.vibrato_cycles + VIBRATO_HZ * hop_s);

        let mut controls = Controls { limit: false, bypass: false, ..*stage.controls };
        // Where Pitch moves the whole sound it is one more key, which costs nothing.
        let moves_all = (controls.low_hz, controls.high_hz) == Controls::RANGE_HZ
            && controls.follow == 1.0
            && controls.mix == 1.0;
        let mut transposition = 0.0;
        if moves_all {
            transposition = std::mem::take(&mut controls.pitch_semitones)
                + std::mem::take(&mut controls.fine_cents) / 100.0;
        }
        let of_key = self.pitch - f32::from(stage.playable.root())
            + shape.semitones
            + VIBRATO_SEMITONES * swing;
        let semitones = (of_key + self.transposition.follow(transposition, pace))
            .clamp(-MOST_SEMITONES, MOST_SEMITONES);
        if controls.keep_formants {
            controls.formant_semitones -= semitones;
        }
        (semitones, controls)
    }

    fn begin(&mut self, &Stage { playable, playing, .. }: &Stage) -> Moved {
        let moved;
        (self.playhead, moved) = Playhead::start(playable, playing, self.ratio.into());
        self.oscillators.reset(self.playhead.is_backwards);
        self.grains[0].reset(moved.from, self.playhead.is_backwards, self.key as u64);
        self.attacks.clear();
        self.input.restart(0);
        self.residual.restart(0);
        self.renderer.reset(playable.hop, FORESIGHT_HOPS * playable.hop, 1.0);
        moved
    }

    fn advance_partials(&mut self, playable: &Playable, moved: Moved, brightness: f32, pace: f32) {
        if std::mem::replace(&mut self.edition, playable.edition) != playable.edition {
            self.oscillators.notice_edit();
        }
        let (place, rate_hz) = (self.playhead.position(), playable.sample_rate_hz);
        if moved.has_wrapped {
            self.oscillators.begin_seam(&playable.timetable, place / rate_hz);
        }
        let motion = Motion {
            time_s: place / rate_hz,
            leaving: self.playhead.seam.map(|seam| ((place + seam.offset) / rate_hz, seam.share)),
            ratio: self.ratio,
            is_struck: self.playhead.is_in_attack(),
            tilt: (
                hertz(playable.root().into()),
                BRIGHTNESS_SLOPE * self.brightness.follow(brightness, pace),
            ),
        };
        self.frames.swap(0, 1);
        self.oscillators.advance(&playable.timetable, &motion, &mut self.frames[1].partials);
    }

    /// Writes the hop's residual into `audio`, with a gain that goes from a start to an end.
    fn play_residual(
        &mut self,
        &Stage { playable, sinc, .. }: &Stage,
        moved: Moved,
        pace: f64,
        gains: [f32; 2],
    ) {
        let (hop, channels) = (playable.hop, playable.residual.channels());
        if channels == 0 {
            return self.audio.fill(0.0);
        }
        if moved.has_wrapped {
            self.grains.swap(0, 1);
            self.grains[0].reset(
                moved.from,
                self.playhead.is_backwards,
                self.position.unwrap_or(0) as u64,
            );
        }
        let stride = Stride {
            from: moved.from,
            to: self.playhead.position(),
            pace,
            is_struck: moved.is_struck,
        };
        self.grains[0].play((playable, sinc), stride, &mut self.audio);
        let ramp = |[start, end]: [f32; 2], index: usize| {
            start + (end - start) * (index % hop) as f32 / hop as f32
        };
        if let Some(seam) = self.playhead.seam {
            let (from, to, leaving) = (
                stride.from + seam.offset,
                stride.to + seam.offset,
                &mut self.scratch[0][..2 * hop],
            );
            self.grains[1].play(
                (playable, sinc),
                Stride { from, to, pace, is_struck: false },
                leaving,
            );
            for (index, (coming, leaving)) in
                self.audio[..channels * hop].iter_mut().zip(leaving).enumerate()
            {
                let weights = phasor(0.25 * ramp([seam.earlier_share, seam.share], index));
                *coming = weights.im * *coming + weights.re * *leaving;
            }
        }
        if gains != [1.0; 2] {
            self.audio
                .iter_mut()
                .enumerate()
                .for_each(|(index, sample)| *sample *= ramp(gains, index));
        }
        if channels == 1 {
            self.audio.copy_within(..hop, hop);
        }
    }

    /// Adds the residual in `audio` to its signal, and the same with the partials to the input's.
    fn write_signals(&mut self, playable: &Playable) {
        let ([before, after], whole) = (&self.frames, &mut self.scratch[0][..playable.hop]);
        for (channel, residual) in self.audio.chunks_exact(playable.hop).enumerate() {
            if channel < playable.channels {
                whole.copy_from_slice(residual);
                self.bank.add_hop(
                    &before.partials,
                    &after.partials,
                    channel,
                    playable.sample_rate_hz,
                    whole,
                );
            }
            self.residual.write(channel, residual);
            self.input.write(channel, whole);
        }
        self.residual.advance(playable.hop);
        self.input.advance(playable.hop);
    }

    /// Adds `length` samples in which the partials go on steadily, and the residual's head reads on.
    fn foresee(&mut self, &Stage { playable, sinc, .. }: &Stage, pace: f64, length: usize) {
        let [residual, whole] = self.scratch.each_mut().map(|samples| &mut samples[..length]);
        for channel in (0..2).filter(|_| length > 0) {
            if channel < playable.channels {
                self.grains[0].foresee(
                    (playable, sinc),
                    channel.min(playable.residual.channels().max(1) - 1),
                    pace,
                    residual,
                );
                residual.iter_mut().for_each(|sample| *sample *= self.residual_gain.value());
                whole.copy_from_slice(residual);
                self.bank.add_steady(
                    &self.frames[1].partials,
                    channel,
                    playable.sample_rate_hz,
                    whole,
                );
            }
            self.residual.write(channel, residual);
            self.input.write(channel, whole);
        }
        self.residual.advance(length);
        self.input.advance(length);
    }

    /// Tells the renderer of the attacks in the note's own time.
    fn list_attacks(&mut self, moved: Moved, position: i64, rate_hz: f64) {
        let attack = moved.attack_in.map(|samples| position + samples.round() as i64);
        if let Some(attack) =
            attack.filter(|attack| self.attacks.last().is_none_or(|last| last < attack))
        {
            if self.attacks.len() == KEPT_ATTACKS {
                self.attacks.remove(0);
            }
            self.attacks.push(attack);
        }
        // The transients' mask rises just before an attack, which the hop that holds that rise must know.
        let end = position + (f64::from(RISE_S) * rate_hz) as i64;
        let heralded = self
            .attacks
            .iter()
            .find(|&attack| (end - self.audio.len() as i64 / 2..end).contains(attack));
        let frame = &mut self.frames[1];
        (frame.time_s, frame.onset_s) =
            (position as f64 / rate_hz, heralded.map(|&attack| attack as f64 / rate_hz));
    }
}
