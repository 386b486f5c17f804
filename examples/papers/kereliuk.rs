//! Kereliuk and Depalle, section 5: crossing partials in noise, their HMM against that of 1993.

use std::f64::consts::TAU;

use fastrand::Rng;
use partialis::Settings;
use partialis::model::{Estimator, TrackingSetup};
use partialis::refine::hmm::{self, Criterion, HmmOptions};

use crate::plot::Panel;
use crate::report::{Outcome, Report, mean_and_error};
use crate::scene::{Scene, lines_of_points, strokes};

/// One swap costs a run half of its score, so a mean needs many.
const SEEDS: u64 = 50;
const RATE_HZ: f64 = 44_100.0;
const DURATION_S: f64 = 2.0;
const SIDES: [f64; 2] = [1.0, -1.0];
const METHODS: [(&str, Estimator, Criterion); 4] = [
    ("1993, DDM", Estimator::Ddm, Criterion::FrequencySlope),
    ("2008, DDM", Estimator::Ddm, Criterion::MeasuredChirp),
    ("1993, Wigner-Hough", Estimator::Wigner, Criterion::FrequencySlope),
    ("2008, Wigner-Hough", Estimator::Wigner, Criterion::MeasuredChirp),
];

/// The hop in quarter windows, which the paper does not give, and whether trajectories are joined.
const VARIANTS: [(&str, usize, bool); 4] = [
    ("hop = window", 4, false),
    ("1/2 window", 2, false),
    ("1/4 window", 1, false),
    ("1/4, joined", 1, true),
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
    name: &str,
    make: fn(&mut Rng) -> Scene,
    window_ms: f32,
) -> Outcome {
    let scenes: Vec<_> = (0..SEEDS).map(|seed| make(&mut Rng::with_seed(seed))).collect();
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for (method, estimator, criterion) in METHODS {
        let mut settings = Settings::default();
        (settings.window_ms, settings.estimator) = (Some(window_ms), estimator);
        (settings.hop_ms, settings.min_hz, settings.max_hz) =
            (Some(window_ms / 4.0), 1000.0, 3000.0);
        let mut scores = VARIANTS.map(|_| Vec::new());
        for (seed, scene) in scenes.iter().enumerate() {
            let (all_frames, least_hop_s) = scene.peaks(&settings)?;
            for (score, (_, stride, join)) in scores.iter_mut().zip(VARIANTS) {
                let frames: Vec<_> = all_frames.iter().step_by(stride).cloned().collect();
                let hop_s = least_hop_s * stride as f64;
                let setup =
                    TrackingSetup::new(hop_s as f32, settings.max_partials, settings.selectivity);
                let mut options = HmmOptions::default();
                (options.criterion, options.join_trajectories) = (criterion, join);
                let lines = lines_of_points(&hmm::track(&frames, &setup, options), hop_s);
                score.push(scene.identity_f1(&lines));
                if seed == 0 && (join || stride == 4) {
                    let title =
                        format!("{method}{}", if join { ", joined" } else { ", whole-window hop" });
                    let panel = Panel::time_frequency(&title, 0.5..1.5, 1450.0..2550.0);
                    panels.push(panel.backdrop(&strokes(&frames, 0.0, hop_s)).tracks(&lines));
                }
            }
        }
        let cells = scores.map(|scores| mean_and_error(&scores, 2));
        rows.push([&[method.to_owned()], &cells[..]].concat());
    }
    let title = format!("{title}: identity F1, mean of {SEEDS} seeds");
    let header = [&["HMM"], &VARIANTS.map(|variant| variant.0)[..]].concat();
    report.table(name, &title, &header, &rows);
    report.figure(name, 2, &panels)
}
