//! The invariants: no allocation, and an output that depends on no timing.

use std::time::{Duration, Instant};

use super::Engine;
use super::stream::realtime_capacity;
use super::worker::{Link, Worker};
use crate::model::{Estimator, Quality, Refine, Settings, TrackerKind};
use crate::tracking::contract::without_allocating;
use crate::transform::{Controls, NoteEvent};

const RATE_HZ: f64 = 24_000.0;

/// Gliding partials that cross, start and stop, in noise, and unlike in the two channels.
fn busy_sound(seconds: f64) -> [Vec<f32>; 2] {
    let mut random = fastrand::Rng::with_seed(4);
    let mut audio = [(); 2].map(|()| vec![0.0; (seconds * RATE_HZ) as usize]);
    for _ in 0..(30.0 * seconds) as usize {
        let (start, length) = (random.usize(..audio[0].len()), random.usize(2_000..20_000));
        let (hz, slope) = (100.0 + 3_000.0 * random.f64(), 600.0 * (random.f64() - 0.5));
        for channel in &mut audio {
            let level = 0.1 * random.f64();
            for (n, sample) in channel[start..].iter_mut().take(length).enumerate() {
                let time_s = n as f64 / RATE_HZ;
                let cycles = time_s * (hz + 0.5 * slope * time_s);
                *sample += (level * (std::f64::consts::TAU * cycles).cos()) as f32;
            }
        }
    }
    audio.iter_mut().flatten().for_each(|sample| *sample += 0.01 * (random.f32() - 0.5));
    audio
}

fn mix(refine: Refine) -> Settings {
    Settings { quality: Quality::Mix, refine, ..Settings::default() }
}

/// An engine whose worker runs only when the test calls it.
fn with_tame_worker(settings: &Settings) -> (Engine, Worker) {
    let capacity = realtime_capacity(RATE_HZ, 2, settings).unwrap();
    let (link, worker) = Link::new(&capacity);
    (Engine::build(RATE_HZ, 2, settings, capacity, Some(link)), worker)
}

/// Controls that keep every stage of the renderer at work.
fn everything() -> Controls {
    Controls {
        pitch_semitones: 3.0,
        snap: 0.5,
        formant_semitones: -2.0,
        tilt_db_per_octave: 1.0,
        denoise_db: 6.0,
        soften_ms: 50.0,
        sustain_s: 0.5,
        limit: true,
        ..Controls::NEUTRAL
    }
}

/// The transformed sound. `next_block` runs before each block, and gives its length.
fn play(
    engine: &mut Engine,
    input: &[Vec<f32>; 2],
    mut next_block: impl FnMut(&mut Engine, usize) -> usize,
) -> [Vec<f32>; 2] {
    let [mut left, mut right] = input.clone();
    engine.set_controls(&everything());
    let mut done = 0;
    while done < left.len() {
        let end = left.len().min(done + next_block(engine, done));
        engine.process(&mut [&mut left[done..end], &mut right[done..end]]);
        done = end;
    }
    assert!(left.iter().any(|sample| sample.abs() > 0.01), "there is nothing to compare");
    [left, right]
}

fn alone(settings: &Settings, input: &[Vec<f32>; 2]) -> [Vec<f32>; 2] {
    play(&mut Engine::new(RATE_HZ, 2, settings).unwrap(), input, |_, _| input[0].len())
}

#[test]
fn any_block_split_gives_the_same_samples() {
    let (input, mut random) = (busy_sound(2.2), fastrand::Rng::with_seed(5));
    for &quality in Quality::ALL {
        let settings = Settings { quality, ..Settings::default() };
        let expected = alone(&settings, &input);
        let mut engine = Engine::new(RATE_HZ, 2, &settings).unwrap();
        for sizes in [1..=1, 0..=40, 0..=3_000] {
            let output = play(&mut engine, &input, |_, _| random.usize(sizes.clone()));
            assert!(output == expected, "{quality}, blocks of {sizes:?}");
            engine.reset();
        }
    }
}

