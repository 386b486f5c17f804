//! From the effect to the Player.

use partialis::formats::sound;

use crate::player::Desk;
use crate::rig::{Rig, assert_near};

#[test]
fn a_capture_holds_the_input_in_view_and_the_players_browser_opens_it() {
    let mut rig = Rig::new();
    rig.click("Capture");
    rig.await_label("no sound in view");
    // With neutral controls the output is the input, later.
    let heard = rig.perform(3.0, &[(64, 0.5, 1.7)]);
    for name in ["Capture 1", "Capture 2"] {
        rig.click("Capture");
        assert!(rig.await_label(name).starts_with("Captured 1.2 s"));
    }

    let mut desk = Desk::new();
    std::fs::rename(rig.path("sounds"), desk.rig.path("sounds")).unwrap();
    desk.rig.click("Sound");
    desk.rig.click("Capture 1");
    desk.rig.await_label("Root E4");
    assert!(sound::is_named(&desk.rig.path("sounds/Capture 1.partials")));
    let played = desk.listen(1.1);
    let onset = |audio: &[f32]| audio.iter().position(|sample| sample.abs() > 0.01).unwrap();
    let pairs = played[onset(&played)..].iter().zip(&heard[onset(&heard)..]);
    assert_near(pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f32::max), 0.0, 1e-5);
}
