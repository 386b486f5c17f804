//! Esterer and Depalle, section 6: three chirps in noise, the LP against the greedy search.

use fastrand::Rng;
use partialis::Settings;
use partialis::model::{Peak, Refine};
use partialis::refine::paths::{Lattice, Path, prediction_error_hz};

use crate::plot::{Panel, Point};
use crate::report::{Outcome, Report};
use crate::scene::{Scene, lines_of_tracks, strokes};

const SEEDS: u64 = 20;
/// The rate, the hop and the counts are the paper's.
const RATE_HZ: f64 = 16_000.0;
const HOP_S: f64 = 512.0 / RATE_HZ;
/// The frames whose window of 2048 samples lies within the second.
const FIRST_FRAME: usize = 2;
const FRAMES: usize = 28;
const CHIRPS: usize = 3;
const GREEDY_FRAMES: usize = 3;
/// The paper's 0.1 radians per sample.
const MAX_DISTANCE_HZ: f64 = 0.1 * RATE_HZ / std::f64::consts::TAU;
const METHODS: [&str; 4] =
    ["LP, 28 frames", "greedy, 3 frames", "greedy, 28 frames", "--refine lp"];

pub fn run(report: &mut Report) -> Outcome {
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for snr_db in [0.0, -6.0, -12.0] {
        let mut sums = [[0.0; 2]; METHODS.len()];
        for seed in 0..SEEDS {
            let rng = &mut Rng::with_seed(seed);
            let chirp = |index, t| (500.0 * (index + 1) as f64 * (1.0 + 0.2 * t), 0.05);
            let scene = Scene::new(rng, RATE_HZ, 1.0, CHIRPS, chirp).with_noise(rng, |_| snr_db);
            let frames = atoms(&scene)?;
            let found = search(&scene, &frames)?;
            for (sum, lines) in sums.iter_mut().zip(&found) {
                let (precision, recall) =
                    scene.precision_and_recall(lines, (0..FRAMES).map(time_of_frame_s));
                *sum = [sum[0] + precision, sum[1] + recall];
            }
            if seed == 0 {
                let backdrop = strokes(&frames, time_of_frame_s(0), HOP_S);
                panels.extend(METHODS.iter().zip(&found).map(|(method, lines)| {
                    let title = format!("{method}, {snr_db} dB");
                    let panel = Panel::time_frequency(&title, 0.0..1.0, 250.0..2000.0);
                    panel.backdrop(&backdrop).tracks(lines)
                }));
            }
        }
        let cells = sums.map(|sum| sum.map(|sum| format!("{:.2}", sum / SEEDS as f64)).join(" / "));
        rows.push([&[format!("{snr_db} dB")], &cells[..]].concat());
    }
    let title = format!("Three chirps: precision / recall, mean of {SEEDS} seeds");
    report.table("esterer-chirps", &title, &[&["SNR"], &METHODS[..]].concat(), &rows);
    report.figure("esterer-chirps", METHODS.len(), &panels)
}

fn time_of_frame_s(frame: usize) -> f64 {
    (FIRST_FRAME + frame) as f64 * HOP_S
}

fn settings() -> Settings {
    let mut settings = Settings::default();
    (settings.window_ms, settings.min_hz, settings.max_hz) = (Some(128.0), 250.0, 2000.0);
    settings
}

/// The strongest peak of each band 100 Hz wide, every 50 Hz.
fn atoms(scene: &Scene) -> Outcome<Vec<Vec<Peak>>> {
    let mut settings = settings();
    (settings.hop_ms, settings.selectivity) = (Some(1000.0 * HOP_S as f32), 0.0);
    let thin = |peaks: &Vec<Peak>| {
        let strongest = (250..=1900).step_by(50).filter_map(|bottom_hz| {
            let band = bottom_hz as f32..bottom_hz as f32 + 100.0;
            let within = peaks.iter().filter(|peak| band.contains(&peak.frequency_hz));
            within.max_by(|a, b| a.amplitude.total_cmp(&b.amplitude)).copied()
        });
        let mut atoms: Vec<_> = strongest.collect();
        atoms.dedup();
        atoms
    };
    Ok(scene.peaks(&settings)?.0[FIRST_FRAME..][..FRAMES].iter().map(thin).collect())
}

/// The paths of each of [`METHODS`].
fn search(scene: &Scene, frames: &[Vec<Peak>]) -> Outcome<[Vec<Vec<Point>>; 4]> {
    let lattice = |frames: &[Vec<Peak>]| {
        Lattice::new(frames, MAX_DISTANCE_HZ, |a, b| prediction_error_hz(a, b, HOP_S as f32))
    };
    let lines = |start: usize, paths: Vec<Path>| -> Vec<Vec<Point>> {
        let point =
            |(k, &node): (usize, &usize)| (time_of_frame_s(k), frames[k][node].frequency_hz.into());
        paths.iter().map(|path| (start..).zip(&path.nodes).map(point).collect()).collect()
    };
    let short = frames.windows(GREEDY_FRAMES).enumerate();
    let mut streaming = settings();
    streaming.refine = Refine::Lp;
    Ok([
        lines(0, lattice(frames).best_paths(CHIRPS)?),
        short.flat_map(|(start, few)| lines(start, lattice(few).greedy_paths(CHIRPS))).collect(),
        lines(0, lattice(frames).greedy_paths(CHIRPS)),
        lines_of_tracks(&scene.analyze(&streaming)?),
    ])
}
