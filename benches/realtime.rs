//! What a host sees: the worst blocks, the worker's punctuality, and an instance's cost.

mod common;

use std::time::{Duration, Instant};

use common::*;
use cpu_time::{ProcessTime, ThreadTime};
use partialis::model::Quality;
use partialis::{Controls, Engine};

const SECONDS: f64 = 4.0;
/// A block's work is the same in every run, so the least of its times is free of interruptions.
const RUNS: usize = 3;
const SMALL_BLOCK: usize = 64;
/// A busy core plays this many times too fast, which still leaves the workers time.
const HASTE: u32 = 3;

fn with_worker(quality: Quality) -> Engine {
    transposing(Engine::realtime(RATE_HZ, 2, &settings(quality)).unwrap())
}

/// Transposing a morph: two analyses, the notes of both sounds, and a shifter for each residual.
fn morphing(engine: Engine) -> Engine {
    let (mut engine, mut controls) = (engine.with_sidechain(), Controls::default());
    (controls.pitch_semitones, controls.morph) = (3.0, 0.5);
    engine.set_controls(&controls);
    engine
}

fn with_everything(quality: Quality) -> Engine {
    morphing(with_worker(quality))
}

/// With no worker, the caller does what it does for a stalled one.
fn stalled(quality: Quality) -> Engine {
    transposing(Engine::new(RATE_HZ, 2, &settings(quality)).unwrap())
}

/// The same sound from another place on.
fn second_sound(audio: &Audio) -> Audio {
    let mut other = audio.clone();
    other.iter_mut().for_each(|channel| channel.rotate_left((0.37 * SECONDS * RATE_HZ) as usize));
    other
}

/// How a host waits for the next block, given when the last one was due and how long it lasts.
type Pace = fn(Instant, Duration) -> Instant;

/// A core that has slept wakes with cold caches, which costs the next block more than a busy one.
fn idle(last: Instant, duration: Duration) -> Instant {
    // A sound card does not make up for a late callback with a burst of early ones.
    let due = (last + duration).max(Instant::now());
    std::thread::sleep(due.saturating_duration_since(Instant::now()));
    due
}

fn busy(last: Instant, duration: Duration) -> Instant {
    while last.elapsed() < duration / HASTE {}
    Instant::now()
}

/// Returns each block's CPU time as a share of its duration.
fn play(engine: &mut Engine, audio: &Audio, length: usize, pace: Pace) -> Vec<f64> {
    let (duration, other) = (Duration::from_secs_f64(length as f64 / RATE_HZ), second_sound(audio));
    let (mut loads, mut due) = (Vec::with_capacity(audio[0].len() / length), Instant::now());
    in_blocks(audio, length, |block| {
        let sidechain = [0, 1].map(|channel| &other[channel][loads.len() * length..]);
        due = pace(due, duration);
        let start = ThreadTime::now();
        engine.process_with_sidechain(block, &sidechain, &mut ());
        loads.push(start.elapsed().div_duration_f64(duration));
    });
    loads
}

fn percentile(loads: Vec<f64>, share: f64) -> f64 {
    100.0 * quantile(loads, share)
}

fn block_times(sounds: &[(&str, &Audio)]) {
    println!(
        "CPU time of a stereo block of {SMALL_BLOCK}, in % of its duration: the median and 99.9th"
    );
    println!(
        "percentile of each block's least time in {RUNS} runs, and the 99.9th of all its times"
    );
    type Case = (&'static str, fn(Quality) -> Engine, Pace);
    let cases: [Case; 4] = [
        ("transposing (under 25)", with_worker, busy),
        ("all on (under 25)", with_everything, busy),
        ("all on, idle core", with_everything, idle),
        ("stalled (under 70)", stalled, busy),
    ];
    println!("{:15}{}", "", cases.map(|case| format!("{:>24}", case.0)).concat());
    for &quality in Quality::ALL {
        for (name, audio) in sounds {
            let columns = cases.map(|(_, engine, pace)| {
                let runs =
                    [(); RUNS].map(|()| play(&mut engine(quality), audio, SMALL_BLOCK, pace));
                let least_of =
                    |block: usize| runs.iter().map(|loads| loads[block]).fold(f64::MAX, f64::min);
                let least: Vec<_> = (0..runs[0].len()).map(least_of).collect();
                let (median, worst) = (percentile(least.clone(), 0.5), percentile(least, 0.999));
                format!("{median:12.1}{worst:6.1}{:6.1}", percentile(runs.concat(), 0.999))
            });
            println!("  {quality:7}{name:6}{}", columns.concat());
        }
    }
}

fn punctuality(music: &Audio) {
    println!("Jobs that the worker delivers on time (at least 99.9%)");
    for length in [64, 256, 1024] {
        let mut engine = with_worker(Quality::Mix);
        play(&mut engine, music, length, idle);
        let (done, missed) = (engine.stats().jobs_by_worker, engine.stats().jobs_by_caller);
        let start = ProcessTime::now();
        std::thread::sleep(Duration::from_secs(1));
        println!(
            "  blocks of {length:4}: {done} of {}; then idle at {:.3}% of a core",
            done + missed,
            100.0 * start.elapsed().as_secs_f64()
        );
    }
}

/// Memory that is allocated, whether or not it has been touched yet. Only Linux tells.
fn allocated_mb() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmData:"));
    line.and_then(|line| line.split_whitespace().next()?.parse().ok()).unwrap_or(f64::NAN) / 1024.0
}

