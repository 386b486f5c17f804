//! Tuning to a sidechain, unmasking it, and what its silence leaves.

use partialis::model::Quality;

use crate::measure::*;
use crate::morph::{BRIGHT, DULL, beside, click_db, series};
use crate::signals::*;

const USES: [&str; 4] = ["morph=0.5", "morph=1", "tune-to-sidechain=1", "unmask=20"];

#[test]
fn an_absent_or_silent_sidechain_leaves_the_input_as_it_is() {
    let (input, dither) = (sum([series(0.8, 220.0, &DULL), noise(0.8, 0.01)]), noise(0.8, 6e-5));
    for text in USES {
        for sidechain in [None, Some(&[][..]), Some(&[&[0.0; 30_000][..]]), Some(&[&dither])] {
            assert!(
                perform_beside(Quality::Mix, &[&input], sidechain, &[(0.0, set(text))])[0] == input,
                "{text}"
            );
        }
    }
}

#[test]
fn a_sidechain_that_is_cut_off_hands_over_without_a_click_or_a_gap() {
    let (input, sidechain) = (series(2.2, 220.0, &DULL), series(2.0, 330.0, &BRIGHT));
    for &quality in Quality::ALL {
        for text in USES {
            let cut = [&sidechain[..samples(1.003)]];
            let output =
                perform_beside(quality, &[&input], Some(&cut), &[(0.0, set(text))]).remove(0);
            assert!(between(&output, 0.5, 0.9) != between(&input, 0.5, 0.9), "{text}");
            assert!(between(&output, 1.6, 2.2) == between(&input, 1.6, 2.2), "{quality}, {text}");
            let least = between(&output, 0.8, 1.4).chunks(960).map(rms).fold(1.0, f64::min);
            assert!(
                db(least / rms(&input)) > -4.0,
                "{quality}, {text}: {}",
                db(least / rms(&input))
            );
            assert!(click_db(&output) < -55.0, "{quality}, {text}: {}", click_db(&output));
        }
    }
}

#[test]
fn a_late_sidechain_starts_on_time_and_its_short_rests_are_kept() {
    let sidechain = sum([played(2.5, (0.8, 1.5), |_| 64.0), played(2.5, (1.6, 2.5), |_| 60.0)]);
    let input = series(2.5, 220.0, &DULL);
    let output = beside(&input, &sidechain, "morph=1");
    assert!(between(&output, 0.0, 0.75) == between(&input, 0.0, 0.75));
    let error_db = error_db(between(&output, 0.81, 2.5), between(&sidechain, 0.81, 2.5));
    assert!(error_db < -60.0, "{error_db}");
}

#[test]
fn a_faint_sidechain_is_not_raised_to_the_input_s_level() {
    let output = beside(&series(1.5, 220.0, &DULL), &noise(1.5, 3e-4), "morph=0.5");
    let steady = between(&output, 0.5, 1.3);
    assert_near("the input", level_db(steady, 220.0), db(0.5 * DULL[0]), 1.0);
    assert!(
        crate::spectrum::band_db(steady, 5_000.0, 20_000.0)
            < crate::spectrum::band_db(&noise(1.5, 3e-4), 5_000.0, 20_000.0) + 15.0
    );
}

#[test]
fn notes_are_pulled_to_the_sidechain_s_in_any_octave_and_in_its_tuning() {
    let sidechain = sum([
        played(2.4, (0.0, 1.2), |_| 48.25),
        played(2.4, (0.0, 1.2), |_| 55.25),
        played(2.4, (1.2, 2.2), |_| 76.0),
    ]);
    let input = played(2.4, (0.0, 2.4), |_| 65.6);
    let harmonics = |pitch: f64| {
        (1..=8)
            .map(|k| f64::from(k) * transposed(440.0, 100.0 * (pitch - 69.0)))
            .collect::<Vec<_>>()
    };
    for (amount, [first, second]) in [(1.0, [67.25, 64.0]), (0.5, [66.425, 64.8])] {
        let output =
            beside(&input, &sidechain, &format!("tune-to-sidechain={amount} reference-hz=432"));
        assert_near(
            "chord",
            cents(
                frequency_hz(between(&output, 0.6, 1.1), harmonics(first)[0]),
                harmonics(first)[0],
            ),
            0.0,
            2.0,
        );
        assert_tones("melody", between(&output, 1.7, 2.1), &harmonics(second));
    }
}

#[test]
fn unmask_turns_down_only_what_collides_and_adds_nothing() {
    let input = series(2.2, 220.0, &[0.05; 12]);
    let sidechain = sum([series(1.2, 331.0, &[0.03; 8]), partial(1.2, |_| (1_100.0, 1e-4))]);
    let output = beside(&input, &sidechain, "unmask=18");
    for k in 1..=12 {
        let change_db = |from_s: f64| {
            level_db(between(&output, from_s, from_s + 0.5), 220.0 * f64::from(k)) - db(0.05)
        };
        assert_near("beside", change_db(0.5), if k % 3 == 0 { -18.0 } else { 0.0 }, 0.1);
        assert_near("after", change_db(1.6), 0.0, 0.01);
    }
    assert!(level_db(between(&output, 0.5, 1.0), 331.0) < -90.0);
    let moved = beside(&input, &sidechain, "unmask=18 pitch=7.07");
    assert_near(
        "transposed",
        level_db(between(&moved, 0.5, 1.0), transposed(220.0, 707.0)),
        db(0.05) - 18.0,
        0.2,
    );
}
