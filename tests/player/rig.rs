//! Sounds, and the way through the Player.

use std::convert::Infallible;

use partialis::Settings;
use partialis::player::{Address, Gesture, Playable, Player, Playing, Source, StoredSound};
use partialis::transform::Control;

use crate::signals::*;

pub const ROOT: u8 = 57;

pub fn analysed(channels: &[&[f32]]) -> StoredSound {
    let audio = (channels.iter().map(|it| it.to_vec()).collect(), RATE_HZ as u32);
    Source::analyse("Test", audio, &Settings::default(), &|_| true).unwrap().sound
}

pub fn ready(sound: StoredSound) -> Playable {
    Playable::new(sound, RATE_HZ, &|_| true).unwrap()
}

pub fn rooted(audio: &[f32]) -> Playable {
    let mut sound = analysed(&[audio]);
    sound.root = Some(ROOT);
    ready(sound)
}

/// Tones of amplitude 0.1 that fade in and out.
pub fn held(length_s: f64, frequencies_hz: &[f64]) -> Vec<f32> {
    sum(frequencies_hz
        .iter()
        .map(|&hz| partial(length_s, |time_s| (hz, 0.1 * gate(time_s, 0.0, length_s)))))
}

pub fn press(time_s: f64, key: u8) -> (f64, Gesture) {
    (time_s, Gesture::Press(Address::midi(0, key), 1.0))
}

pub fn lift(time_s: f64, key: u8) -> (f64, Gesture) {
    (time_s, Gesture::Release(Address::midi(0, key)))
}

/// A Player with controls of both tables from text such as "speed=0 pitch=7".
pub fn player(text: &str) -> Player {
    let mut player = Player::new(RATE_HZ);
    for (id, value) in text.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
        match (Playing::CONTROLS.iter().find(|it| it.id == id), Control::find(id)) {
            (Some(own), None) => own.set(&mut player.playing, own.parse(value).unwrap()),
            (None, Some(shared)) => shared.set(&mut player.controls, shared.parse(value).unwrap()),
            _ => panic!("{id} is in both tables or in neither"),
        }
    }
    player
}

/// Both channels, until the notes that are held at `end_s` have ended.
pub fn stereo(
    playable: &Playable,
    text: &str,
    gestures: &[(f64, Gesture)],
    end_s: f64,
) -> [Vec<f32>; 2] {
    let mut audio = [Vec::new(), Vec::new()];
    let keep = |block: [&[f32]; 2]| {
        audio.iter_mut().zip(block).for_each(|(all, samples)| all.extend(samples));
        Ok::<_, Infallible>(())
    };
    player(text).perform(playable, (gestures, end_s), keep).unwrap();
    audio
}

pub fn mono(playable: &Playable, text: &str, gestures: &[(f64, Gesture)], end_s: f64) -> Vec<f32> {
    let [left, _] = stereo(playable, text, gestures, end_s);
    left
}

/// The next samples of the left channel.
pub fn next(player: &mut Player, playable: &Playable, length_s: f64) -> Vec<f32> {
    let [mut left, mut right] = [(); 2].map(|()| vec![0.0; samples(length_s)]);
    player.process(playable, [&mut left, &mut right]);
    left
}

/// The largest third difference, which a click raises far above that of low tones.
pub fn roughness(audio: &[f32]) -> f32 {
    audio.windows(4).map(|x| (x[0] - 3.0 * x[1] + 3.0 * x[2] - x[3]).abs()).fold(0.0, f32::max)
}

/// Short bursts of noise.
pub fn strikes(length_s: f64, times_s: &[f64]) -> Vec<f32> {
    let level = |n: usize| {
        let since_s =
            times_s.iter().map(|time_s| n as f64 / RATE_HZ - time_s).filter(|&it| it >= 0.0);
        since_s.map(|since_s| (-since_s / 0.004).exp()).sum::<f64>() as f32
    };
    noise(length_s, 0.5).iter().enumerate().map(|(n, sample)| sample * level(n)).collect()
}
