//! Long runs that watch the whole process, and so must run alone:
//! `cargo test --release --test clap soak -- --ignored --test-threads 1 --nocapture`.

use std::f64::consts::TAU;

use crate::host::{Host, MAX_BLOCK};
use crate::signal::*;

/// Allocators keep a little for themselves. One leaked engine is far more.
const MEMORY_SLACK_KB: i64 = 1_024;

fn process_status(key: &str) -> i64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

/// What is allocated and not freed. The resident size also wanders by a megabyte with the heap's gaps.
fn memory_in_use_kb() -> i64 {
    // SAFETY: it has no preconditions.
    let heap = unsafe { libc::mallinfo2() };
    (heap.uordblks + heap.hblkhd) as i64 / 1024
}

/// A thread that has been joined stays listed for a moment.
fn threads_settling_to(expected: i64) -> i64 {
    for _ in 0..500 {
        if process_status("Threads:") <= expected {
            break;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    process_status("Threads:")
}

#[test]
#[ignore = "counts the threads and memory of the process, so it must run alone"]
fn five_hundred_lives_leave_no_thread_or_memory() {
    let threads = process_status("Threads:");
    let input = mixture(48_000.0, 2, 4_096);
    let mut used_kb = Vec::with_capacity(500);
    for _ in 0..500 {
        let mut host = Host::playing(48_000.0, 2, &[("Pitch", "3")]);
        host.run(&input);
        assert!(process_status("Threads:") > threads, "there is no worker to count");
        drop(host);
        used_kb.push(memory_in_use_kb());
    }
    let least = |readings: &[i64]| *readings.iter().min().unwrap();
    let growth_kb = least(&used_kb[450..]) - least(&used_kb[50..100]);
    let left = threads_settling_to(threads) - threads;
    println!("500 lives: {left} threads left, memory grew by {growth_kb} kB");
    assert!(left <= 0 && growth_kb < MEMORY_SLACK_KB);
}

/// Amplitude and phase in cycles, of a frequency that fits `second` a whole number of times.
fn component(second: &[f32], frequency_hz: f64) -> (f64, f64) {
    let (mut real, mut imaginary) = (0.0, 0.0);
    for (n, &sample) in second.iter().enumerate() {
        let (sin, cos) = (TAU * frequency_hz * n as f64 / second.len() as f64).sin_cos();
        real += f64::from(sample) * cos;
        imaginary -= f64::from(sample) * sin;
    }
    (2.0 * real.hypot(imaginary) / second.len() as f64, imaginary.atan2(real) / TAU)
}

/// Two steady partials at 8 kHz, heard without the residual. The lower is resynthesised in place
/// and must keep the input's phase; the upper goes up an octave and must keep its own.
#[test]
#[ignore = "takes minutes, and must run alone; PARTIALIS_SOAK_MINUTES shortens it"]
fn eight_hours_keep_memory_phase_and_pitch() {
    const RATE_HZ: usize = 8_000;
    const LOW_HZ: f64 = 437.0;
    const HIGH_HZ: f64 = 1_259.0;
    let minutes = std::env::var("PARTIALIS_SOAK_MINUTES").map_or(480, |text| text.parse().unwrap());
    let values = [("Pitch", "12"), ("Low Edge", "800"), ("Solo", "sines"), ("Max Partials", "8")];
    let mut host = Host::playing(RATE_HZ as f64, 1, &values);
    let [low, high] = [LOW_HZ, HIGH_HZ].map(|hz| tone(RATE_HZ as f64, hz, 60 * RATE_HZ));
    let minute = vec![low.iter().zip(high).map(|(low, high)| low + high).collect::<Vec<_>>()];

    // The input's phase as a cosine, delayed by the latency.
    let due_cycles = -0.25 - LOW_HZ * host.latency as f64 / RATE_HZ as f64;
    let wrapped = |cycles: f64| cycles - cycles.round();
    let (mut worst_degrees, mut worst_cents, mut resident_kb) = (0.0_f64, 0.0_f64, Vec::new());
    let mut first_moved_cycles = None;
    for _ in 0..minutes {
        let output = host.run_with(&minute, &[], || MAX_BLOCK).remove(0);
        let (before, last) = output[58 * RATE_HZ..].split_at(RATE_HZ);
        let (kept, moved) = (component(last, LOW_HZ), component(last, 2.0 * HIGH_HZ));
        assert!((kept.0 - 0.25).abs() < 0.003 && (moved.0 - 0.25).abs() < 0.003);
        let error_hz = wrapped(moved.1 - component(before, 2.0 * HIGH_HZ).1);
        worst_cents = worst_cents.max(1200.0 * (1.0 + error_hz / (2.0 * HIGH_HZ)).log2().abs());
        let drifts = [kept.1 - due_cycles, moved.1 - *first_moved_cycles.get_or_insert(moved.1)];
        for cycles in drifts {
            worst_degrees = worst_degrees.max(360.0 * wrapped(cycles).abs());
        }
        // The allocator would else keep a freed minute of the test's own audio now and then.
        // SAFETY: it only returns free memory to the system.
        unsafe { libc::malloc_trim(0) };
        resident_kb.push(process_status("VmRSS:"));
    }
    let growth_kb = resident_kb[minutes - 1] - resident_kb[minutes.min(3) - 1];
    println!(
        "{minutes} minutes: phase within {worst_degrees:.4} degrees, pitch within \
         {worst_cents:.5} cents, memory grew by {growth_kb} kB"
    );
    assert!(worst_degrees < 0.1 && worst_cents < 0.01 && growth_kb < MEMORY_SLACK_KB);
}
