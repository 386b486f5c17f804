//! The morph between the input and a sidechain.

use partialis::Settings;
use partialis::engine::Stretcher;
use partialis::model::Quality;

use crate::dynamics::{peak, speech};
use crate::measure::*;
use crate::signals::*;
use crate::spectrum::*;

pub fn beside(input: &[f32], sidechain: &[f32], text: &str) -> Vec<f32> {
    perform_beside(Quality::Mix, &[input], Some(&[sidechain]), &[(0.0, set(text))]).remove(0)
}

/// Harmonics with these amplitudes, which fade in and out.
pub fn series(length_s: f64, hz: f64, amplitudes: &[f64]) -> Vec<f32> {
    let harmonic = |(k, amplitude): (u8, &f64)| {
        partial(length_s, |t| (f64::from(k) * hz, amplitude * gate(t, 0.0, length_s)))
    };
    sum((1..).zip(amplitudes).map(harmonic))
}

pub const DULL: [f64; 6] = [0.2, 0.1, 0.05, 0.03, 0.02, 0.015];
pub const BRIGHT: [f64; 8] = [0.08, 0.1, 0.1, 0.09, 0.08, 0.06, 0.05, 0.04];

fn harmonics(hz: f64, count: u8) -> Vec<f64> {
    (1..=count).map(|k| f64::from(k) * hz).collect()
}

#[test]
fn halfway_between_two_tones_is_one_tone_at_every_quality() {
    let (input, sidechain) = (series(2.0, 220.0, &DULL), series(2.0, 330.0, &BRIGHT));
    for &quality in Quality::ALL {
        let output =
            perform_beside(quality, &[&input], Some(&[&sidechain]), &[(0.0, set("morph=0.5"))]);
        assert_tones(&format!("{quality}"), between(&output[0], 0.7, 1.7), &harmonics(269.444, 8));
    }
}

#[test]
fn frequency_moves_on_a_log_scale_over_any_interval() {
    for (from_hz, to_hz, share) in
        [(98.0, 587.0, 0.3), (700.0, 155.0, 0.8), (196.0, 392.0, 0.5), (415.0, 419.0, 0.4)]
    {
        let output = beside(
            &series(1.6, from_hz, &DULL),
            &series(1.6, to_hz, &DULL),
            &format!("morph={share}"),
        );
        let hz = from_hz * f64::powf(to_hz / from_hz, share);
        assert_tones(
            &format!("{from_hz} to {to_hz} Hz"),
            between(&output, 0.6, 1.4),
            &harmonics(hz, 6),
        );
    }
}

#[test]
fn the_ends_are_the_input_and_the_sidechain() {
    let voice = sum([speech(1.5), noise(1.5, 0.003)]);
    let band = sum([chord(1.5, &[48.0, 64.0, 67.0]), noise_band(1.5, 300.0, 9_000.0)]);
    let (input, sidechain): ([&[f32]; 2], [&[f32]; 2]) = ([&voice, &band], [&band, &voice]);
    for &quality in Quality::ALL {
        let at = |text| perform_beside(quality, &input, Some(&sidechain), &[(0.0, set(text))]);
        assert!(
            at("morph=0") == input
                && at("morph=0.4 morph-pitch=-1 morph-timbre=-1 morph-loudness=-1") == input
        );
        for (output, expected) in at("morph=1").iter().zip(sidechain) {
            assert!(
                error_db(output, expected) < -100.0,
                "{quality}: {}",
                error_db(output, expected)
            );
        }
    }
}

#[test]
fn a_sweep_makes_no_click_and_ends_on_either_sound() {
    let (input, sidechain) = (series(4.0, 220.0, &DULL), series(4.0, 311.0, &BRIGHT));
    let mut cues = vec![(0.0, set(""))];
    cues.extend((1..=50).map(|step| {
        (0.4 + 0.01 * f64::from(step), set(&format!("morph={}", f64::from(step) / 50.0)))
    }));
    cues.extend([(2.0, set("morph=0.3")), (2.4, set("morph=1")), (2.7, set(""))]);
    let output = perform_beside(Quality::Mix, &[&input], Some(&[&sidechain]), &cues).remove(0);
    assert!(error_db(between(&output, 1.5, 1.95), between(&sidechain, 1.5, 1.95)) < -100.0);
    assert!(between(&output, 3.4, 4.0) == between(&input, 3.4, 4.0));
    assert!(click_db(&output) < -55.0, "{}", click_db(&output));
}

