//! The tail, and the sleep that follows it.

use std::sync::atomic::Ordering::Relaxed;

use clack_extensions::tail::TailLength;

use crate::host::{Audio, Event, Host};
use crate::signal::*;

const RATE_HZ: f64 = 48_000.0;

fn silence(seconds: f64) -> Audio {
    vec![vec![0.0; samples(RATE_HZ, seconds)]]
}

fn sleeper(values: &[(&str, &str)]) -> Host {
    let mut host = Host::playing(RATE_HZ, 1, values);
    host.lets_sleep = true;
    host
}

#[test]
fn the_reported_tail_covers_the_sound() {
    let mut host = Host::playing(RATE_HZ, 1, &[("Sustain", "0.5")]);
    host.run(&vec![tone(RATE_HZ, 440.0, samples(RATE_HZ, 0.5))]);
    let TailLength::Finite(tail) = host.tail() else { panic!("the tail has no end") };
    let output = host.run(&vec![vec![0.0; tail as usize + 4_800]]).remove(0);
    assert!(peak(&output[host.latency + 4_800..]) > 1e-3, "nothing rings");
    assert!(peak(&output[tail as usize..]) < 1e-5);

    host.set("Freeze", "on");
    host.run(&vec![vec![0.0; 64]]);
    assert_eq!(host.tail(), TailLength::Infinite);
}

#[test]
fn the_tail_is_known_before_the_first_block() {
    let mut host = Host::playing(RATE_HZ, 1, &[("Sustain", "60")]);
    let TailLength::Finite(tail) = host.tail() else { panic!("the tail has no end") };
    assert!(tail as usize > samples(RATE_HZ, 60.0) + host.latency, "{tail}");
}

#[test]
fn a_new_tail_is_announced_once_even_from_sleep() {
    let mut host = sleeper(&[]);
    host.run(&silence(1.0));
    assert!(host.is_asleep);
    for (name, text, changes) in [("Pitch", "3", 0), ("Sustain", "0.1", 1), ("Freeze", "on", 1)] {
        host.set(name, text);
        host.run(&silence(1.5));
        assert_eq!(host.requests().tail_changes.swap(0, Relaxed), changes, "{name}");
    }
    assert!(!host.is_asleep, "a freeze never sleeps");
}

#[test]
fn sleep_cuts_no_sound_and_changes_none() {
    let cases = [
        (48_000.0, 512, &[][..]),
        (48_000.0, 512, &[("Pitch", "5"), ("Sustain", "0.5")]),
        (44_100.0, 100, &[("Pitch", "-3"), ("Quality", "studio")]),
        (44_100.0, 1_024, &[("Shift", "70"), ("Quality", "live")]),
        (88_200.0, 333, &[("Pitch", "7"), ("Keep Formants", "on")]),
    ];
    for (rate_hz, block, values) in cases {
        let phrase = tone(rate_hz, 440.0, samples(rate_hz, 0.4));
        let input = vec![[phrase, vec![0.0; samples(rate_hz, 3.123)]].concat().repeat(3)];
        let mut host = Host::playing(rate_hz, 1, values);
        host.lets_sleep = true;
        let heard = host.run_with(&input, &[], || block).remove(0);
        assert!(host.is_asleep, "{values:?}");
        let awake = Host::playing(rate_hz, 1, values).run(&input).remove(0);
        let match_db = match_db(&awake, &heard);
        assert!(match_db > 100.0, "{values:?}: {match_db:.1} dB");
    }
}

#[test]
fn a_held_key_outlasts_sleep() {
    let mut host = tuner("midi");
    host.lets_sleep = true;
    host.run_with(&silence(2.0), &[(0, Event::NoteOn(72))], || 512);
    assert!(host.is_asleep);
    assert_keys(&mut host, &[(&[], 72.0)]);
}
