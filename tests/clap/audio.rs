//! Layouts, rates, blocks and hostile input.

use crate::host::{Event, Host, MAX_BLOCK};
use crate::signal::*;

const RATE_HZ: f64 = 48_000.0;

#[test]
fn every_supported_rate_nulls_and_transposes_in_mono_and_stereo() {
    let rates_hz = [8_000.0, 11_025.0, 44_100.0, 45_678.9, 96_000.0, 192_000.0, 384_000.0];
    for (rate_hz, channels) in rates_hz.into_iter().flat_map(|rate| [(rate, 1), (rate, 2)]) {
        let context = format!("{rate_hz} Hz, {channels} channels");
        let mut host = Host::playing(rate_hz, channels, &[]);
        assert!((1..=samples(rate_hz, 0.25)).contains(&host.latency), "{context}");
        assert_null(&mut host, channels, &context);

        host.set("Pitch", "7");
        host.reset();
        let output = host.run(&vec![tone(rate_hz, 440.0, samples(rate_hz, 0.8)); channels]);
        for channel in output {
            assert_pitch(rate_hz, &channel[samples(rate_hz, 0.55)..], note_hz(76.0), &context);
        }
    }
}

#[test]
fn a_mono_input_plays_in_stereo_as_if_doubled() {
    let input = mixture(RATE_HZ, 1, samples(RATE_HZ, 0.6));
    let [widened, doubled] = [1, 2].map(|inputs| {
        let mut host = Host::with_layout(inputs, 2);
        host.set("Spread", "100");
        host.activate(RATE_HZ);
        host.run(&vec![input[0].clone(); inputs])
    });
    assert!(widened == doubled && widened[0] != widened[1]);
}

#[test]
fn any_other_rate_passes_audio_with_no_delay() {
    let mut host = Host::playing(RATE_HZ, 2, &[("Pitch", "7")]);
    for rate_hz in [1.0, 1_234.567_8, 7_999.0, 384_001.0, 768_000.0] {
        host.activate(rate_hz);
        let mut input = mixture(RATE_HZ, 2, 2_000);
        input[1][700] = f32::NAN;
        let output = host.run(&input);
        input[1][700] = 0.0;
        assert!(host.latency == 0 && output == input, "{rate_hz} Hz");
    }
}

#[test]
fn block_sizes_change_no_sample_even_with_automation_and_notes() {
    let input = mixture(RATE_HZ, 2, samples(RATE_HZ, 1.0));
    let render = |next_length: &mut dyn FnMut() -> usize| {
        let mut host = Host::playing(RATE_HZ, 2, &[("Snap", "100"), ("Tune To", "midi")]);
        let events = [
            (0, host.typed("Residual", "-6")),
            (3_001, Event::NoteOn(62)),
            (9_973, host.typed("Pitch", "-3")),
            (9_974, host.typed("Selectivity", "20")),
            (17_011, Event::NoteOn(67)),
            (17_011, Event::NoteOff(62)),
            (23_456, host.typed("Max Partials", "30")),
            (29_999, host.typed("Mix", "60")),
        ];
        host.run_with(&input, &events, next_length)
    };
    let reference = render(&mut || MAX_BLOCK);
    assert!(peak(&reference[0]) > 0.1);
    assert!(render(&mut || 1) == reference, "blocks of one sample");
    let mut lengths = [0, 1, 64, 0, 0, 4_097, 255, MAX_BLOCK, 7].into_iter().cycle();
    assert!(render(&mut || lengths.next().unwrap()) == reference, "blocks that vary");
}

#[test]
fn random_values_on_every_block_stay_finite_and_leave_no_trace() {
    let mut random = fastrand::Rng::with_seed(2);
    // Without the parameters that restart the plugin, sound has time to come out.
    for (channels, with_restarts, blocks) in [(1, false, 150), (2, false, 150), (2, true, 12)] {
        let mut host = Host::playing(RATE_HZ, channels, &[]);
        let mut parameters = host.parameters.clone();
        parameters.retain(|parameter| with_restarts || parameter.is_automatable());
        let mut events = Vec::new();
        for start in (0..blocks).map(|block| 512 * block) {
            events.push((start, Event::NoteOn(random.i16(0..128))));
            for parameter in &parameters {
                let value = parameter.max * (1.4 * random.f64() - 0.2);
                events.push((start + random.usize(..4) * 100, Event::Set(parameter.id, value)));
            }
        }
        events.sort_by_key(|event| event.0);
        let output = host.run_with(&mixture(RATE_HZ, channels, 512 * blocks), &events, || 512);
        // The level controls and the tilt can add up to about this on the input's 0.26.
        assert!(output.iter().all(|channel| peak(channel) < 1_000.0));
        assert!(with_restarts || peak(&output[0]) > 0.01);

        for parameter in parameters {
            host.flush(Event::Set(parameter.id, parameter.default));
        }
        host.run(&mixture(RATE_HZ, channels, samples(RATE_HZ, 1.0)));
        assert_null(&mut host, channels, "back at the defaults");
    }
}

