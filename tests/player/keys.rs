//! What keys, wheels, pedals and the transforms do.

use partialis::player::{Address, Expression, Gesture, VOICES};

use crate::measure::*;
use crate::rig::*;
use crate::signals::*;

#[test]
fn the_root_plays_the_recording_in_both_channels_and_from_any_position() {
    let left = sum([chord(1.5, &[57.0, 64.0]), strikes(1.5, &[0.0, 0.6]), noise(1.5, 0.01)]);
    let right = sum([chord(1.5, &[57.0, 61.0]), strikes(1.5, &[0.3])]);
    let playable = ready(analysed(&[&left, &right]));
    let key = [press(0.0, playable.root())];
    for (output, recording) in stereo(&playable, "", &key, 1.6).iter().zip([&left, &right]) {
        assert!(error_db(&output[..recording.len()], recording) < -90.0);
        assert!(rms(&output[recording.len()..]) < 1e-6);
    }
    let late = mono(&playable, "position=0.4", &key, 0.6);
    let start = (0.4 * playable.duration_s() * RATE_HZ / 256.0).round() as usize * 256;
    assert!(error_db(between(&late, 0.01, 0.5), between(&left[start..], 0.01, 0.5)) < -90.0);
}

#[test]
fn the_root_is_the_note_that_is_heard() {
    for pitch in [33.2, 52.0, 70.7, 88.0] {
        assert_eq!(ready(analysed(&[&chord(1.2, &[pitch])])).root(), pitch.round() as u8);
    }
}

#[test]
fn other_keys_land_within_a_cent_at_any_speed() {
    let harmonics = [221.3, 442.6, 663.9];
    let playable = rooted(&held(2.0, &harmonics));
    for (key, text) in [
        (21, ""),
        (45, "speed=0 position=0.5"),
        (58, "speed=-0.7"),
        (64, "speed=1.3"),
        (81, "speed=0.1 position=0.3"),
        (105, ""),
    ] {
        let output = mono(&playable, text, &[press(0.0, key)], 1.3);
        let expected =
            harmonics.map(|hz| transposed(hz, 100.0 * (f64::from(key) - f64::from(ROOT))));
        assert_tones(&format!("key {key} {text}"), between(&output, 0.4, 1.2), &expected);
    }
}

#[test]
fn a_note_starts_on_its_own_sample_with_its_velocity() {
    let playable = rooted(&sum([held(0.5, &[220.0]), strikes(0.5, &[0.0])]));
    let first = mono(&playable, "", &[press(0.0, 62)], 0.4);
    let soft = |time_s| (time_s, Gesture::Press(Address::midi(0, 62), 0.5));
    for (text, gain) in [("", 0.25), ("velocity=0", 1.0)] {
        let late = mono(&playable, text, &[soft(1_237.0 / RATE_HZ)], 0.5);
        let expected: Vec<_> = between(&first, 0.0, 0.3).iter().map(|it| gain * it).collect();
        assert!(rms(&late[..1_237]) == 0.0 && rms(&late[1_237..1_250]) > 0.01);
        assert!(error_db(between(&late[1_237..], 0.0, 0.3), &expected) < -100.0);
    }
}