/// The most sound above 8 kHz in any 20 ms, beside the whole.
pub fn click_db(audio: &[f32]) -> f64 {
    let mut high = audio.to_vec();
    // Twelve differences leave nothing of tones under 3 kHz, and raise a step.
    for _ in 0..12 {
        high = high.windows(2).map(|pair| 0.5 * (pair[1] - pair[0])).collect();
    }
    let length_s = audio.len() as f64 / RATE_HZ;
    db(between(&high, 0.1, length_s - 0.1).chunks(960).map(rms).fold(0.0, f64::max) / rms(audio))
}

#[test]
fn the_click_measure_hears_a_tone_that_is_cut() {
    let mut tone = series(1.0, 220.0, &DULL);
    assert!(click_db(&tone) < -90.0);
    tone[24_000..].fill(0.0);
    assert!(click_db(&tone) > -45.0, "{}", click_db(&tone));
}

#[test]
fn pitch_timbre_and_loudness_are_offset_apart() {
    let loud = BRIGHT.map(|amplitude| 2.0 * amplitude);
    let (input, sidechain) = (series(1.6, 220.0, &DULL), series(1.6, 294.0, &loud));
    let level = |amplitudes: &[f64]| amplitudes.iter().map(|it| it * it).sum::<f64>().sqrt();
    for (text, hz, timbre, loudness) in [
        ("morph-pitch=1", 294.0, &DULL[..], &DULL[..]),
        ("morph-timbre=1", 220.0, &loud, &DULL),
        ("morph-loudness=1", 220.0, &DULL, &loud),
        ("morph=1 morph-pitch=-1", 220.0, &loud, &loud),
    ] {
        let output = beside(&input, &sidechain, text);
        let steady = between(&output, 0.6, 1.4);
        assert_tones(text, steady, &harmonics(hz, timbre.len() as u8));
        for (hz, amplitude) in harmonics(hz, 8).into_iter().zip(timbre) {
            assert_near(
                text,
                level_db(steady, hz),
                db(amplitude * level(loudness) / level(timbre)),
                0.2,
            );
        }
    }
}

#[test]
fn halfway_has_the_mean_loudness_and_a_timbre_between() {
    let quiet = BRIGHT.map(|amplitude| 0.5 * amplitude);
    let (input, sidechain) = (series(1.6, 220.0, &DULL), series(1.6, 330.0, &quiet));
    let output = beside(&input, &sidechain, "morph=0.5");
    let [input, sidechain, output] = [&input, &sidechain, &output].map(|it| between(it, 0.6, 1.4));
    assert_near("loudness", db(rms(output)), db(0.5 * (rms(input) + rms(sidechain))), 0.2);
    let slope = |audio, hz: f64| level_db(audio, 5.0 * hz) - level_db(audio, hz);
    assert_near(
        "slope",
        slope(output, 269.444),
        0.5 * (slope(input, 220.0) + slope(sidechain, 330.0)),
        2.0,
    );
}

#[test]
fn a_voice_takes_a_melody_s_pitch_and_can_keep_its_formants() {
    let formant = |hz: f64| 0.01 + 0.1 * (-((hz - 1_200.0) / 350.0).powi(2)).exp();
    let voice = series(2.0, 150.0, &Vec::from_iter(harmonics(150.0, 24).into_iter().map(formant)));
    let melody = sum([played(2.0, (0.0, 1.0), |_| 55.0), played(2.0, (1.0, 2.0), |_| 59.0)]);
    let [moved, kept] = ["", "keep-formants=on"]
        .map(|text| beside(&voice, &melody, &format!("morph-pitch=1 {text}")));
    for (start_s, hz) in [(0.4, note_hz(55)), (1.4, note_hz(59))] {
        let loudest_hz = |audio: &[f32]| {
            let level =
                |hz: &f64| (100.0 * level_db(between(audio, start_s, start_s + 0.5), *hz)) as i64;
            harmonics(hz, 12).into_iter().max_by_key(level).unwrap()
        };
        assert_tones("moved", between(&moved, start_s, start_s + 0.5), &harmonics(hz, 24));
        assert_near("moved", loudest_hz(&moved), 8.0 * hz, 1.0);
        assert_near("kept", loudest_hz(&kept), 1_200.0, 0.5 * hz);
    }
}

