//! Speed, position and the loop.

use crate::measure::*;
use crate::rig::*;
use crate::signals::*;

/// Rises by an octave in each of its two seconds, so that its pitch tells the time.
fn sweep() -> Vec<f32> {
    partial(2.0, |time_s| (500.0 * time_s.exp2(), 0.1 * gate(time_s, 0.0, 2.0)))
}

#[track_caller]
fn assert_at(output: &[f32], time_s: f64, expected_s: f64) {
    let found_hz =
        frequency_hz(between(output, time_s - 0.004, time_s + 0.004), 500.0 * expected_s.exp2());
    assert_near(&format!("at {time_s} s"), (found_hz / 500.0).log2(), expected_s, 0.012);
}

#[test]
fn speed_is_apart_from_pitch_and_may_be_zero_or_backwards() {
    let playable = rooted(&sweep());
    for (text, start_s, speed) in [
        ("speed=0.25", 0.0, 0.25),
        ("speed=2", 0.0, 2.0),
        ("speed=0 position=0.6", 1.2, 0.0),
        ("speed=-1", 2.0, -1.0),
        ("speed=-0.5 position=0.5", 1.0, -0.5),
    ] {
        let output = mono(&playable, text, &[press(0.0, ROOT)], 1.0);
        [0.4, 0.9]
            .into_iter()
            .for_each(|time_s| assert_at(&output, time_s, start_s + speed * time_s));
    }
}

#[test]
fn backwards_at_the_root_it_is_the_recording_reversed() {
    let recording = sum([chord(1.0, &[57.0]), strikes(1.0, &[0.3, 0.6]), noise(1.0, 0.01)]);
    let playable = rooted(&recording);
    let end = (playable.duration_s() * RATE_HZ / 256.0).round() as usize * 256;
    let output = mono(&playable, "speed=-1", &[press(0.0, ROOT)], 1.1);
    let reversed: Vec<_> = output[..=end].iter().rev().copied().collect();
    assert!(error_db(between(&reversed, 0.0, 0.95), between(&recording, 0.0, 0.95)) < -60.0);
}

#[test]
fn the_start_of_the_sound_is_crossed_without_a_click() {
    let faded = partial(0.5, |time_s| (220.0, 0.3 * (time_s.min(0.5 - time_s) / 0.02).min(1.0)));
    let trimmed = between(&faded, 0.101, 0.5).to_vec();
    for recording in [faded, trimmed] {
        let playable = rooted(&recording);
        for key in [ROOT, ROOT - 12] {
            let output = mono(&playable, "speed=-1 position=0.5", &[press(0.0, key)], 0.5);
            assert!(roughness(&output) < 3e-3, "{key}: {}", roughness(&output));
        }
    }
}

#[test]
fn the_position_moves_a_held_note_without_a_click() {
    let (playable, mut player) = (rooted(&sweep()), player("speed=0 position=0.1"));
    player.follow(&playable, press(0.0, ROOT).1);
    let mut output = Vec::new();
    for position in [0.1, 0.45, 0.2] {
        player.playing.position = position;
        output.extend(next(&mut player, &playable, 0.2));
        assert_at(&output, output.len() as f64 / RATE_HZ - 0.05, 2.0 * f64::from(position));
    }
    assert!(roughness(&output[1_000..]) < 2e-3);
    assert!(
        contour(&output[1_000..], rms)
            .iter()
            .all(|level| (db(level * 2_f64.sqrt()) + 20.0).abs() < 0.5)
    );
}

#[test]
fn attacks_stay_sharp_single_and_in_time_at_any_key_and_speed() {
    let playable = rooted(&strikes(1.0, &[0.2, 0.6]));
    for (key, speed) in [(ROOT + 7, 1.0), (ROOT - 7, 1.0), (ROOT, 0.3), (ROOT + 3, 2.0)] {
        let output = mono(&playable, &format!("speed={speed}"), &[press(0.0, key)], 1.0 / speed);
        let energy = |audio: &[f32]| rms(audio).powi(2) * audio.len() as f64;
        let struck: f64 = [0.2, 0.6]
            .map(|it| energy(between(&output, it / speed - 0.003, it / speed + 0.025)))
            .iter()
            .sum();
        assert!(
            struck > 0.98 * energy(&output),
            "key {key} at speed {speed}: {}",
            struck / energy(&output)
        );
    }
}

#[test]
fn a_loop_has_no_seam_and_keeps_its_length() {
    // A decaying note that drifts in pitch: the loop's ends differ in level, frequency and phase.
    let harmonic = |k: f64| {
        partial(2.0, |time_s| {
            (k * (301.7 + 2.0 * time_s), 0.1 / k * (-0.3 * time_s).exp() * gate(time_s, 0.0, 2.0))
        })
    };
    let playable = rooted(&sum([1.0, 2.0, 3.0].map(harmonic)));
    for (text, key, speed) in [
        ("loop=on", ROOT, 1.0),
        ("loop=on speed=-1 position=0.5", ROOT, 1.0),
        ("loop=on speed=2", ROOT + 5, 2.0),
    ] {
        let output = mono(&playable, text, &[press(0.0, key)], 5.0);
        let output = between(&output, 0.6, 5.0);
        assert!(roughness(output) < 4e-4, "{text}");
        for k in [1.0, 3.0] {
            let hz = transposed(k * 303.4, 100.0 * f64::from(key - ROOT));
            let levels_db = contour(output, |part| level_db(part, hz));
            let steepest_db =
                levels_db.windows(2).map(|it| (it[1] - it[0]).abs()).fold(0.0, f64::max);
            // A crossfade would let each harmonic cancel itself at some seam.
            assert!(steepest_db < 0.12 * speed, "{text}: {steepest_db} dB in 5 ms");
            let period = (200.0 * 0.35 * playable.duration_s() / speed * 4.0).round() as usize;
            assert!(
                levels_db.iter().zip(&levels_db[period..]).all(|(a, b)| (a - b).abs() < 0.15),
                "{text}"
            );
        }
    }
}

#[test]
fn partials_of_one_pitch_turn_into_each_other_across_a_seam_though_their_tracks_differ() {
    let note = |start_s: f64, hz: f64| {
        partial(2.0, move |time_s| (hz, 0.1 * gate(time_s, start_s, start_s + 0.9)))
    };
    let playable = rooted(&sum([note(0.0, 440.0), note(1.1, 443.0), noise(2.0, 0.002)]));
    let output = mono(
        &playable,
        "loop=on loop-start=0.2 loop-end=0.8 loop-fade-ms=400",
        &[press(0.0, ROOT)],
        3.2,
    );
    for seam_s in [1.6, 2.8] {
        let levels_db =
            contour(between(&output, seam_s - 0.25, seam_s + 0.25), |part| level_db(part, 441.5));
        assert!(levels_db.iter().all(|it| (it + 20.0).abs() < 0.3), "{levels_db:?}");
    }
}
