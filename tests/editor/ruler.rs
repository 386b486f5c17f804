//! The time axis.

use nice_plug::prelude::Transport;
use partialis::Engine;

use crate::drawn::words_in;
use crate::rig::{HOP_S, RATE_HZ, Rig, assert_near};

fn labels(rig: &Rig) -> Vec<(String, f64)> {
    let words = words_in(rig, rig.rect("Time axis")).into_iter();
    words.map(|(word, x)| (word, rig.viewport().time_at(x))).collect()
}

fn text(rig: &Rig) -> String {
    labels(rig).into_iter().map(|(word, _)| word).collect::<Vec<_>>().join(", ")
}

/// `quarters` is the host's position at each time.
fn play(rig: &mut Rig, duration_s: f64, signature: [i32; 2], quarters: impl Fn(f64) -> f64) {
    let start_s = rig.time_s;
    rig.play_with(duration_s, |feed, time_s| {
        // For the block that comes next.
        let time_s = time_s + HOP_S - start_s;
        let mut transport = Transport::new(RATE_HZ as f32);
        transport.playing = true;
        transport.pos_beats = Some(quarters(time_s));
        transport.tempo = Some(60.0 * (quarters(time_s + 1e-6) - quarters(time_s)) / 1e-6);
        [transport.time_sig_numerator, transport.time_sig_denominator] = signature.map(Some);
        feed.transport(&transport, (HOP_S * RATE_HZ) as usize);
    });
}

#[test]
fn the_moment_heard_is_marked_a_latency_before_the_edge_and_seconds_count_from_it() {
    for quality in ["Quality: Mix", "Quality: Studio"] {
        let mut rig = Rig::new();
        rig.click(quality);
        rig.perform(4.0, &[(57, 0.1, 9.0)]);
        let latency_s =
            Engine::latency_for(RATE_HZ, &rig.host.parameters.settings()) as f64 / RATE_HZ;
        assert_near(
            rig.viewport().time_at(rig.rect("Heard now").center().x),
            4.0 - latency_s,
            0.01,
        );
        let second = labels(&rig).into_iter().find(|(word, _)| word == "−1 s").unwrap();
        assert_near(second.1, 3.0 - latency_s, 0.01);
        rig.click("Pause");
        assert_eq!(rig.label("Heard now"), None);
    }
}

#[test]
fn bars_and_beats_follow_the_host_through_a_loop_and_seconds_return_when_it_stops() {
    let mut rig = Rig::new();
    // Bars 5 and 6 in three-four, at 120.
    play(&mut rig, 4.2, [3, 4], |time_s| 12.0 + (2.0 * time_s + 0.3) % 6.0);
    rig.play(1.7, |_| vec![]);
    assert_eq!(text(&rig), "−6 s, 5.2, 5.3, 6, 6.2, 6.3, 5, 5.2, 5.3, −1 s, Heard");
    assert_near(labels(&rig)[3].1, 1.35, 0.01);
    assert_near(labels(&rig)[6].1, 2.85, 0.01);
}

#[test]
fn no_bar_is_lost_while_the_tempo_rises_and_beats_give_way_where_they_are_dense() {
    let mut rig = Rig::new();
    play(&mut rig, 5.6, [6, 8], |time_s| 0.1 + 2.5 * time_s + 0.1 * time_s * time_s);
    assert_eq!(text(&rig), "−6 s, 2, 3, 4, 5, 6, Heard");
    // Where that is 12.
    assert_near(labels(&rig)[4].1, 4.091, 0.01);
}

#[test]
fn a_transport_that_tells_nonsense_is_ignored() {
    for (signature, quarters_per_s) in
        [([0, 4], 2.0), ([4, 0], 2.0), ([4, 4], f64::NAN), ([4, 4], 1e30)]
    {
        let mut rig = Rig::new();
        play(&mut rig, 6.5, signature, |time_s| quarters_per_s * time_s);
        assert!(text(&rig).ends_with("−2 s, −1 s, Heard"));
    }
}
