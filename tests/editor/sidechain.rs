//! The sidechain's tracks, its tab, and what the editor says without one.

use partialis::Observer;

use crate::drawn::crossings;
use crate::rig::{Rig, assert_near, frame};

const BANNER: &str = "No sidechain is connected";

fn play_both(rig: &mut Rig, duration_s: f64) {
    rig.play_with(duration_s, |feed, time_s| {
        feed.frame(&frame(time_s, &[(1, 440.0, 0.2)]));
        feed.sidechain(&frame(time_s, &[(1, 660.0, 0.2)]));
    });
}

#[test]
fn its_tracks_are_drawn_in_their_own_colour_and_can_be_hidden() {
    let mut rig = Rig::new();
    play_both(&mut rig, 1.0);
    let drawn = crossings(&rig, 0.5);
    let [sidechain, input] = &drawn[..] else { panic!("{} lines", drawn.len()) };
    assert_near(rig.viewport().hz_at(sidechain.middle.y), 660.0, 3.0);
    assert!(sidechain.color.r() > sidechain.color.b() && input.color.r() <= input.color.b());
    rig.click("Sidechain tracks");
    assert_eq!(crossings(&rig, 0.5).len(), 1);
}

#[test]
fn it_is_missed_only_while_it_is_wanted_and_silent() {
    let mut rig = Rig::new();
    let play_input = |rig: &mut Rig, duration_s| rig.play(duration_s, |_| vec![(1, 440.0, 0.2)]);
    play_input(&mut rig, 0.2);
    assert!(rig.label(BANNER).is_none() && rig.label("Sidechain tracks").is_none());
    rig.click("Sidechain tab");
    assert!(rig.label(BANNER).is_some());
    rig.click("Pitch tab");
    rig.host.automate("unmask", 6.0);
    play_input(&mut rig, 0.2);
    assert!(rig.label(BANNER).is_some());
    play_both(&mut rig, 0.2);
    play_input(&mut rig, 1.0);
    assert!(rig.label(BANNER).is_none(), "a rest is no fault");
    play_input(&mut rig, 3.0);
    assert!(rig.label(BANNER).is_some());
}
