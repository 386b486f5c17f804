//! The Player: gives keys their voices, and adds those up.

use super::envelope::Envelope;
use super::gesture::Shape;
use super::midi::{ALL_NOTES_OFF, ALL_SOUND_OFF, Channels, RESET};
use super::sinc::Interpolator;
use super::voice::{Stage, Voice};
use super::{Address, Gesture, Playable, Playing};
use crate::numeric::fast_math::phasor;
use crate::synthesis::limiter::Limiter;
use crate::transform::{Controls, HeldNotes, NoteEvent};

/// Notes at once.
pub const VOICES: usize = 16;
/// A voice that is taken for another note fades over this time.
const STEAL_S: f64 = 0.012;
/// Keys that one voice can return to.
const MAX_WAITING: usize = 32;
/// A scrub ends this soon.
const SCRUB_RELEASE_MS: f32 = 60.0;

/// What the editor plays, on a voice of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Audition {
    /// A key, as the controls have it played.
    Key(u8),
    /// One moment at the root, as a share of the sound.
    Moment(f32),
}

/// A voice, and the note that it plays.
struct Seat {
    voice: Voice,
    note: Address,
    velocity: f32,
    shape: Shape,
    is_key_down: bool,
    /// Counts the notes as they start.
    order: u64,
}

/// Plays a sound with no latency. Only its constructor allocates, and block sizes change no sample.
pub struct Player {
    /// Within their ranges. Changes apply from the next sample on.
    pub playing: Playing,
    /// The transforms and the levels, for each voice.
    pub controls: Controls,
    /// The last one is the editor's.
    seats: Vec<Seat>,
    started: u64,
    last_key: Option<u8>,
    /// In mono, the keys that are down under the one that sounds, the latest last.
    waiting: Vec<Address>,
    channels: Channels,
    /// The editor's last request, and whether it still stands.
    audition: Option<(Audition, bool)>,
    sinc: Interpolator,
    /// What stolen voices have yet to play: a ring for each channel, and the place of the next sample.
    tails: [Vec<f32>; 2],
    tail_start: usize,
    tail_left: usize,
    fading: [Vec<f32>; 2],
    limiter: Limiter,
}

impl Player {
    /// For sounds that were made playable at this rate.
    pub fn new(sample_rate_hz: f64) -> Self {
        let seat = |_| Seat {
            voice: Voice::new(sample_rate_hz),
            note: Address::default(),
            velocity: 0.0,
            shape: Shape::default(),
            is_key_down: false,
            order: 0,
        };
        let [tails, fading] =
            [(); 2].map(|()| [(); 2].map(|()| vec![0.0; (STEAL_S * sample_rate_hz) as usize]));
        Self {
            playing: Playing::default(),
            controls: Controls::NEUTRAL,
            seats: (0..=VOICES).map(seat).collect(),
            started: 0,
            last_key: None,
            waiting: Vec::with_capacity(MAX_WAITING),
            channels: Channels::default(),
            audition: None,
            sinc: Interpolator::new(),
            tails,
            tail_start: 0,
            tail_left: 0,
            fading,
            limiter: Limiter::new(sample_rate_hz, 1),
        }
    }

    /// Forgets all notes and controllers, without a fade.
    pub fn reset(&mut self) {
        self.seats.iter_mut().for_each(|seat| seat.voice.envelope = Envelope::OVER);
        (self.last_key, self.audition, self.tail_left) = (None, None, 0);
        self.waiting.clear();
        self.channels = Channels::default();
        self.tails.iter_mut().for_each(|tail| tail.fill(0.0));
        self.limiter.reset();
    }

    /// Whether only silence will come until the next key.
    pub fn is_at_rest(&self) -> bool {
        self.tail_left == 0
            && self.limiter.gain() == 1.0
            && self.seats.iter().all(|seat| seat.voice.envelope.is_over())
    }

    /// For each voice that sounds, its time in the sound.
    pub fn places_s(&self, playable: &Playable) -> impl Iterator<Item = Option<f64>> {
        let rate_hz = playable.sample_rate_hz;
        self.seats.iter().map(move |seat| Some(seat.voice.place()? / rate_hz))
    }

