//! Added voices.

use partialis::model::Quality;
use partialis::transform::NoteEvent;

use crate::measure::*;
use crate::signals::*;

fn sounds(audio: &[f32], key: u8) -> bool {
    level_db(audio, note_hz(key)) > db(0.1) - 15.0
}

#[test]
fn a_third_is_major_or_minor_as_the_scale_has_it() {
    let input = sum([played(2.0, (0.1, 0.9), |_| 62.0), played(2.0, (1.0, 1.8), |_| 64.0)]);
    let output =
        render(&input, "key=D scale=major voice-1=2 voice-2=-3 voice-3=4 voice-3-level=off");
    for (part, keys) in
        [(between(&output, 0.2, 0.8), [57, 62, 66]), (between(&output, 1.1, 1.7), [59, 64, 67])]
    {
        assert_eq!((50..=68).filter(|&key| sounds(part, key)).collect::<Vec<_>>(), keys);
    }
}

#[test]
fn midi_voices_sing_the_held_keys_and_stop_with_them() {
    let input = played(2.5, (0.1, 2.4), |_| 60.3);
    let mut cues = vec![(0.0, set("harmony-midi=on"))];
    cues.extend([55, 64, 67, 70, 71].map(|key| (0.5, Cue::Note(NoteEvent::On(key)))));
    cues.push((1.4, Cue::Note(NoteEvent::AllOff)));
    let output = play(&input, &cues);
    let added: Vec<_> = output.iter().zip(&input).map(|(output, input)| output - input).collect();
    let heard = (50..=71).filter(|&key| sounds(between(&added, 0.7, 1.3), key));
    assert_eq!(heard.collect::<Vec<_>>(), [55, 64, 67, 70]);
    assert_near(
        "cents",
        cents(frequency_hz(between(&added, 0.7, 1.3), note_hz(64)), note_hz(64)),
        0.0,
        1.0,
    );
    for (from_s, to_s) in [(0.2, 0.45), (1.6, 2.2)] {
        assert!(rms(between(&added, from_s, to_s)) < 1e-4);
    }
}

#[test]
fn an_added_voice_keeps_the_formant_and_has_its_place() {
    let envelope = |hz: f64| 0.005 + 0.08 / (1.0 + ((hz - 1_200.0) / 200.0).powi(2));
    let harmonic = |hz: f64| partial(1.5, |time_s| (hz, envelope(hz) * gate(time_s, 0.1, 1.4)));
    let input = sum((1..=24).map(|k| harmonic(110.0 * f64::from(k))));
    let cues = [(0.0, set("voice-1=6 voice-1-level=0 harmony-width=1"))];
    let output = perform(Quality::Mix, &[&input, &input], &cues);
    let added = |channel: usize| -> Vec<f32> {
        between(&output[channel], 0.5, 1.2)
            .iter()
            .zip(between(&input, 0.5, 1.2))
            .map(|(a, b)| a - b)
            .collect()
    };
    let (left, right) = (added(0), added(1));
    let harmonics = (1..=20).map(|k| transposed(110.0, 600.0) * f64::from(k));
    let loudest_hz = harmonics.max_by(|a, b| level_db(&left, *a).total_cmp(&level_db(&left, *b)));
    assert_near("formant", loudest_hz.unwrap(), 1_200.0, 80.0);
    assert_near("level", db(rms(&left) / rms(between(&input, 0.5, 1.2))), 3.0, 2.0);
    assert!(rms(&right) < 0.05 * rms(&left));
}
