//! Where the time goes, and how it grows with channels, rate and partials.

mod common;

use std::time::{Duration, Instant};

use common::*;
use cpu_time::ThreadTime;
use partialis::model::{Peak, Quality, TrackPoint};
use partialis::{Engine, Frame, Observer, Settings};

const SECONDS: f64 = 5.0;
const BLOCK: usize = 1024;
const RUNS: usize = 9;
const STAGES: [&str; 5] = ["analyse", "track", "refine", "fit", "render"];

/// Each stage reports when it is done, so the time since the last report is its own.
struct Stopwatch {
    last: Instant,
    spent: [Duration; STAGES.len()],
}

impl Stopwatch {
    fn lap(&mut self, stage: usize) {
        let now = Instant::now();
        self.spent[stage] += now - std::mem::replace(&mut self.last, now);
    }
}

impl Observer for Stopwatch {
    fn peaks(&mut self, _: f64, _: &[Peak]) {
        self.lap(0);
    }

    fn causal(&mut self, _: f64, _: &[TrackPoint]) {
        self.lap(1);
    }

    fn refined(&mut self, _: f64, _: &[TrackPoint]) {
        self.lap(2);
    }

    fn frame(&mut self, _: &Frame) {
        self.lap(3);
    }

    fn transformed(&mut self, _: &Frame) {
        self.lap(4);
    }
}

type Case<'a> = (f64, &'a Audio, Settings);

/// The share of a core, and each stage's share of that. With no worker, one thread does it all.
fn run(&(rate_hz, audio, settings): &Case) -> (f64, [f64; STAGES.len()]) {
    let mut engine = transposing(Engine::new(rate_hz, audio.len(), &settings).unwrap());
    // Fills the look-ahead, so that every stage runs for as long.
    let lead = engine.latency_samples();
    engine.process(&mut audio.clone().iter_mut().map(|x| &mut x[..lead]).collect::<Vec<_>>());
    let mut stopwatch = Stopwatch { last: Instant::now(), spent: Default::default() };
    let mut start = None;
    in_blocks(audio, BLOCK, |block| {
        start.get_or_insert_with(ThreadTime::now);
        stopwatch.last = Instant::now();
        engine.process_observed(block, &mut stopwatch);
    });
    let load = start.unwrap().elapsed().as_secs_f64() * rate_hz / audio[0].len() as f64;
    let total = stopwatch.spent.iter().sum();
    (load, stopwatch.spent.map(|spent| spent.div_duration_f64(total)))
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// The two take turns, so that a slow spell of the machine meets both.
fn ratio(case: Case, base: Case) -> f64 {
    median((0..RUNS).map(|_| run(&case).0 / run(&base).0))
}

fn main() {
    let (mono, stereo) = (music(RATE_HZ, 1, SECONDS), music(RATE_HZ, 2, SECONDS));
    let (fast, silence) = (music(2.0 * RATE_HZ, 1, SECONDS), noise(RATE_HZ, 1, SECONDS, 0.0));
    for &quality in Quality::ALL {
        let settings = settings(quality);
        let base = (RATE_HZ, &mono, settings);
        let runs: Vec<_> = (0..RUNS).map(|_| run(&base)).collect();
        let stages = STAGES.iter().enumerate().map(|(stage, name)| {
            format!("{name} {:.0}%", 100.0 * median(runs.iter().map(|run| run.1[stage])))
        });
        let load = median(runs.iter().map(|run| run.0));
        println!(
            "{quality}: {:.2}% of a core: {}",
            100.0 * load,
            stages.collect::<Vec<_>>().join(", ")
        );

        let over_base = |rate_hz, audio| ratio((rate_hz, audio, settings), base);
        println!("  stereo over mono       {:5.2} (at most 1.6)", over_base(RATE_HZ, &stereo));
        println!("  96 kHz over 48 kHz     {:5.2} (at most 2.2)", over_base(2.0 * RATE_HZ, &fast));
        println!("  silence over music     {:5.2} (at most 0.1)", over_base(RATE_HZ, &silence));
        let [few, many] = [25, 250].map(|partials| {
            let mut settings = settings;
            (settings.max_partials, settings.selectivity) = (partials, 0.0);
            (RATE_HZ, &mono, settings)
        });
        println!("  250 over 25 partials   {:5.2} (at most 12)", ratio(many, few));
    }
}