#[test]
fn the_notes_of_two_chords_pair_in_order_and_a_spare_one_fades() {
    let note = |key: f64| series(2.0, transposed(440.0, 100.0 * (key - 69.0)), &[0.1, 0.04]);
    let level = |audio: &[f32], key: f64| {
        level_db(between(audio, 0.7, 1.7), transposed(440.0, 100.0 * (key - 69.0)))
    };
    let output =
        beside(&sum([53.0, 62.0, 70.0].map(note)), &sum([56.0, 64.0, 77.0].map(note)), "morph=0.5");
    for (from, to) in [(53.0, 56.0), (62.0, 64.0), (70.0, 77.0)] {
        assert_near("between", level(&output, 0.5 * (from + to)), -20.0, 1.0);
        assert!(level(&output, from).max(level(&output, to)) < -60.0);
    }
    let spare = [0.25, 0.5, 0.9].map(|share| {
        level(&beside(&sum([53.0, 70.0].map(note)), &note(56.0), &format!("morph={share}")), 70.0)
    });
    assert!(spare[0] > spare[1] + 3.0 && spare[1] > spare[2] + 15.0, "{spare:?}");
}

#[test]
fn partials_of_no_series_pair_by_nearness_and_do_not_warble() {
    let (from_hz, to_hz) = ([523.0, 1_437.0, 2_810.0, 4_671.0], [560.0, 1_340.0, 3_050.0, 4_330.0]);
    let output = beside(&tones(2.0, &from_hz), &tones(2.0, &to_hz), "morph=0.5");
    let middles: Vec<_> = from_hz.iter().zip(to_hz).map(|(a, b)| f64::sqrt(a * b)).collect();
    assert_tones("bells", between(&output, 0.5, 1.8), &middles);
}

#[test]
fn a_note_keeps_its_partner_while_others_come_and_go() {
    let passing = [(0.6, 0.9, 58.0), (1.1, 1.4, 56.0)]
        .map(|(start_s, end_s, key)| played(2.0, (start_s, end_s), move |_| key));
    let sidechain = sum([played(2.0, (0.0, 2.0), |_| 67.0)].into_iter().chain(passing));
    let output = beside(&played(2.0, (0.0, 2.0), |_| 57.0), &sidechain, "morph-pitch=0.5");
    let contour = pitch_contour(between(&output, 0.3, 1.8), note_hz(62));
    assert!(contour.iter().all(|cents| cents.abs() < 10.0), "{contour:?}");
}

#[test]
fn two_noises_meet_between_their_spectra() {
    let band = |seed, hz: f64| {
        shaped_noise(2.0, seed, move |at_hz| f64::from((at_hz / hz).ln().abs() < 0.3) / hz.sqrt())
    };
    let scaled = |audio: Vec<f32>| {
        audio.iter().map(|it| it * (0.05 / rms(&audio)) as f32).collect::<Vec<_>>()
    };
    let output = beside(&scaled(band(1, 1_500.0)), &scaled(band(2, 9_000.0)), "morph=0.5");
    let steady = between(&output, 0.5, 1.9);
    let [low, middle, high] =
        [1_500.0, 3_674.0, 9_000.0].map(|hz| band_db(steady, hz / 1.2, hz * 1.2));
    assert!(middle > low.max(high) + 20.0, "{low}, {middle}, {high}");
    assert_near("loudness", db(rms(steady)), db(0.05), 2.0);
}

#[test]
fn the_noise_under_two_tones_takes_a_spectrum_between() {
    let hiss = |seed, slope: f64| {
        shaped_noise(2.0, seed, move |hz| (hz.max(2_000.0) / 6_000.0).powf(slope))
    };
    let scaled = |audio: Vec<f32>| {
        audio.iter().map(|it| it * (0.005 / rms(&audio)) as f32).collect::<Vec<_>>()
    };
    let [input, sidechain] = [(1, -1.5), (2, 1.5)]
        .map(|(seed, slope)| sum([series(2.0, 262.0, &DULL), scaled(hiss(seed, slope))]));
    let tilt = |audio: &[f32]| {
        let steady = between(audio, 0.5, 1.9);
        band_db(steady, 12_000.0, 16_000.0) - band_db(steady, 3_000.0, 4_000.0)
    };
    let tilts = [0.0, 0.25, 0.5, 0.75, 1.0]
        .map(|share| tilt(&beside(&input, &sidechain, &format!("morph={share}"))));
    assert!(tilts.is_sorted_by(|a, b| b - a > 3.0), "{tilts:?}");
}