#[test]
fn hostile_input_stays_finite_and_is_forgotten_within_a_second() {
    type Source = fn(usize, f32) -> f32;
    let faults: [(&str, Source); 8] = [
        ("NaN", |n, noise| if n % 100 == 0 { f32::NAN } else { noise }),
        ("infinity", |_, noise| noise.signum() * f32::INFINITY),
        ("huge values", |_, noise| noise * f32::MAX),
        ("denormals", |_, noise| noise * 1e-40),
        ("DC", |_, _| 1.0),
        ("full-scale noise", |_, noise| noise),
        ("Nyquist", |n, _| if n % 2 == 0 { 1.0 } else { -1.0 }),
        ("silence", |_, _| 0.0),
    ];
    let mut random = fastrand::Rng::with_seed(3);
    for quality in ["live", "mix"] {
        let values = [("Quality", quality), ("Pitch", "7")];
        let mut host = Host::playing(RATE_HZ, 1, &values);
        for (name, fault) in faults {
            let fault_length = samples(RATE_HZ, 0.3);
            let recovered = fault_length + host.latency + samples(RATE_HZ, 1.0);
            let mut input = tone(RATE_HZ, 440.0, recovered + samples(RATE_HZ, 0.2));
            for (n, sample) in input[..fault_length].iter_mut().enumerate() {
                *sample = fault(n, 2.0 * random.f32() - 1.0);
            }
            let output = host.run(&vec![input]).remove(0);
            assert!(output.iter().all(|sample| sample.is_finite()), "{name} at {quality}");
            assert_pitch(RATE_HZ, &output[recovered..], note_hz(76.0), name);
            assert!((peak(&output[recovered..]) - 0.25).abs() < 0.005, "{name} at {quality}");
        }
    }
}

#[test]
fn bypass_keeps_the_delay_and_makes_no_click() {
    let mut host = Host::playing(RATE_HZ, 1, &[("Pitch", "5"), ("Output Gain", "-3")]);
    let at = |seconds| samples(RATE_HZ, seconds);
    let input = vec![tone(RATE_HZ, 220.0, at(1.8))];
    let events =
        [(at(0.603), host.typed("Bypass", "on")), (at(1.101), host.typed("Bypass", "off"))];
    let output = host.run_with(&input, &events, || 512).remove(0).split_off(host.latency);

    assert!(match_db(&input[0][at(0.8)..at(1.05)], &output[at(0.8)..]) > 100.0);
    assert_pitch(RATE_HZ, &output[at(1.3)..], note_hz(62.0), "after bypass");
    assert!(sharpest_bend(&output[at(0.4)..]) < 3.0 * sharpest_bend(&input[0]));
}

#[test]
fn a_reset_forgets_every_track() {
    let mut host = Host::playing(RATE_HZ, 2, &[("Sustain", "30"), ("Pitch", "3")]);
    let input = mixture(RATE_HZ, 2, samples(RATE_HZ, 0.6));
    let first = host.run(&input);
    assert!(peak(&first[0]) > 0.1);
    host.reset();
    assert!(host.run(&input) == first, "a second take differs");
    host.reset();
    assert_eq!(peak(&host.run(&vec![vec![0.0; input[0].len()]; 2]).concat()), 0.0);
}

#[test]
fn thirty_two_instances_play_at_once_without_touching_each_other() {
    const INSTANCES: usize = 32;
    let all_active = std::sync::Barrier::new(INSTANCES);
    let play = |semitones: f64| {
        let host = std::panic::catch_unwind(|| {
            Host::playing(RATE_HZ, 2, &[("Pitch", &semitones.to_string())])
        });
        all_active.wait();
        let output = host.unwrap().run(&vec![tone(RATE_HZ, 440.0, samples(RATE_HZ, 0.7)); 2]);
        let steady = &output[1][samples(RATE_HZ, 0.55)..];
        assert_pitch(RATE_HZ, steady, note_hz(69.0 + semitones), "one of many");
    };
    std::thread::scope(|scope| {
        for index in 0..INSTANCES {
            scope.spawn(move || play(index as f64 - 16.0));
        }
    });
}
