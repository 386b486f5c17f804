//! Each edit is heard, also by a note that is playing, and reaches the exported tracks.

use partialis::player::{Adjustment, Playable, SoundError, StoredSound, Stroke};
use partialis::synthesis::synthesize;

use crate::measure::*;
use crate::rig::*;
use crate::signals::*;

/// The strands near a frequency.
fn near(sound: &StoredSound, hz: f32) -> Vec<usize> {
    let tracks = sound.tracks().tracks;
    let is_near = |points: &[partialis::model::Breakpoint]| {
        (points[points.len() / 2].frequency_hz / hz - 1.0).abs() < 0.02
    };
    tracks.iter().filter(|track| is_near(&track.points)).map(|track| track.id as usize).collect()
}

fn two_tones() -> Playable {
    rooted(&held(1.0, &[300.0, 1_000.0]))
}

#[test]
fn each_edit_is_heard_and_exported_and_leaves_the_rest_alone() {
    let playable = two_tones();
    let (sound, none) = (&playable.sound, Adjustment::default());
    let upper = near(sound, 1_000.0);
    let adjusted = |adjustment| sound.adjusted(&upper, adjustment).unwrap();
    let line = Stroke { points: &[(0.2, 500.0), (1.7, 500.0)], amplitude: 0.05 };
    // Each with a frequency, and its level early and late. Silence is any level under -65 dB.
    const OFF: f64 = -65.0;
    let cases = [
        ("erase", sound.erased(&upper), 1_000.0, [OFF, OFF]),
        ("gain", adjusted(Adjustment { gain_db: -9.0, ..none }), 1_000.0, [-29.0, OFF]),
        (
            "transpose",
            adjusted(Adjustment { semitones: 7.0, ..none }),
            transposed(1_000.0, 700.0),
            [-20.0, OFF],
        ),
        ("move", adjusted(Adjustment { move_s: 0.9, ..none }), 1_000.0, [OFF, -20.0]),
        ("stretch", adjusted(Adjustment { stretch: 1.9, ..none }), 1_000.0, [-20.0, -20.0]),
        ("paste", sound.pasted(&sound.copied(&upper), 1.05).unwrap().0, 1_000.0, [-20.0, -20.0]),
        ("draw", sound.drawn(&line).unwrap().0, 500.0, [-26.0, -26.0]),
    ];
    for (name, edited, hz, expected_db) in cases {
        let mut exported =
            synthesize(&edited.tracks(), RATE_HZ, &Default::default(), 1.0).unwrap().remove(0);
        exported.resize(samples(2.0), 0.0);
        for output in [mono(&playable.edited(edited), "", &[press(0.0, ROOT)], 2.0), exported] {
            for ((start_s, end_s), expected_db) in
                [(0.3, 0.7), (1.25, 1.65)].into_iter().zip(expected_db)
            {
                let part = between(&output, start_s, end_s);
                assert_near(name, level_db(part, hz).max(OFF), expected_db, 0.15);
                assert!(
                    expected_db == OFF || cents(frequency_hz(part, hz), hz).abs() < 0.3,
                    "{name}"
                );
            }
            assert_near("the other tone", level_db(between(&output, 0.3, 0.7), 300.0), -20.0, 0.05);
        }
    }
}

#[test]
fn a_playing_note_takes_up_edits_and_solos_without_a_click() {
    let plain = rooted(&held(3.0, &[300.0, 1_000.0]));
    let upper = near(&plain.sound, 1_000.0);
    let lowered = plain
        .sound
        .adjusted(&upper, Adjustment { semitones: -12.0, move_s: 0.1234, ..Adjustment::default() });
    let steps: [(Playable, &[f64]); 5] = [
        (plain.clone(), &[300.0, 1_000.0]),
        (plain.edited(plain.sound.erased(&upper)), &[300.0]),
        (plain.clone(), &[300.0, 1_000.0]),
        (plain.edited(lowered.unwrap()), &[300.0, 500.0]),
        (plain.soloed(&upper), &[1_000.0]),
    ];
    let (mut player, mut output) = (player(""), Vec::new());
    player.follow(&plain, press(0.0, ROOT).1);
    for (playable, tones_hz) in &steps {
        output.extend(next(&mut player, playable, 0.5));
        assert_tones("after an edit", &output[output.len() - samples(0.25)..], tones_hz);
    }
    assert!(roughness(&output[samples(0.1)..]) < 2e-3);
}

#[test]
fn a_held_note_starts_again_in_another_sound_without_a_click() {
    let (first, second, mut player) = (two_tones(), rooted(&held(1.0, &[450.0])), player(""));
    player.follow(&first, press(0.0, ROOT).1);
    let mut output = next(&mut player, &first, 0.3003);
    player.leave(&first);
    output.extend(next(&mut player, &second, 0.8));
    assert_tones("the new sound", between(&output, 0.6, 1.0), &[450.0]);
    assert!(roughness(&output[samples(0.1)..]) < 2e-3);
}

#[test]
fn edits_stop_at_the_start_and_are_refused_beyond_five_minutes() {
    let sound = two_tones().sound;
    let moved = |move_s| sound.adjusted(&[0], Adjustment { move_s, ..Adjustment::default() });
    assert_eq!(moved(-5.0).unwrap().span_s(&[0]).unwrap().start, 0.0);
    assert!(moved(298.0).is_ok() && matches!(moved(300.0), Err(SoundError::TooLong(_))));
    assert!(matches!(sound.pasted(&sound.copied(&[0]), 299.9), Err(SoundError::TooLong(_))));
}