#[test]
fn wheels_and_expressions_reach_only_their_notes() {
    let playable = rooted(&held(1.2, &[220.0]));
    let (low, high) =
        (Address::midi(1, ROOT), Address { id: Some(7), ..Address::midi(2, ROOT + 12) });
    let zone =
        [(101, 0), (100, 6), (6, 15)].map(|(number, value)| Gesture::Control(0, number, value));
    let by_id = Address { id: Some(7), ..Address::default() };
    let cases: [(&str, &[Gesture], [f64; 2]); 5] = [
        ("", &[Gesture::Bend(1, 8_191)], [200.0, 0.0]),
        ("bend-range=12", &[Gesture::Bend(2, -2_048)], [0.0, -300.0]),
        ("", &[Gesture::Express(by_id, Expression::Tuning, 0.5)], [0.0, 50.0]),
        (
            "",
            &[zone[0], zone[1], zone[2], Gesture::Bend(1, -1_024), Gesture::Bend(0, 8_191)],
            [-400.0, 200.0],
        ),
        ("pitch=3 fine=10", &[], [310.0, 310.0]),
    ];
    for (text, gestures, [low_cents, high_cents]) in cases {
        let keys = [(0.0, Gesture::Press(low, 1.0)), (0.0, Gesture::Press(high, 1.0))];
        let all: Vec<_> = keys.into_iter().chain(gestures.iter().map(|&it| (0.2, it))).collect();
        let output = mono(&playable, text, &all, 1.0);
        assert_tones(
            text,
            between(&output, 0.4, 0.9),
            &[transposed(220.0, low_cents), transposed(440.0, high_cents)],
        );
        assert!(roughness(between(&output, 0.1, 0.9)) < 3e-4);
    }
}

#[test]
fn expressions_set_level_place_brightness_and_vibrato() {
    let playable = rooted(&held(1.2, &[220.0, 880.0]));
    let shaped = |expression, value| {
        let shape = (0.1, Gesture::Express(Address::midi(0, ROOT), expression, value));
        stereo(&playable, "", &[press(0.0, ROOT), shape], 1.0)
            .map(|it| between(&it, 0.3, 0.9).to_vec())
    };
    for (expression, value, hz, expected_db) in [
        (Expression::Volume, 0.5, 220.0, [-26.0; 2]),
        (Expression::Pressure, 1.0, 220.0, [-14.0; 2]),
        (Expression::Swell, 0.5, 220.0, [-32.0; 2]),
        (Expression::Pan, 0.5, 220.0, [-23.0, -18.2]),
        (Expression::Brightness, 1.0, 220.0, [-20.0; 2]),
        (Expression::Brightness, -1.0, 880.0, [-28.0; 2]),
    ] {
        for (channel, expected_db) in shaped(expression, value).iter().zip(expected_db) {
            assert_near(&format!("{expression:?}"), level_db(channel, hz), expected_db, 0.15);
        }
    }
    let (_, swing) = centre_and_swing(&pitch_contour(&shaped(Expression::Vibrato, 1.0)[0], 880.0));
    assert_near("vibrato", swing, 50.0, 5.0);
}

#[test]
fn the_envelope_takes_its_times_and_the_pedal_holds_it() {
    let playable = rooted(&held(3.0, &[1_000.0]));
    let pedal = |time_s, value| (time_s, Gesture::Control(0, 64, value));
    let gestures = [press(0.0, ROOT), pedal(1.0, 127), lift(1.2, ROOT), pedal(2.0, 0)];
    let output = mono(
        &playable,
        "attack-ms=400 decay-ms=400 sustain-level=0.5 release-ms=500",
        &gestures,
        2.0,
    );
    for (time_s, expected) in
        [(0.2, 0.5), (0.39, 0.975), (0.6, 0.5625), (0.9, 0.5), (1.9, 0.5), (2.25, 0.0625)]
    {
        let level = rms(between(&output, time_s - 0.005, time_s + 0.005)) * 2_f64.sqrt() / 0.1;
        assert_near(&format!("at {time_s} s"), level, expected, 0.01);
    }
    assert_near("length", output.len() as f64 / RATE_HZ, 2.5, 0.003);
}

