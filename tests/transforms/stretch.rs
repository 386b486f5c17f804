//! Time stretch of whole sounds.

use partialis::Settings;
use partialis::engine::Stretcher;
use partialis::model::Quality;

use crate::dynamics::peak;
use crate::measure::*;
use crate::signals::*;
use crate::spectrum::*;

fn stretched_with(
    settings: &Settings,
    input: &[&[f32]],
    factor: f64,
    text: &str,
    block: usize,
) -> Vec<Vec<f32>> {
    let mut stretcher =
        Stretcher::new(RATE_HZ, input.len(), settings, &controls(text), factor).unwrap();
    let padded: Vec<_> =
        input.iter().map(|x| [x, &vec![0.0; stretcher.lookahead_samples()][..]].concat()).collect();
    let mut output = vec![Vec::new(); input.len()];
    for start in (0..padded[0].len()).step_by(block) {
        let block: Vec<_> = padded.iter().map(|x| &x[start..x.len().min(start + block)]).collect();
        stretcher.process(&block, &mut (), |made| {
            output.iter_mut().zip(made).for_each(|(output, made)| output.extend_from_slice(made))
        });
    }
    output.into_iter().map(|x| x[..(factor * input[0].len() as f64) as usize].to_vec()).collect()
}

fn at(quality: Quality) -> Settings {
    let mut settings = Settings::default();
    settings.quality = quality;
    settings
}

fn stretched(input: &[f32], factor: f64, text: &str) -> Vec<f32> {
    stretched_with(&at(Quality::Mix), &[input], factor, text, 4_096).remove(0)
}

#[test]
fn tones_keep_their_pitch_and_take_other_transforms() {
    let input = tones(1.2, &[220.0, 1_371.0]);
    for (factor, quality) in
        [(0.25, Quality::Mix), (0.8, Quality::Live), (1.5, Quality::Studio), (10.0, Quality::Mix)]
    {
        let output = stretched_with(&at(quality), &[&input], factor, "", 4_096).remove(0);
        assert_tones(
            "stretched",
            between(&output, 0.3 * factor, (0.95 * factor).min(4.0)),
            &[220.0, 1_371.0],
        );
    }
    let output = stretched(&input, 2.0, "pitch=12 mix=0.5");
    assert_tones("wet and dry", between(&output, 0.8, 1.8), &[220.0, 440.0, 1_371.0, 2_742.0]);
}

#[test]
fn a_factor_of_1_is_the_input() {
    let input = sum([tones(0.6, &[220.0]), noise(0.6, 0.05)]);
    assert!(stretched(&input, 1.0, "") == input);
}

#[test]
fn noise_keeps_its_level_and_does_not_ring() {
    for factor in [0.25, 0.5, 1.5, 4.0, 20.0, 100.0] {
        let input = noise_band(0.4 + 2.0 / factor, 200.0, 9_000.0);
        let output = stretched(&input, factor, "");
        let middle = between(&output, 0.2 * factor, 0.2 * factor + 2.0);
        assert_near("level", db(rms(middle) / 0.05), 0.0, 1.5);
        assert_near("ripple", ripple_db(middle, 500.0, 8_000.0).max(3.5), 3.5, 0.0);
    }
}

#[test]
fn attacks_land_at_their_stretched_times() {
    let times_s = [0.3, 0.7013];
    for factor in [0.5, 0.8, 1.5, 3.0] {
        let output = stretched(&bursts(1.2, &times_s), factor, "");
        for time_s in times_s.map(|time_s| time_s * factor) {
            let energy = |from_s: f64, to_s: f64| {
                db(rms(between(&output, time_s + from_s, time_s + to_s)) * (to_s - from_s).sqrt())
            };
            let [early_db, prompt_db] =
                [energy(-0.1, -0.003), energy(-0.003, 0.015)].map(|db| db - energy(-0.1, 0.1));
            println!("{factor}: {early_db:.0} dB early, {prompt_db:.1} dB prompt");
            assert!(early_db < -15.0 && prompt_db > -2.0);
        }
    }
}

#[test]
fn a_long_stretch_neither_heralds_a_click_nor_ducks_before_it() {
    let mut input = noise(0.5, 0.002);
    input[samples(0.3004)] = 0.9;
    for factor in [8.0, 20.0, 100.0] {
        let (output, time_s) = (stretched(&input, factor, ""), 0.3 * factor);
        assert!(peak(between(&output, 0.0, time_s - 0.008)) < 0.02, "{factor}");
        for before_s in [0.03, 0.1, 0.005 * factor] {
            let level = rms(between(&output, time_s - before_s - 0.02, time_s - before_s));
            assert_near("before the click", db(level / rms(between(&input, 0.0, 0.2))), 0.0, 4.0);
        }
    }
}

#[test]
fn an_offset_stays_an_offset() {
    let input: Vec<f32> = tones(1.0, &[440.0]).iter().map(|sample| sample + 0.02).collect();
    for (factor, text) in [(8.0, ""), (1.0, "tilt=-6"), (1.0, "freeze=on")] {
        let output = stretched(&input, factor, text);
        let output = between(&output, 0.5 * factor, 0.9 * factor);
        assert!(band_db(output, 40.0, 200.0) < -58.0, "{text}: {}", band_db(output, 40.0, 200.0));
        assert!(output.iter().sum::<f32>() / (output.len() as f32) < 0.025, "{text}");
    }
}

#[test]
fn blocks_change_no_sample_and_channels_keep_their_image() {
    let left = sum([tones(0.7, &[330.0]), noise(0.7, 0.05), bursts(0.7, &[0.3])]);
    let right: Vec<f32> = left.iter().map(|sample| -0.5 * sample).collect();
    let [whole, split] = [1 << 20, 37]
        .map(|block| stretched_with(&at(Quality::Mix), &[&left, &right], 3.7, "pitch=2", block));
    assert!(whole == split);
    let expected: Vec<f32> = whole[0].iter().map(|sample| -0.5 * sample).collect();
    assert!(error_db(&whole[1], &expected) < -60.0);
}

#[test]
fn any_hop_and_window_stretch_and_transpose_noise() {
    let input = noise_band(1.0, 1_000.0, 6_000.0);
    for (quality, window_ms, hop_ms) in
        [(Quality::Live, 4.0, 0.5), (Quality::Live, 4.0, 100.0), (Quality::Mix, 200.0, 25.0)]
    {
        let mut settings = at(quality);
        (settings.window_ms, settings.hop_ms, settings.selectivity) =
            (Some(window_ms), Some(hop_ms), 1.0);
        for factor in [0.25, 1.0, 2.0] {
            let output =
                stretched_with(&settings, &[&input], factor, "shift-hz=5k", 4_096).remove(0);
            assert_near("moved", band_db(&output, 5_800.0, 11_200.0), db(0.05), 2.0);
        }
    }
}

#[test]
fn a_factor_out_of_range_is_refused() {
    for factor in [0.2, 101.0, f64::NAN] {
        let refused = Stretcher::new(RATE_HZ, 1, &Settings::default(), &controls(""), factor).err();
        assert!(refused.unwrap().to_string().contains("from 0.25 to 100"));
    }
}
