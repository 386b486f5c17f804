//! The split into sines and residual.

use std::f64::consts::TAU;

use partialis::Engine;
use partialis::model::Quality;

use crate::measure::*;
use crate::signals::*;
use crate::{settings, sines};

fn voice() -> Vec<f32> {
    let pitch_hz = |time_s: f64| transposed(220.0, 30.0 * (TAU * 5.5 * time_s).sin());
    let harmonic = |n: f64| partial(1.0, |t| (n * pitch_hz(t), 0.2 / n * gate(t, 0.05, 0.95)));
    sum((1..=12).map(|n| harmonic(n.into())).chain([noise(1.0, 0.002)]))
}

#[test]
fn the_sines_follow_a_voice_also_in_antiphase() {
    let (left, right) = (voice(), voice().iter().map(|sample| -sample).collect::<Vec<_>>());
    for (quality, most_db) in
        [(Quality::Live, -15.0), (Quality::Mix, -30.0), (Quality::Studio, -30.0)]
    {
        let (mono, stereo) = (sines(quality, &[&left]), sines(quality, &[&left, &right]));
        for (output, input) in [(&mono[0], &left), (&stereo[0], &left), (&stereo[1], &right)] {
            let residual_db = error_db(output, input);
            println!("{quality}: the residual is at {residual_db:.1} dB");
            assert!(residual_db < most_db, "{quality}: {residual_db} dB");
        }
    }
}

#[test]
fn sines_and_residual_sum_to_the_input() {
    let input = voice();
    for &quality in Quality::ALL {
        let residual = perform(quality, &[&input], &[(0.0, set("solo=residual"))]);
        let both = sum([sines(quality, &[&input]), residual].concat());
        assert!(error_db(&both, &input) < -100.0, "{quality}");
    }
}

#[test]
fn noise_stays_in_the_residual() {
    let input = noise(2.0, 0.3);
    for &quality in Quality::ALL {
        let share = (rms(&sines(quality, &[&input])[0]) / rms(&input)).powi(2);
        assert!(share < 0.01, "{quality}: {share}");
    }
}

#[test]
fn each_quality_keeps_its_latency_limit_at_every_rate() {
    for rate_hz in [8e3, 11_025.0, 22_050.0, 44_100.0, 48e3, 88_200.0, 96e3, 192e3, 384e3] {
        for (&quality, limit_s) in Quality::ALL.iter().zip([0.02, 0.25, 1.5]) {
            let latency = Engine::latency_for(rate_hz, &settings(quality));
            assert!((1..=(limit_s * rate_hz) as usize).contains(&latency), "{quality} {rate_hz}");
        }
    }
}