#[test]
fn a_key_glides_from_the_last_and_mono_goes_on_in_the_sound() {
    // The sound's level tells how far it has been played.
    let playable = rooted(&partial(2.5, |time_s| (880.0, 0.1 * time_s * gate(time_s, 0.0, 2.5))));
    let gestures = [press(0.0, ROOT), press(0.5, ROOT + 12), lift(1.5, ROOT + 12)];
    let output = mono(&playable, "mono=on key-glide-ms=400", &gestures, 2.3);
    for (time_s, expected_cents) in
        [(0.4, 0.0), (0.7, 600.0), (1.2, 1_200.0), (1.6, 900.0), (2.1, 0.0)]
    {
        let (part, hz) =
            (between(&output, time_s - 0.005, time_s + 0.005), transposed(880.0, expected_cents));
        assert_near(&format!("at {time_s} s"), cents(frequency_hz(part, hz), hz), 0.0, 20.0);
        assert_near("level", rms(part) * 2_f64.sqrt(), 0.1 * time_s, 0.004);
    }
    let chord = mono(&playable, "key-glide-ms=100", &gestures[..2], 1.2);
    assert!([880.0, 1_760.0].iter().all(|&hz| level_db(between(&chord, 0.8, 1.2), hz) > -30.0));
}

#[test]
fn a_key_that_overlaps_itself_plays_both_notes_whole() {
    let playable = rooted(&held(2.0, &[220.0]));
    let output = mono(
        &playable,
        "release-ms=0",
        &[press(0.0, ROOT), press(0.5, ROOT), lift(0.5, ROOT), lift(1.0, ROOT)],
        1.0,
    );
    assert_near("the second", level_db(between(&output, 0.6, 0.95), 220.0), -20.0, 0.1);
}

#[test]
fn a_note_of_no_length_plays_its_release() {
    let playable = rooted(&held(2.0, &[220.0]));
    for text in ["release-ms=20000", "release-ms=20000 position=0.3"] {
        let output = mono(&playable, text, &[press(0.0, ROOT), lift(0.0, ROOT)], 0.3);
        assert_near(text, level_db(between(&output, 0.1, 0.3), 220.0), -20.3, 0.2);
    }
}

#[test]
fn a_zones_first_channel_ends_the_notes_of_all() {
    let playable = rooted(&held(2.0, &[220.0]));
    let control = |time_s, number, value| (time_s, Gesture::Control(0, number, value));
    for (members, number, is_ended) in [(15, 120, true), (15, 123, true), (2, 123, false)] {
        let zone = [control(0.0, 101, 0), control(0.0, 100, 6), control(0.0, 6, members)];
        let rest = [(0.0, Gesture::Press(Address::midi(3, ROOT), 1.0)), control(0.2, number, 0)];
        let output = mono(&playable, "", &[&zone[..], &rest].concat(), 1.0);
        assert_eq!(level_db(between(&output, 0.6, 0.9), 220.0) < -100.0, is_ended);
    }
}

#[test]
fn the_seventeenth_note_takes_the_oldest_voice_without_a_click() {
    let playable = rooted(&held(3.0, &[220.0]));
    let keys: Vec<_> = (0..=VOICES as u8)
        .map(|n| press(if n < 16 { 0.01 * f64::from(n) } else { 1.0013 }, 45 + n))
        .collect();
    let output = mono(&playable, "position=0.1", &keys, 2.4);
    let levels_db: Vec<_> =
        (45..=61).map(|key| level_db(between(&output, 1.2, 2.4), note_hz(key))).collect();
    assert!(
        levels_db[0] < -60.0 && levels_db[1..].iter().all(|it| (it + 20.0).abs() < 0.5),
        "{levels_db:?}"
    );
    // Cutting one of these tones off would give about 0.1.
    assert!(roughness(between(&output, 0.9, 1.2)) < 1e-3);
}

