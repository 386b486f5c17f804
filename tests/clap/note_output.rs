//! The notes that the plugin sends.

use crate::host::Host;
use crate::signal::*;

const RATE_HZ: f64 = 48_000.0;

#[test]
fn a_note_is_sent_in_time_with_the_audio_whatever_the_blocks() {
    let mut host = Host::playing(RATE_HZ, 1, &[]);
    host.run(&sung_note(RATE_HZ));
    assert_sung_note(&host);

    let (mut other, mut random) = (Host::playing(RATE_HZ, 1, &[]), fastrand::Rng::with_seed(3));
    other.run_with(&sung_note(RATE_HZ), &[], || random.usize(1..9_000));
    assert_eq!(other.sent, host.sent);
}

#[test]
fn no_note_hangs_after_a_reset_a_bypass_or_switching_off() {
    let stops: [fn(&mut Host); 3] =
        [Host::reset, |host| host.set("Bypass", "on"), |host| host.set("Send Notes", "off")];
    for stop in stops {
        let mut host = Host::playing(RATE_HZ, 1, &[]);
        host.run(&vec![tone(RATE_HZ, 440.0, samples(RATE_HZ, 0.8))]);
        let Some(&(_, Sent::On { id, .. })) = std::mem::take(&mut host.sent).first() else {
            panic!()
        };
        stop(&mut host);
        host.run(&vec![tone(RATE_HZ, 440.0, 2_048)]);
        assert_eq!(host.sent, [(38_400, Sent::Off(id))]);
    }
}
