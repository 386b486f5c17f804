//! Kereliuk and Depalle, section 5: crossing partials in noise, their HMM against that of 1993.

use std::f64::consts::TAU;

use fastrand::Rng;
use partialis::Settings;
use partialis::model::{Estimator, TrackingSetup};
use partialis::refine::hmm::{self, Criterion, HmmOptions};

use crate::plot::Panel;
use crate::report::{Outcome, Report};
use crate::scene::{Scene, lines_of_points, strokes};

const SEEDS: u64 = 20;
const RATE_HZ: f64 = 44_100.0;
const DURATION_S: f64 = 2.0;
const SIDES: [f64; 2] = [1.0, -1.0];
const METHODS: [(&str, Estimator, Criterion); 3] = [
    ("1993 criterion", Estimator::Ddm, Criterion::FrequencySlope),
    ("2008 criterion, DDM", Estimator::Ddm, Criterion::MeasuredChirp),
    ("2008 criterion, Wigner-Hough", Estimator::Wigner, Criterion::MeasuredChirp),
];

pub fn run(report: &mut Report) -> Outcome {
    let title = "Crossing chirps in a -10 dB noise burst";
    compare(report, title, "kereliuk-chirps", crossing_chirps, 46.0)?;
    compare(report, "Crossing FM at 2 dB", "kereliuk-fm", crossing_fm, 23.0)
}

/// Figure 8. The paper gives no rates or durations for either sound.
fn crossing_chirps(rng: &mut Rng) -> Scene {
    let rate_hz_per_s = 600.0 + 300.0 * rng.f64();
    let chirp = |index: usize, t| (2000.0 + SIDES[index] * rate_hz_per_s * (t - 1.0), 0.05);
    let snr_db = |t: f64| if (t - 1.0).abs() < 0.15 { -10.0 } else { 20.0 };
    Scene::new(rng, RATE_HZ, DURATION_S, 2, chirp).with_noise(rng, snr_db)
}

/// Figures 9 and 10.
fn crossing_fm(rng: &mut Rng) -> Scene {
    let (depth_hz, rate_hz, start) = (350.0 + 100.0 * rng.f64(), 1.3 + 0.4 * rng.f64(), rng.f64());
    let swing = |t: f64| depth_hz * (TAU * (rate_hz * t + start)).sin();
    let tone = |index: usize, t| (2000.0 + SIDES[index] * swing(t), 0.05);
    Scene::new(rng, RATE_HZ, DURATION_S, 2, tone).with_noise(rng, |_| 2.0)
}

fn compare(
    report: &mut Report,
    title: &str,
    picture: &str,
    make: fn(&mut Rng) -> Scene,
    window_ms: f32,
) -> Outcome {
    let scenes: Vec<_> = (0..SEEDS).map(|seed| make(&mut Rng::with_seed(seed))).collect();
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for (name, estimator, criterion) in METHODS {
        let mut settings = Settings::default();
        (settings.window_ms, settings.estimator) = (Some(window_ms), estimator);
        let mut scores = [0.0; 2];
        for (seed, scene) in scenes.iter().enumerate() {
            let (frames, hop_s) = scene.peaks(&settings)?;
            let setup =
                TrackingSetup::new(hop_s as f32, settings.max_partials, settings.selectivity);
            for (score, join) in scores.iter_mut().zip([false, true]) {
                let mut options = HmmOptions::default();
                (options.criterion, options.join_trajectories) = (criterion, join);
                let lines = lines_of_points(&hmm::track(&frames, &setup, options), hop_s);
                *score += scene.identity_f1(&lines) / SEEDS as f64;
                if seed == 0 {
                    let title = format!("{name}{}", if join { ", joined" } else { "" });
                    let panel = Panel::time_frequency(&title, 0.5..1.5, 1450.0..2550.0);
                    panels.push(panel.backdrop(&strokes(&frames, 0.0, hop_s)).tracks(&lines));
                }
            }
        }
        rows.push(vec![name.to_owned(), format!("{:.2}", scores[0]), format!("{:.2}", scores[1])]);
    }
    let title = format!("{title}: identity F1, mean of {SEEDS} seeds");
    report.table(&title, &["HMM", "as published", "with trajectories joined"], &rows);
    report.figure(picture, 2, &panels)
}
