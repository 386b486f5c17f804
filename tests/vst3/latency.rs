//! The latency and the tail are true from the moment that a host can ask.

use crate::host::Host;
use crate::sdk::Steinberg::Vst::{IAudioProcessorTrait, kInfiniteTail};
use crate::signal::*;

const RATE_HZ: f64 = 48_000.0;

#[test]
fn a_quality_that_only_the_controller_hears_of_applies_while_playing() {
    let mut host = Host::playing(RATE_HZ, 1, &[]);
    assert_null(&mut host, 1, "mix");
    host.set("Quality", "live");
    assert!(host.latency <= samples(RATE_HZ, 0.02), "{}", host.latency);
    assert_null(&mut host, 1, "live");
    assert_eq!(host.calls_on_ui_thread().len(), 1);
}

#[test]
fn a_state_brings_its_latency_before_any_block() {
    let source = Host::playing(RATE_HZ, 1, &[("Quality", "studio")]);
    let mut host = Host::playing(RATE_HZ, 1, &[]);
    host.load(&source.save());
    assert_eq!(host.latency, source.latency);
    assert_null(&mut host, 1, "after loading");
    assert_eq!(host.calls_on_ui_thread().len(), 1);
}

#[test]
fn the_tail_is_known_before_any_block_and_after_a_pause() {
    let mut host = Host::playing(RATE_HZ, 1, &[("Sustain", "60")]);
    let tail = |host: &Host| unsafe { host.processor.getTailSamples() };
    let first = tail(&host);
    assert!(first as usize > samples(RATE_HZ, 60.0) + host.latency, "{first}");
    host.run(&vec![vec![0.0; 64]]);
    for is_on in [0, 1] {
        unsafe { host.processor.setProcessing(is_on) };
        assert_eq!(tail(&host), first);
    }
    assert_eq!(tail(&Host::playing(RATE_HZ, 1, &[("Freeze", "on")])), kInfiniteTail);
    assert_eq!(tail(&Host::playing(1_234.5, 1, &[("Sustain", "60")])), 0);
}