    /// Applies from the next sample on.
    pub fn follow(&mut self, playable: &Playable, gesture: Gesture) {
        match gesture {
            Gesture::Press(note, velocity) => self.press(playable, note, velocity),
            Gesture::Release(notes) => self.lift(notes),
            Gesture::Choke(notes) => {
                self.waiting.retain(|&note| !notes.matches(note));
                (0..VOICES).for_each(|seat| {
                    if notes.matches(self.seats[seat].note) {
                        self.steal(playable, seat)
                    }
                });
            }
            Gesture::Express(notes, expression, value) => {
                let seats = self.seats[..VOICES].iter_mut().filter(|seat| notes.matches(seat.note));
                seats.for_each(|seat| seat.shape.set(expression, value));
            }
            Gesture::Control(leader, number @ (ALL_SOUND_OFF | ALL_NOTES_OFF | RESET), value) => {
                for channel in self.channels.led_by(leader) {
                    let notes = Address { channel: Some(channel), ..Address::default() };
                    match number {
                        ALL_SOUND_OFF => self.follow(playable, Gesture::Choke(notes)),
                        ALL_NOTES_OFF => self.lift(notes),
                        _ => self.channels.control(channel, number, value),
                    }
                }
            }
            Gesture::Control(channel, number, value) => {
                self.channels.control(channel, number, value)
            }
            Gesture::Bend(channel, bend) => self.channels.bend(channel, bend),
        }
        if !self.channels.is_pedal_down() {
            self.seats[..VOICES]
                .iter_mut()
                .filter(|seat| !seat.is_key_down)
                .for_each(|seat| seat.voice.envelope.release());
        }
    }

    /// Lets go of every key and pedal.
    pub fn release_all(&mut self) {
        self.waiting.clear();
        self.seats.iter_mut().for_each(|seat| seat.voice.envelope.release());
    }

    /// Starts, moves or ends what the editor plays.
    pub fn audition(&mut self, playable: &Playable, wanted: Option<Audition>) {
        let standing = self.audition.filter(|(_, stands)| *stands).map(|(audition, _)| audition);
        let Some(audition) = wanted else {
            self.audition.iter_mut().for_each(|(_, stands)| *stands = false);
            return self.seats[VOICES].voice.envelope.release();
        };
        let goes_on = wanted == standing
            || matches!((standing, audition), (Some(Audition::Moment(_)), Audition::Moment(_)));
        if !goes_on {
            self.steal(playable, VOICES);
        }
        self.audition = Some((audition, true));
        if !goes_on {
            let key = if let Audition::Key(key) = audition { key } else { playable.root() };
            self.start(VOICES, Address::midi(0, key), 1.0, key.into());
        }
    }

    /// To be called before another source takes the place of this one. Held notes start again in that.
    pub fn leave(&mut self, playable: &Playable) {
        for index in 0..=VOICES {
            let was_held = !self.seats[index].voice.envelope.is_released();
            self.steal(playable, index);
            let (playing, seat) = (self.playing_of(index), &mut self.seats[index]);
            if let Some(key) = seat.note.key.filter(|_| was_held) {
                seat.voice.start(key.into(), key, &playing);
            }
        }
    }

    /// Writes the next samples of the left and the right channel, which are equally long.
    pub fn process(&mut self, playable: &Playable, [left, right]: [&mut [f32]; 2]) {
        left.fill(0.0);
        right.fill(0.0);
        let count = self.tail_left.min(left.len());
        for (tail, output) in self.tails.iter_mut().zip([&mut *left, &mut *right]) {
            let length = tail.len();
            (self.tail_start..)
                .zip(&mut output[..count])
                .for_each(|(at, sample)| *sample = std::mem::take(&mut tail[at % length]));
        }
        (self.tail_start, self.tail_left) =
            ((self.tail_start + count) % self.tails[0].len(), self.tail_left - count);

        let held = self.held();
        (0..=VOICES).for_each(|seat| self.add(playable, seat, &held, [&mut *left, &mut *right]));
        // One sample at a time, since the next note cannot be foreseen.
        for (left, right) in left.iter_mut().zip(right) {
            if self.controls.limit || self.limiter.gain() < 1.0 {
                let mut pair = [*left, *right];
                self.limiter.apply(self.controls.limit, &mut pair, 2);
                [*left, *right] = pair;
            }
        }
    }

    fn add(
        &mut self,
        playable: &Playable,
        index: usize,
        held: &HeldNotes,
        output: [&mut [f32]; 2],
    ) {
        if self.seats[index].voice.envelope.is_over() {
            return;
        }
        let (playing, seat) = (self.playing_of(index), &mut self.seats[index]);
        let stage =
            Stage { playable, playing: &playing, controls: &self.controls, held, sinc: &self.sinc };
        let gain = 1.0 + playing.velocity * (seat.velocity * seat.velocity - 1.0);
        let shape = seat.shape.with(self.channels.shape(seat.note.channel, playing.bend_semitones));
        seat.voice.add(&stage, (gain, shape), output);
    }