fn instances() {
    let (before_mb, start) = (allocated_mb(), Instant::now());
    let mut engines = vec![with_worker(Quality::Mix)];
    let first_ms = 1e3 * start.elapsed().as_secs_f64();
    engines.extend((1..8).map(|_| with_worker(Quality::Mix)));
    let each_mb = (allocated_mb() - before_mb) / engines.len() as f64;
    println!(
        "An engine takes {each_mb:.1} MB (at most 40), and the first {first_ms:.1} ms (under 50)"
    );
    let (before_mb, start) = (allocated_mb(), Instant::now());
    let engines = Vec::from_iter(engines.into_iter().map(Engine::with_sidechain));
    let each = 1.0 / engines.len() as f64;
    let (more_mb, more_ms) =
        (each * (allocated_mb() - before_mb), each * 1e3 * start.elapsed().as_secs_f64());
    println!("A sidechain adds {more_mb:.1} MB, and {more_ms:.1} ms");
}

/// With the worker's share done by the caller.
fn cost_s(controls: &Controls, input: &Audio, sidechain: Option<&Audio>) -> f64 {
    let engine = Engine::new(RATE_HZ, 2, &settings(Quality::Mix)).unwrap();
    let mut engine = if sidechain.is_some() { engine.with_sidechain() } else { engine };
    engine.set_controls(controls);
    let (start, mut done) = (ThreadTime::now(), 0);
    in_blocks(input, 256, |block| {
        let beside = sidechain.map(|audio| [&audio[0][done..], &audio[1][done..]]);
        engine.process_with_sidechain(block, beside.as_ref().map_or(&[], |it| it), &mut ());
        done += block[0].len();
    });
    start.elapsed().as_secs_f64()
}

fn sidechain_costs(music: &Audio) {
    let other = second_sound(music);
    let with = |set: fn(&mut Controls)| {
        let mut controls = Controls::NEUTRAL;
        set(&mut controls);
        controls
    };
    println!(
        "CPU time with a sidechain, over that of the nearest control without one (at most 2), and of neutral"
    );
    for (name, controls, alone) in [
        ("unused", Controls::NEUTRAL, Controls::NEUTRAL),
        ("morph", with(|it| it.morph = 0.5), with(|it| it.note_shifts_semitones = [3.0; 12])),
        (
            "tune",
            with(|it| it.tune_to_sidechain = 1.0),
            with(|it| (it.snap, it.harmonics) = (1.0, true)),
        ),
        ("unmask", with(|it| it.unmask_db = 12.0), with(|it| it.tilt_db_per_octave = 1.0)),
    ] {
        let runs = [(); 2 * RUNS + 1].map(|()| {
            let cost = cost_s(&controls, music, Some(&other));
            [&alone, &Controls::NEUTRAL].map(|base| cost / cost_s(base, music, None))
        });
        let [nearest, neutral] = [0, 1].map(|base| quantile(runs.map(|run| run[base]), 0.5));
        println!("  {name:8}{nearest:6.2}{neutral:6.2}");
    }
}

fn main() {
    instances();
    let (music, noise) = (music(RATE_HZ, 2, SECONDS), noise(RATE_HZ, 2, SECONDS, 0.5));
    sidechain_costs(&music);
    block_times(&[("music", &music), ("noise", &noise)]);
    punctuality(&music);
}
