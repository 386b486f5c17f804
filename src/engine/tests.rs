//! The invariants: no allocation, and an output that depends on no timing.

use std::time::{Duration, Instant};

use super::stream::realtime_capacity;
use super::worker::{Link, Worker};
use super::{Engine, Observer};
use crate::model::{Estimator, Frame, Quality, Refine, Settings, TrackerKind};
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

/// Counts the sidechain's frames.
struct Watcher {
    is_watching: bool,
    frames: usize,
}

impl Observer for Watcher {
    fn sidechain(&mut self, _: &Frame) {
        self.frames += 1;
    }

    fn wants_sidechain(&self) -> bool {
        self.is_watching
    }

    fn wants_notes(&self) -> bool {
        self.is_watching
    }
}

#[test]
fn a_sidechain_allocates_nothing_and_depends_on_no_worker_block_or_watcher() {
    const STRETCH: usize = 600;
    let (input, mut sidechain) = (busy_sound(24.0), busy_sound(25.0));
    for channel in &mut sidechain {
        channel.chunks_mut(20_000).step_by(4).for_each(|rest| rest.fill(0.0));
        channel[100_000..100_003].copy_from_slice(&[f32::NAN, f32::INFINITY, 1e30]);
    }
    let outputs = [false, true].map(|is_live| {
        let (mut random, mut blocks) = (fastrand::Rng::with_seed(8), fastrand::Rng::with_seed(9));
        let (mut settings, mut watcher) =
            (mix(Refine::Both), Watcher { is_watching: false, frames: 0 });
        let capacity = realtime_capacity(RATE_HZ, 2, &settings).unwrap();
        let link = is_live.then(|| Link::spawned(&capacity));
        let mut engine = Engine::build(RATE_HZ, 2, &settings, capacity, link).with_sidechain();
        let [mut left, mut right] = input.clone();
        without_allocating("the engine", || {
            for start in (0..left.len()).step_by(STRETCH) {
                match random.u32(..200) {
                    0 => engine.reset(),
                    1..5 => settings = changed(settings, &mut random),
                    5..15 => {
                        let base = pick(
                            &mut random,
                            &[
                                Controls::NEUTRAL,
                                everything(),
                                Controls { freeze: true, low_hz: 300.0, ..everything() },
                            ],
                        );
                        let [morph, morph_pitch, morph_timbre, tune_to_sidechain, unmask_db] =
                            [(); 5].map(|()| pick(&mut random, &[0.0, 0.0, 0.4, 1.0]));
                        engine.set_controls(&Controls {
                            morph,
                            morph_pitch,
                            morph_timbre,
                            tune_to_sidechain,
                            unmask_db,
                            keep_formants: random.bool(),
                            ..base
                        });
                    }
                    _ => {}
                }
                engine.set_settings(&settings).unwrap();
                watcher.is_watching ^= is_live && blocks.u8(..30) == 0;
                let middle = start + if is_live { blocks.usize(..STRETCH) } else { 0 };
                for span in [start..middle, middle..start + STRETCH] {
                    let beside = sidechain.each_ref().map(|channel| &channel[span.clone()]);
                    engine.process_with_sidechain(
                        &mut [&mut left[span.clone()], &mut right[span]],
                        &beside,
                        &mut watcher,
                    );
                }
            }
        });
        assert!(watcher.frames > 1_000 && left.iter().all(|sample| sample.is_finite()));
        left
    });
    let difference = outputs[0].iter().zip(&outputs[1]).position(|(a, b)| a != b);
    assert_eq!(difference, None);
}

#[test]
fn spreading_a_frame_changes_no_sample() {
    let (mut input, mut sidechain) = (busy_sound(4.0), busy_sound(5.0));
    for (sound, rest) in [(&mut input, 9_001), (&mut sidechain, 12_503)] {
        for channel in sound {
            channel.chunks_mut(rest).step_by(3).for_each(|rest| rest.fill(0.0));
        }
    }
    for &quality in Quality::ALL {
        let outputs = [true, false].map(|is_spread| {
            let settings = Settings { quality, ..Settings::default() };
            let mut engine = Engine::new(RATE_HZ, 2, &settings).unwrap().with_sidechain();
            let schedule = &mut engine.pipeline.decomposer.plan.schedule;
            assert_ne!(schedule.spread, schedule.waiting);
            if !is_spread {
                schedule.spread = schedule.waiting;
            }
            engine.set_controls(&Controls { morph: 0.5, ..everything() });
            let ([mut left, mut right], beside) = (input.clone(), [&*sidechain[0], &sidechain[1]]);
            engine.process_with_sidechain(&mut [&mut left, &mut right], &beside, &mut ());
            [left, right]
        });
        assert!(outputs[0] == outputs[1], "{quality}");
    }
}

#[test]
fn foretelling_the_input_changes_no_sample() {
    let (input, mut random) = (busy_sound(2.5), fastrand::Rng::with_seed(10));
    for &quality in Quality::ALL {
        let settings = Settings { quality, ..Settings::default() };
        let expected = alone(&settings, &input);
        let (mut engine, mut told) = (Engine::new(RATE_HZ, 2, &settings).unwrap(), 0);
        let output = play(&mut engine, &input, |engine, done| {
            let length = random.usize(..3_000);
            while told < input[0].len().min(done + length) {
                let end = input[0].len().min(told + random.usize(..9_000));
                engine.foretell(&[&input[0][told..end], &input[1][told..end]]);
                told = end;
            }
            length
        });
        assert!(output == expected, "{quality}");
        assert_eq!(engine.stats().jobs_by_caller, 0, "the scout refines");
        engine.reset();
        assert!(play(&mut engine, &input, |_, _| 999) == expected, "{quality}, after a reset");
    }
}

#[test]
fn an_unused_sidechain_is_not_analysed_and_changes_no_sample() {
    let (input, settings) = (busy_sound(1.5), mix(Refine::Both));
    for (is_watching, sidechain) in [(false, &input[0][..]), (true, &[0.0; 99]), (true, &input[0])]
    {
        let mut engine = Engine::new(RATE_HZ, 2, &settings).unwrap().with_sidechain();
        assert_eq!(engine.latency_samples(), Engine::latency_for(RATE_HZ, &settings));
        engine.set_controls(&everything());
        let ([mut left, mut right], mut watcher) =
            (input.clone(), Watcher { is_watching, frames: 0 });
        engine.process_with_sidechain(&mut [&mut left, &mut right], &[sidechain], &mut watcher);
        assert_eq!(watcher.frames > 0, is_watching && sidechain.len() > 99);
        assert!([left, right] == alone(&settings, &input));
    }
}