    fn playing_of(&self, seat: usize) -> Playing {
        match self.audition {
            Some((Audition::Moment(position), _)) if seat == VOICES => {
                Playing { speed: 0.0, position, release_ms: SCRUB_RELEASE_MS, ..Playing::default() }
            }
            _ => self.playing,
        }
    }

    /// The keys that the transforms can tune to.
    fn held(&self) -> HeldNotes {
        let mut held = HeldNotes::default();
        let sounding = self.seats.iter().filter(|seat| !seat.voice.envelope.is_released());
        sounding.filter_map(|seat| seat.note.key).for_each(|key| held.apply(NoteEvent::On(key)));
        held
    }

    fn press(&mut self, playable: &Playable, note: Address, velocity: f32) {
        let Some(key) = note.key else { return };
        let mut from_pitch = f32::from(self.last_key.replace(key).unwrap_or(key));
        if self.playing.is_mono
            && let Some(newest) = self.newest()
        {
            let seat = &mut self.seats[newest];
            if seat.is_key_down && !seat.voice.envelope.is_released() {
                self.waiting.drain(..self.waiting.len().saturating_sub(MAX_WAITING - 1));
                self.waiting.push(std::mem::replace(&mut seat.note, note));
                seat.shape = Shape::default();
                return seat.voice.glide_to(key);
            }
            from_pitch = seat.voice.pitch();
            (0..VOICES).for_each(|seat| self.steal(playable, seat));
        }
        // A free voice, or else the faintest that is let go, the oldest that the pedal holds, or the oldest.
        let claim = |&index: &usize| {
            let Seat { voice: Voice { envelope, .. }, is_key_down, order, .. } = &self.seats[index];
            match envelope.is_released() {
                _ if envelope.is_over() => (0, 0),
                true => (1, envelope.level().to_bits().into()),
                false => (2 + u8::from(*is_key_down), *order),
            }
        };
        let index = (0..VOICES).min_by_key(claim).unwrap_or(0);
        self.steal(playable, index);
        self.start(
            index,
            note,
            if velocity.is_nan() { 0.0 } else { velocity.clamp(0.0, 1.0) },
            from_pitch,
        );
    }

    fn newest(&self) -> Option<usize> {
        (0..VOICES)
            .filter(|&index| !self.seats[index].voice.envelope.is_over())
            .max_by_key(|&index| self.seats[index].order)
    }

    fn start(&mut self, index: usize, note: Address, velocity: f32, from_pitch: f32) {
        self.started += 1;
        let (playing, seat) = (self.playing_of(index), &mut self.seats[index]);
        (seat.note, seat.velocity, seat.shape) = (note, velocity, Shape::default());
        (seat.is_key_down, seat.order) = (true, self.started);
        seat.voice.start(from_pitch, note.key.unwrap_or_default(), &playing);
    }

    /// A key that was pressed twice goes up twice, so that a note which overlaps its own key goes on.
    fn lift(&mut self, notes: Address) {
        let is_one = notes.key.is_some() && notes.channel.is_some();
        if let Some(index) =
            self.waiting.iter().position(|&note| notes.matches(note)).filter(|_| is_one)
        {
            self.waiting.remove(index);
            return;
        }
        self.waiting.retain(|&note| !notes.matches(note));
        loop {
            let is_down = |seat: &&mut Seat| {
                seat.is_key_down && !seat.voice.envelope.is_released() && notes.matches(seat.note)
            };
            let Some(seat) =
                self.seats[..VOICES].iter_mut().filter(is_down).min_by_key(|seat| seat.order)
            else {
                return;
            };
            match self.waiting.pop().and_then(|note| Some((note, note.key?))) {
                Some((note, key)) => {
                    (seat.note, self.last_key) = (note, Some(key));
                    seat.voice.glide_to(key);
                }
                None => seat.is_key_down = false,
            }
            if is_one {
                return;
            }
        }
    }

    /// Frees a voice at once. Its fade is made ahead, and waits in the tails.
    fn steal(&mut self, playable: &Playable, index: usize) {
        if self.seats[index].voice.place().is_some() {
            let [mut left, mut right] = std::mem::take(&mut self.fading);
            left.fill(0.0);
            right.fill(0.0);
            self.add(playable, index, &self.held(), [&mut left, &mut right]);
            self.fading = [left, right];
            for (tail, fading) in self.tails.iter_mut().zip(&self.fading) {
                let length = tail.len();
                for (offset, sample) in fading.iter().enumerate() {
                    let gain = 0.5 + 0.5 * phasor(0.5 * offset as f32 / length as f32).re;
                    tail[(self.tail_start + offset) % length] += gain * sample;
                }
            }
            self.tail_left = self.tails[0].len();
        }
        self.seats[index].voice.envelope = Envelope::OVER;
    }
}
