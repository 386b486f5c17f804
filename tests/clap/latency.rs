//! The reported latency is the true one, whatever is set and whenever it changes.

use crate::host::{Event, Host};
use crate::signal::*;

const RATE_HZ: f64 = 48_000.0;

#[test]
fn each_quality_keeps_within_its_latency() {
    for (quality, most_s) in [("live", 0.02), ("mix", 0.25), ("studio", 1.5)] {
        let mut host = Host::playing(RATE_HZ, 2, &[("Quality", quality)]);
        assert!(host.latency <= samples(RATE_HZ, most_s), "{quality}: {}", host.latency);
        assert_null(&mut host, 2, quality);
        assert_eq!(host.restarts, 0, "{quality}");
    }
}

#[test]
fn every_method_and_window_has_the_delay_that_it_reports() {
    // A low rate keeps the many runs short.
    let mut host = Host::playing(16_000.0, 1, &[("Max Partials", "12")]);
    let mut trials = vec![("Window", ["4", "23.2", "200"].map(String::from).to_vec())];
    trials.extend(["Estimator", "Tracker", "Refine"].map(|name| (name, host.choices(name))));
    for quality in host.choices("Quality") {
        host.set("Quality", &quality);
        for (name, texts) in &trials {
            let before = host.shown(name);
            for text in texts {
                host.set(name, text);
                assert_null(&mut host, 1, &format!("{quality}, {name} {text}"));
            }
            host.set(name, &before);
        }
    }
}

#[test]
fn automation_never_moves_the_latency() {
    let mut host = Host::playing(RATE_HZ, 1, &[]);
    let latency = host.latency;
    for parameter in host.parameters.clone().iter().filter(|each| each.is_automatable()) {
        for value in [0.0, parameter.max, parameter.default] {
            host.flush(Event::Set(parameter.id, value));
            host.run(&vec![vec![0.0; 16]]);
            assert_eq!((host.latency, host.restarts), (latency, 0), "{}", parameter.name);
        }
    }
}

#[test]
fn changing_the_analysis_while_playing_makes_no_burst() {
    let changes = [
        ("Quality", "live"),
        ("Tracker", "rls"),
        ("Window", "200"),
        ("Quality", "studio"),
        ("Window", "4"),
        ("Quality", "mix"),
        ("Window", "auto"),
        ("Refine", "hmm"),
        ("Estimator", "wigner"),
        ("Tracker", "mq"),
        ("Refine", "off"),
    ];
    let mut host = Host::playing(RATE_HZ, 1, &[("Pitch", "4")]);
    let step = samples(RATE_HZ, 0.4);
    let mut events = Vec::new();
    for (index, (name, text)) in changes.into_iter().enumerate() {
        events.push(((index + 1) * step + 17, host.typed(name, text)));
    }
    let input = vec![tone(RATE_HZ, 880.0, (changes.len() + 4) * step)];
    let output = host.run_with(&input, &events, || 512).remove(0);
    // The tone and its transposition may overlap in a fade.
    assert!(peak(&output) < 2.0 * peak(&input[0]), "a peak of {}", peak(&output));
    assert_pitch(RATE_HZ, &output[output.len() - step..], note_hz(85.0), "after all changes");
}

#[test]
fn the_old_delay_holds_until_the_host_restarts_the_plugin() {
    let mut host = Host::playing(RATE_HZ, 1, &[]);
    host.ignores_restarts = true;
    let before = host.latency;
    host.set("Quality", "live");
    assert_null(&mut host, 1, "with a restart due");
    host.set("Selectivity", "10");
    assert_null(&mut host, 1, "with automation too");
    assert_eq!((host.latency, host.restarts), (before, 1));

    host.activate(RATE_HZ);
    assert!(host.latency < before);
    assert_null(&mut host, 1, "after the restart");
}

#[test]
fn a_new_latency_takes_one_restart_and_no_block() {
    let state = Host::playing(RATE_HZ, 1, &[("Quality", "studio")]).save();
    let mut host = Host::playing(RATE_HZ, 1, &[]);
    let before = host.latency;
    assert!(host.load(&state));
    host.serve_requests();
    assert!(host.latency > before);
    assert_null(&mut host, 1, "after the restart");
    assert_eq!(host.restarts, 1);
}

#[test]
fn a_state_brings_its_latency_before_or_after_activation() {
    let mut source = Host::playing(RATE_HZ, 2, &[("Quality", "live"), ("Window", "50")]);
    let state = source.save();

    let mut early = Host::new(2);
    assert!(early.load(&state));
    early.activate(RATE_HZ);
    assert_eq!(early.latency, source.latency);
    assert_null(&mut early, 2, "loaded before activation");

    let mut late = Host::playing(RATE_HZ, 2, &[]);
    assert_ne!(late.latency, source.latency);
    assert!(late.load(&state));
    assert_null(&mut late, 2, "loaded after activation");
    assert_eq!(late.latency, source.latency);
}
