//! Selection, tilt, the drawn curve and the processed range.

use partialis::transform::GainCurve;

use crate::measure::*;
use crate::signals::*;

#[test]
fn only_the_strongest_are_kept() {
    let parts = [(250.0, 0.05), (610.0, 0.2), (1450.0, 0.02), (3100.0, 0.1)];
    let input = sum(parts.map(|part| partial(1.5, |_| part)));
    assert_tones("two", between(&render(&input, "strongest=2"), 0.5, 1.2), &[610.0, 3100.0]);
    let output = render(&input, "strongest=1 low-hz=1k");
    assert_tones("one in range", between(&output, 0.5, 1.2), &[250.0, 610.0, 3100.0]);
}

#[test]
fn young_partials_are_muted() {
    let lasting = partial(1.5, |time_s| (500.0, 0.1 * gate(time_s, 0.2, 1.5)));
    let brief = partial(1.5, |time_s| (1300.0, 0.1 * gate(time_s, 0.8, 1.0)));
    let output = render(&sum([lasting, brief]), "min-age-ms=400 solo=sines");
    assert!(db(rms(between(&output, 0.0, 0.5))) < -100.0);
    assert_near("lasting", level_db(between(&output, 0.7, 1.2), 500.0), -20.0, 0.1);
    assert!(level_db(between(&output, 0.8, 1.0), 1300.0) < -80.0);
}

#[test]
fn tilt_and_curve_set_each_partials_level() {
    let frequencies = [250.0, 1000.0, 4000.0];
    let input = tones(1.5, &frequencies);
    let mut drawn = controls("tilt=-3");
    for index in (0..GainCurve::POINTS).filter(|&index| GainCurve::point_hz(index) > 2_000.0) {
        drawn.curve.set(index, 10.0);
    }
    let cases = [(controls("tilt=4"), [-8.0, 0.0, 8.0]), (drawn, [6.0, 0.0, 4.0])];
    for (controls, gains_db) in cases {
        let output = play(&input, &[(0.0, Cue::Set(Box::new(controls)))]);
        let output = between(&output, 0.5, 1.2);
        assert_tones("coloured", output, &frequencies);
        for (hz, gain_db) in frequencies.into_iter().zip(gains_db) {
            assert_near("gain", level_db(output, hz) + 20.0, gain_db, 0.05);
        }
    }
}

#[test]
fn partials_outside_the_range_keep_even_their_phase() {
    let input = tones(1.5, &[200.0, 900.0, 5000.0]);
    let output = render(&input, "pitch=7 tilt=6 low-hz=400 high-hz=3000");
    let (input, output) = (between(&input, 0.5, 1.2), between(&output, 0.5, 1.2));
    assert_tones("range", output, &[200.0, transposed(900.0, 700.0), 5000.0]);
    for hz in [200.0, 5000.0] {
        assert!((component(output, hz) - component(input, hz)).norm() < 1e-5);
    }
}

#[test]
fn partials_of_nearly_equal_level_do_not_take_turns() {
    // As the strings of a piano do, the two beat slowly, and each is the louder by turns.
    let beating = |hz: f64, sign: f64| {
        partial(3.0, |time_s| (hz, 0.05 * (1.0 + sign * 0.2 * (12.0 * time_s).sin())))
    };
    let input = sum([tones(3.0, &[300.0]), beating(1_100.0, 1.0), beating(1_900.0, -1.0)]);
    for text in ["strongest=2 sustain=0.5", "strongest=4 sustain=4"] {
        let output = render(&input, &format!("{text} solo=sines"));
        for hz in [1_100.0, 1_900.0] {
            let heard =
                contour(between(&output, 0.9, 2.8), |part| f64::from(level_db(part, hz) > -40.0));
            assert!(heard.windows(2).filter(|pair| pair[0] != pair[1]).count() <= 1, "{text}");
        }
    }
}
