//! What needs this crate's allocation trap, or a look inside.

use assert_no_alloc::{assert_no_alloc, violation_count};

use super::*;
use crate::formats::preset::Preset;

fn random_gesture(random: &mut fastrand::Rng) -> Gesture {
    let note = Address::midi(random.u8(..3), [0, 127, 40, 57, 60, 64, 90][random.usize(..7)]);
    let value = [f32::NAN, f32::INFINITY, -1e9, 0.0, 0.7, 1.0][random.usize(..6)];
    let expressions = [
        Expression::Tuning,
        Expression::Volume,
        Expression::Pan,
        Expression::Brightness,
        Expression::Vibrato,
    ];
    match random.u8(..12) {
        0..5 => Gesture::Press(note, value),
        5..7 => Gesture::Release(note),
        7 => Gesture::Choke(note),
        8 => Gesture::Express(note, expressions[random.usize(..5)], value),
        9 => Gesture::Bend(random.u8(..16), random.i16(-8192..8192)),
        _ => Gesture::Control(
            random.u8(..3),
            [1, 6, 11, 64, 74, 100, 101, 121, 128][random.usize(..9)],
            random.u8(..8) * 18,
        ),
    }
}

/// Every preset meets random controls and gestures, and block sizes change no sample of that.
#[test]
fn any_playing_is_finite_allocates_nothing_and_ignores_block_sizes() {
    for (rate_hz, presets) in [(8_000.0, usize::MAX), (44_100.0, 3), (192_000.0, 1)] {
        let playable = Playable::new(FactorySound::ALL[1].sound(), rate_hz, &|_| true).unwrap();
        let mut players = [(); 2].map(|()| Player::new(rate_hz));
        let mut random = fastrand::Rng::with_seed(3);
        let mut outputs = [(); 2].map(|()| [vec![0.0; 2_000], vec![0.0; 2_000]]);
        let mut peak = 0.0_f32;
        for preset in Preset::factory().into_iter().rev().take(presets) {
            for _ in 0..12 {
                let mut playing = Playing::default();
                for control in Playing::CONTROLS {
                    let ((min, max), share) =
                        (control.range(), [0.0, 1.0, random.f32()][random.usize(..3)]);
                    if random.bool() {
                        control.set(&mut playing, min + share * (max - min));
                    }
                }
                let gestures = [(); 4].map(|()| random_gesture(&mut random));
                let limit = random.bool();
                for ((player, [left, right]), block) in
                    players.iter_mut().zip(&mut outputs).zip([2_000, random.usize(1..300)])
                {
                    assert_no_alloc(|| {
                        (player.playing, player.controls, player.controls.limit) =
                            (playing, preset.controls, limit);
                        gestures.into_iter().for_each(|gesture| player.follow(&playable, gesture));
                        left.chunks_mut(block)
                            .zip(right.chunks_mut(block))
                            .for_each(|(left, right)| player.process(&playable, [left, right]));
                    });
                }
                assert!(outputs[0] == outputs[1], "{} at {rate_hz} Hz: {playing:?}", preset.name);
                assert!(
                    outputs[0].iter().flatten().all(|sample| sample.abs() < 100.0),
                    "{}",
                    preset.name
                );
                peak = outputs[0][0].iter().fold(peak, |peak, sample| peak.max(*sample));
            }
        }
        assert!(peak > 0.05, "{peak}");
    }
    assert_eq!(violation_count(), 0);
}

/// A resampler that is late by part of a sample would leave the partials in the residual.
#[test]
fn the_residual_stays_as_faint_at_any_rate() {
    let level_db = |rate_hz: f64| {
        let playable = Playable::new(FactorySound::ALL[2].sound(), rate_hz, &|_| true).unwrap();
        let samples =
            playable.residual.samples(0, (0.2 * rate_hz) as i64, rate_hz as usize).unwrap();
        10.0 * (samples.iter().map(|it| it * it).sum::<f32>() / rate_hz as f32).log10()
    };
    for rate_hz in [48_000.0, 44_100.0, 22_050.0, 37_801.0, 96_000.0] {
        assert!(level_db(rate_hz) < -85.0, "{rate_hz} Hz: {}", level_db(rate_hz));
    }
}

#[test]
fn each_factory_sound_is_heard_at_its_root() {
    for factory in FactorySound::ALL {
        let playable = Playable::new(factory.sound(), 48_000.0, &|_| true).unwrap();
        let off = playable.hearing.root_pitch - f32::from(playable.root());
        assert!((off - 12.0 * (off / 12.0).round()).abs() < 0.05, "{}: {off}", factory.name);
    }
}