#[test]
fn a_prompt_fitful_stalled_or_dead_worker_changes_no_sample() {
    let (input, mut random) = (busy_sound(3.0), fastrand::Rng::with_seed(6));
    let studio = Settings::default();
    for settings in [mix(Refine::Lp), mix(Refine::Hmm), mix(Refine::Both), studio] {
        let expected = alone(&settings, &input);
        // The chance that the worker stalls at a block, and that it wakes at one.
        for (stalling, waking) in [(0.0, 1.0), (0.1, 0.1), (0.01, 0.01), (1.0, 0.0)] {
            let ((mut engine, mut worker), mut is_awake) = (with_tame_worker(&settings), true);
            let output = play(&mut engine, &input, |_, _| {
                is_awake ^= random.f32() < if is_awake { stalling } else { waking };
                while is_awake && worker.work() {}
                64
            });
            assert!(output == expected, "{settings:?}, stalling {stalling}");
            let stats = engine.stats();
            assert_eq!(
                [stats.jobs_by_worker > 0, stats.jobs_by_caller > 0],
                [waking > 0.0, stalling > 0.0]
            );
        }
        let (mut engine, worker) = with_tame_worker(&settings);
        let mut worker = Some(worker);
        let output = play(&mut engine, &input, |_, done| {
            worker.take_if(|worker| !worker.work() && done > 20_000);
            64
        });
        assert!(worker.is_none() && output == expected, "{settings:?}, dying");
        let mut threaded = Engine::realtime(RATE_HZ, 2, &settings).unwrap();
        assert!(play(&mut threaded, &input, |_, _| 256) == expected, "{settings:?}, on a thread");
    }
}

#[test]
fn at_real_time_pace_the_worker_does_the_jobs() {
    let (input, settings) = (busy_sound(2.0), mix(Refine::Both));
    let mut engine = Engine::realtime(RATE_HZ, 2, &settings).unwrap();
    let mut last_block = Instant::now();
    let output = play(&mut engine, &input, |_, _| {
        let block = Duration::from_secs_f64(128.0 / RATE_HZ);
        std::thread::sleep(block.saturating_sub(last_block.elapsed()));
        last_block = Instant::now();
        128
    });
    assert!(output == alone(&settings, &input));
    // The other tests compete for the cores. `cargo bench --bench realtime` has the exact share.
    let stats = engine.stats();
    assert!(stats.jobs_by_worker > 4 * stats.jobs_by_caller, "{stats:?}");
}

fn pick<T: Copy>(random: &mut fastrand::Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// One setting changed, within what a real-time engine has memory for.
fn changed(mut settings: Settings, random: &mut fastrand::Rng) -> Settings {
    match random.u8(..12) {
        0 => settings.quality = pick(random, Quality::ALL),
        1 => settings.window_ms = pick(random, &[None, None, Some(4.0), Some(33.3), Some(200.0)]),
        2 => settings.tracker = pick(random, TrackerKind::ALL),
        3 => settings.refine = pick(random, Refine::ALL),
        4 | 5 => settings.estimator = pick(random, Estimator::ALL),
        6..=8 => settings.max_partials = pick(random, &[1, 7, 128, Engine::REALTIME_MAX_PARTIALS]),
        9 => {
            (settings.min_hz, settings.max_hz) =
                pick(random, &[(0.0, 1e5), (900.0, 1e3), (2e4, 3e4)])
        }
        _ => settings.selectivity = pick(random, &[0.0, 0.0, 0.5, 1.0]),
    }
    settings
}

#[test]
fn changes_and_resets_allocate_nothing_and_depend_on_no_worker() {
    let input = busy_sound(40.0);
    let outputs = [true, false].map(|has_worker| {
        let (mut random, mut settings) = (fastrand::Rng::with_seed(7), mix(Refine::Both));
        let (mut engine, mut worker) = with_tame_worker(&settings);
        let ([mut left, mut right], mut controls) = (input.clone(), everything());
        without_allocating("the engine", || {
            for (left, right) in left.chunks_mut(200).zip(right.chunks_mut(200)) {
                match random.u32(..400) {
                    0 => engine.reset(),
                    1..12 => settings = changed(settings, &mut random),
                    12..20 => engine.note(NoteEvent::On(random.u8(30..90))),
                    _ => {}
                }
                engine.set_settings(&settings).unwrap();
                if random.u8(..40) == 0 {
                    let frozen = Controls { freeze: true, ..everything() };
                    controls = pick(&mut random, &[Controls::NEUTRAL, everything(), frozen]);
                }
                controls.fine_cents = controls.snap * random.f32();
                engine.set_controls(&controls);
                engine.process(&mut [left, right]);
                let is_awake = random.bool();
                while has_worker && is_awake && worker.work() {}
            }
        });
        assert!(left.iter().all(|sample| sample.abs() < 10.0));
        assert_eq!(engine.stats().jobs_by_worker > 0, has_worker);
        left
    });
    assert!(outputs[0] == outputs[1]);
}