#[test]
fn the_noise_moves_with_the_key_at_its_own_level() {
    let mut random = fastrand::Rng::with_seed(2);
    let band = sum((0..900).map(|_| {
        let (hz, delay) = (2_000.0 + 2_000.0 * random.f64(), random.usize(..4_800));
        partial(1.1, |_| (hz, 0.004))[delay..][..samples(1.0)].to_vec()
    }));
    let playable = rooted(&band);
    let level_in = |audio: &[f32], low_hz: f64, high_hz: f64| {
        let levels = (0..200).map(|n| {
            component(audio, low_hz + (high_hz - low_hz) * f64::from(n) / 200.0).norm_sqr()
        });
        db((levels.sum::<f64>() / 200.0).sqrt())
    };
    for (key, text, ratio) in
        [(ROOT + 12, "", 2.0), (ROOT - 12, "", 0.5), (ROOT, "speed=0 position=0.5", 1.0)]
    {
        let output = mono(&playable, text, &[press(0.0, key)], 0.9);
        let output = between(&output, 0.1, 0.9);
        assert_near("level", db(rms(output) / rms(&band)), 0.0, 1.5);
        let inside_db = level_in(output, 2_100.0 * ratio, 3_900.0 * ratio);
        assert!(
            level_in(output, 4_400.0 * ratio, 8_000.0 * ratio).max(level_in(
                output,
                500.0 * ratio,
                1_700.0 * ratio
            )) < inside_db - 35.0
        );
    }
    // Three octaves up it lies mostly beyond Nyquist, and must not come back down.
    let high = mono(&playable, "", &[press(0.0, ROOT + 36)], 0.9);
    assert!(
        level_in(between(&high, 0.1, 0.9), 500.0, 12_000.0)
            < level_in(&band, 2_100.0, 3_900.0) - 45.0
    );
}

#[test]
fn formants_can_stay_where_they_are() {
    let resonance = |hz: f64| 0.1 / (1.0 + ((hz - 1_320.0) / 300.0).powi(2)) + 0.002;
    let vowel = sum((1..=30)
        .map(|k| 110.0 * f64::from(k))
        .map(|hz| partial(1.0, |time_s| (hz, resonance(hz) * gate(time_s, 0.0, 1.0)))));
    let playable = rooted(&vowel);
    let ratio = transposed(1.0, 700.0);
    for (text, expected_hz) in [("", 1_320.0 * ratio), ("keep-formants=on", 1_320.0)] {
        let output = mono(&playable, text, &[press(0.0, ROOT + 7)], 0.9);
        let harmonics = (1..=20).map(|k| 110.0 * ratio * f64::from(k));
        let loudest_hz =
            harmonics.max_by_key(|&hz| (100.0 * level_db(between(&output, 0.3, 0.8), hz)) as i64);
        assert_near(text, loudest_hz.unwrap(), expected_hz, 10.0);
    }
}

#[test]
fn the_transforms_act_on_each_note_as_it_is_played() {
    let playable = rooted(&chord(1.6, &[57.0]));
    let up = |semitones: f64| transposed(220.0, 100.0 * semitones);
    for (text, present_hz, absent_hz) in [
        ("shift-hz=50", up(4.0) + 50.0, up(4.0)),
        ("snap=1 harmonics=on key=D scale=octaves", up(5.0), up(4.0)),
        ("shift-c-sharp=-1", up(3.0), up(4.0)),
        ("voice-1=2 key=A scale=major", up(7.0), up(8.0)),
        ("strongest=1", up(4.0), up(16.0)),
        ("pitch=12 high-hz=400", up(16.0), up(4.0)),
    ] {
        let output = mono(&playable, text, &[press(0.0, ROOT + 4)], 1.3);
        let [present_db, absent_db] =
            [present_hz, absent_hz].map(|hz| level_db(between(&output, 0.6, 1.2), hz));
        assert!(present_db > -32.0 && absent_db < -55.0, "{text}: {present_db} and {absent_db} dB");
    }
    let loud = mono(&playable, "gain=24 limit=on", &[press(0.0, ROOT), press(0.0, ROOT + 4)], 1.3);
    assert_near(
        "limited",
        loud.iter().fold(0.0, |peak, it| it.abs().max(peak)).into(),
        0.966,
        0.001,
    );
}