#[test]
fn the_transforms_act_on_the_sound_between() {
    let (input, sidechain) = (series(1.6, 220.0, &DULL), series(1.6, 330.0, &DULL));
    for (text, hz) in [
        ("pitch=-5", transposed(269.444, -500.0)),
        ("snap=1 harmonics=on scale=fifths key=G", note_hz(62)),
    ] {
        let output = beside(&input, &sidechain, &format!("morph=0.5 {text}"));
        assert_tones(text, between(&output, 0.6, 1.4), &harmonics(hz, 6));
    }
    let output = beside(&input, &sidechain, "morph=0.5 mix=0");
    assert!(output == input);
}

#[test]
fn sound_outside_the_range_is_the_input_s() {
    let input = sum([tones(1.6, &[70.0]), series(1.6, 440.0, &DULL)]);
    let output = beside(
        &input,
        &sum([tones(1.6, &[90.0]), series(1.6, 523.0, &DULL)]),
        "morph=1 low-hz=200",
    );
    assert_tones("kept", between(&output, 0.6, 1.4), &[vec![70.0], harmonics(523.0, 6)].concat());
}

#[test]
fn a_stretch_takes_both_sounds() {
    let mut stretcher =
        Stretcher::new(RATE_HZ, 1, &Settings::default(), &controls("morph=0.5"), 2.0)
            .unwrap()
            .with_sidechain();
    let (mut input, mut output) = (series(1.6, 220.0, &DULL), Vec::new());
    input.resize(input.len() + stretcher.lookahead_samples(), 0.0);
    stretcher.process_with_sidechain(&[&input], &[&series(0.8, 330.0, &DULL)], &mut (), |block| {
        output.extend_from_slice(block[0])
    });
    assert_tones("beside", between(&output, 0.7, 1.4), &harmonics(269.444, 6));
    assert_tones("after", between(&output, 2.2, 3.0), &harmonics(220.0, 6));
}

#[test]
fn a_strong_octave_is_no_note_of_its_own() {
    let organ = series(1.6, 220.0, &[0.1, 0.1, 0.0, 0.1, 0.0, 0.0, 0.0, 0.1]);
    let output = beside(&organ, &series(1.6, 330.0, &BRIGHT), "morph=0.5");
    assert_tones("organ", between(&output, 0.6, 1.4), &harmonics(269.444, 8));
}

#[test]
fn sounds_on_opposite_sides_meet_without_a_warble() {
    let (input, sidechain, silence) =
        (series(1.6, 220.0, &DULL), series(1.6, 330.0, &DULL), vec![0.0; samples(1.6)]);
    let cues = [(0.0, set("morph=0.5"))];
    for channel in
        perform_beside(Quality::Mix, &[&input, &silence], Some(&[&silence, &sidechain]), &cues)
    {
        assert_tones("apart", between(&channel, 0.6, 1.4), &harmonics(269.444, 6));
    }
}

#[test]
fn a_sound_that_is_cut_in_gets_no_spike() {
    let saw: Vec<_> = (1..=30).map(|k| 0.1 / f64::from(k)).collect();
    let cut_in = |hz, start_s| {
        let mut audio = series(1.2, hz, &saw).split_off(samples(0.2));
        audio[..samples(start_s)].fill(0.0);
        audio
    };
    for (input_s, sidechain_s) in [(0.0, 0.0), (0.0, 0.4), (0.4, 0.0)] {
        let (input, sidechain) = (cut_in(220.0, input_s), cut_in(330.0, sidechain_s));
        for text in ["morph=0.5", "morph=0.9", "morph-timbre=1", "morph-loudness=1"] {
            let rise_db = db(peak(&beside(&input, &sidechain, text)) / peak(&input));
            assert!(rise_db < 4.0, "{text}, from {input_s} and {sidechain_s} s: {rise_db} dB");
        }
    }
}
