//! Nunes, Merched and Biscainho, section 4: a violin's vibrato, alone and with a clarinet's
//! glissando. Both are synthetic, so that the true tracks are known.

use std::f64::consts::TAU;
use std::ops::Range;

use fastrand::Rng;
use partialis::Settings;
use partialis::model::{Estimator, Refine, TrackerKind};
use partialis::synthesis::synthesize;

use crate::plot::Panel;
use crate::report::{Outcome, Report, mean_and_error};
use crate::scene::{Scene, lines_of_tracks};

const SEEDS: u64 = 20;
const RATE_HZ: f64 = 44_100.0;
const DURATION_S: f64 = 2.0;
const VIOLIN_PARTIALS: usize = 12;
const CLARINET_PARTIALS: usize = 6;
const TRACKERS: [TrackerKind; 6] = {
    use TrackerKind::*;
    [Mq, Burg, RlsCoupled, Rls, Slope, Kalman]
};

/// A name, the clarinet's partials, the SNR in dB, and the band that is drawn. The paper's
/// recording has poorly detected peaks, which takes noise here.
const SOUNDS: [(&str, usize, f64, Range<f64>); 3] = [
    ("vibrato", 0, 20.0, 3_000.0..6_500.0),
    ("noisy-vibrato", 0, 5.0, 1_500.0..5_000.0),
    ("glissando", CLARINET_PARTIALS, 20.0, 800.0..3_400.0),
];

pub fn run(report: &mut Report) -> Outcome {
    let mut header = vec!["tracker".to_owned()];
    let mut rows = TRACKERS.map(|tracker| vec![tracker.to_string()]);
    for (name, clarinet_partials, input_db, shown_hz) in SOUNDS {
        let scenes: Vec<_> =
            (0..SEEDS).map(|seed| scene(seed, clarinet_partials, input_db)).collect();
        let mut panels = Vec::new();
        for (tracker, row) in TRACKERS.into_iter().zip(&mut rows) {
            let (mut scores, mut levels_db) = (Vec::new(), Vec::new());
            for (seed, scene) in scenes.iter().enumerate() {
                let found = scene.analyze(&settings(tracker))?;
                let lines = lines_of_tracks(&found);
                let sines = synthesize(&found, RATE_HZ, &Default::default(), 1.0)?;
                scores.push(scene.identity_f1(&lines));
                levels_db.push(snr_db(&scene.clean, &sines[0]));
                if seed == 0 {
                    let panel =
                        Panel::time_frequency(tracker.name(), 0.0..DURATION_S, shown_hz.clone());
                    panels.push(panel.backdrop(&scene.truth).tracks(&lines));
                }
            }
            row.extend([mean_and_error(&scores, 2), mean_and_error(&levels_db, 1)]);
        }
        header.extend([format!("{name} F1"), "dB".to_owned()]);
        report.figure(&format!("nunes-{name}"), 3, &panels)?;
    }
    let title = format!("Identity F1 and resynthesis SNR, mean of {SEEDS} seeds");
    let header: Vec<_> = header.iter().map(String::as_str).collect();
    report.table("nunes", &title, &header, &rows);
    Ok(())
}

/// The paper's front end: a Hann window of 1023 samples, a hop of 512, and reassignment.
fn settings(tracker: TrackerKind) -> Settings {
    let ms = |samples: f64| Some((1000.0 * samples / RATE_HZ) as f32);
    let mut settings = Settings::default();
    (settings.window_ms, settings.hop_ms) = (ms(1023.0), ms(512.0));
    (settings.estimator, settings.tracker) = (Estimator::Reassign, tracker);
    settings.refine = Refine::Off;
    settings
}

fn scene(seed: u64, clarinet_partials: usize, snr_db: f64) -> Scene {
    let rng = &mut Rng::with_seed(seed);
    let (violin_hz, clarinet_hz) = (480.0 + 40.0 * rng.f64(), 240.0 + 40.0 * rng.f64());
    let (vibrato_hz, body_phase) = (5.0 + 1.5 * rng.f64(), rng.f64());
    let partial = |index: usize, time_s: f64| {
        if index >= VIOLIN_PARTIALS {
            // Odd harmonics, rising by an octave.
            let number = (2 * (index - VIOLIN_PARTIALS) + 1) as f64;
            return (number * clarinet_hz * (time_s / DURATION_S).exp2(), 0.1 / number);
        }
        let number = (index + 1) as f64;
        let hz = number * violin_hz * (1.0 + 0.02 * (TAU * vibrato_hz * time_s).sin());
        // The body's resonances tie each amplitude to its frequency, and hide weak partials in dips.
        let body_db = 10.0 * ((TAU * (hz / 310.0 + body_phase)).sin() - 0.5);
        (hz, 0.1 / number * 10f64.powf(body_db / 20.0))
    };
    let count = VIOLIN_PARTIALS + clarinet_partials;
    Scene::new(rng, RATE_HZ, DURATION_S, count, partial).with_noise(rng, |_| snr_db)
}

fn snr_db(reference: &[f32], estimate: &[f32]) -> f64 {
    let estimate = estimate.iter().chain(std::iter::repeat(&0.0));
    let error: f64 = reference.iter().zip(estimate).map(|(a, b)| f64::from(a - b).powi(2)).sum();
    10.0 * (reference.iter().map(|&a| f64::from(a).powi(2)).sum::<f64>() / error).log10()
}
