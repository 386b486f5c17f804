//! The real editor in a real window, in either format. The tests share one pointer and keyboard, so
//! they run one at a time: see `.ci/run`.

mod desktop;
#[cfg_attr(target_os = "linux", path = "x11.rs")]
#[cfg_attr(windows, path = "windows.rs")]
pub mod screen;

use std::path::Path;

pub use desktop::Desktop;

use crate::host::Host;
use crate::signal::tone;

pub const STUDIO: [f32; 2] = [42.0, 649.0];
const PITCH_VALUE: [f32; 2] = [281.0, 655.0];
const PRESET_MENU: [f32; 2] = [560.0, 22.0];
const PLOT: [f32; 2] = [500.0, 300.0];
const SIZE_MENU: [f32; 2] = [1092.0, 22.0];
const CURVE_STROKE: [[f32; 2]; 2] = [[1030.0, 200.0], [1045.0, 320.0]];

fn open(dpi: u32, host_scale: Option<f64>) -> Desktop {
    Desktop::with_editor(Host::playing(16_000.0, 1, &[]), dpi, host_scale)
}

/// The window fills the host's, and is drawn to fill itself: a control lies where it should.
#[track_caller]
fn assert_fits(desktop: &mut Desktop, size: [u32; 2]) {
    desktop.wait_until("sizes agree", |it| [it.editor_size(), it.host.editor_size()] == [size; 2]);
    desktop.settle();
    desktop.click(STUDIO);
    desktop.wait_until("the click lands", |it| it.host.shown("Quality") == "studio");
    assert_eq!([desktop.editor_size(), desktop.host.editor_size()], [size; 2]);
}

/// How many pixels of the plot are bright, as tracks are.
fn bright_pixels(desktop: &Desktop) -> usize {
    let picture = desktop.screenshot();
    let plot = (160..450).flat_map(|y| (100..900).map(move |x| (x, y)));
    let pixels = plot.filter_map(|(x, y)| picture.pixel(x, y));
    pixels.filter(|it| it.red().max(it.green()).max(it.blue()) > 120).count()
}

#[test]
#[ignore = "needs a screen"]
fn both_editors_draw_tracks() {
    let save = |desktop: &mut Desktop, name: &str| {
        desktop.wait_until("tracks are drawn", |it| bright_pixels(it) > 1_000);
        desktop.settle();
        let file = format!("{}-{name}.png", env!("CARGO_CRATE_NAME"));
        desktop.screenshot().save_png(Path::new(env!("CARGO_TARGET_TMPDIR")).join(file)).unwrap();
    };
    let mut effect = open(96, None);
    assert!(bright_pixels(&effect) < 1_000);
    for step in 0..24 {
        let [low, high] = [220.0, 660.0].map(|hz| hz * (1.0 + f64::from(step % 4) / 4.0));
        let notes = tone(16_000.0, low, 4_000).into_iter().zip(tone(16_000.0, high, 4_000));
        effect.host.run(&vec![notes.map(|(low, high)| low + high).collect()]);
        effect.pause(50);
    }
    save(&mut effect, "effect");
    drop(effect);
    save(&mut Desktop::with_editor(Host::player(16_000.0), 96, None), "player");
}

#[test]
#[ignore = "needs a screen"]
fn a_click_on_a_quality_moves_the_latency() {
    let mut desktop = open(96, None);
    desktop.click(STUDIO);
    desktop.wait_until("the host has the latency", |it| it.host.latency > 16_000);
    crate::signal::assert_null(&mut desktop.host, 1, "studio");
}

#[test]
#[ignore = "needs a screen"]
fn edits_apply_in_a_host_that_neither_plays_nor_answers() {
    let mut desktop = open(96, None);
    desktop.is_playing = false;
    desktop.click(PITCH_VALUE);
    desktop.press("7 Return");
    desktop.wait_until("the value is set", |it| it.host.shown("Pitch").starts_with("7.00"));
    desktop.click(STUDIO);
    // There a new latency waits for a block: see the plugin's known limits.
    desktop.is_playing = cfg!(windows) && env!("CARGO_CRATE_NAME") == "vst3";
    desktop.wait_until("the host knows", |it| it.host.latency > 16_000 && it.host.is_dirty());
}

#[test]
#[ignore = "needs a screen"]
fn the_space_bar_stays_with_the_host() {
    let mut desktop = open(96, None);
    for (place, presses) in [(STUDIO, 1), (PRESET_MENU, 2)] {
        desktop.click(place);
        desktop.press("space");
        desktop.wait_until("the host has the key", |it| it.host_keys == presses);
    }
    // Escape closes the open menu, and after that it is the host's too.
    desktop.press("Escape");
    assert_eq!(desktop.host_keys, 2);
    desktop.press("Escape");
    desktop.wait_until("the host has the key", |it| it.host_keys == 3);
}

#[test]
#[ignore = "needs a screen"]
fn typing_a_value_holds_the_keyboard_until_enter() {
    let mut desktop = open(96, None);
    desktop.click(PITCH_VALUE);
    desktop.press("7 space s t");
    desktop.press("Return");
    desktop.wait_until("the value is set", |it| it.host.shown("Pitch").starts_with("7.00"));
    assert_eq!(desktop.host_keys, 0);
    desktop.press("F5");
    desktop.wait_until("the host has the key", |it| it.host_keys == 1);
}

#[test]
#[ignore = "needs a screen"]
fn the_keys_for_undo_are_the_hosts_until_there_is_a_change() {
    let mut desktop = open(96, None);
    desktop.click(PLOT);
    desktop.press("ctrl+z");
    // Control is a key too.
    desktop.wait_until("the host has the keys", |it| it.host_keys == 2);
    desktop.click(STUDIO);
    for (keys, quality) in [("ctrl+z", "mix"), ("ctrl+shift+z", "studio"), ("ctrl+z", "mix")] {
        desktop.press(keys);
        desktop.wait_until("the step is taken", |it| it.host.shown("Quality") == quality);
    }
    desktop.press("F5");
    desktop.wait_until("the host has the modifiers and F5", |it| it.host_keys == 2 + 4 + 1);
}

#[test]
#[ignore = "needs a screen"]
fn on_a_dense_screen_the_size_doubles_unless_the_host_has_a_scale() {
    // Under Wine the framework does not find the screen's scale: see the editor's limits.
    if !cfg!(windows) {
        assert_fits(&mut open(192, None), [2_240, 1_400]);
    }
    assert_fits(&mut open(192, Some(2.0)), [2_240, 1_400]);
    assert_fits(&mut open(192, Some(1.0)), [1_120, 700]);
}

#[test]
#[ignore = "needs a screen"]
fn the_size_follows_the_hosts_scale() {
    assert_fits(&mut open(96, Some(1.5)), [1_680, 1_050]);

    let mut desktop = open(96, None);
    desktop.host.scale_editor(1.25);
    assert_fits(&mut desktop, [1_400, 875]);
}

#[test]
#[ignore = "needs a screen"]
fn a_size_chosen_in_the_editor_reaches_the_host_and_is_kept() {
    let mut desktop = open(96, Some(1.25));
    desktop.click(SIZE_MENU);
    desktop.click([SIZE_MENU[0] - 30.0, SIZE_MENU[1] + 34.0]);
    desktop.wait_until("both have a new size", |it| {
        it.editor_size() == it.host.editor_size() && it.editor_size() != [1_400, 875]
    });
    let size = desktop.editor_size();
    desktop.reopen();
    assert_eq!([desktop.editor_size(), desktop.host.editor_size()], [size; 2]);
}

#[test]
#[ignore = "needs a screen"]
fn drawing_the_curve_marks_the_project_as_changed() {
    let mut desktop = open(96, None);
    assert!(!desktop.host.is_dirty());
    desktop.drag(CURVE_STROKE[0], CURVE_STROKE[1]);
    desktop.wait_until("the host knows", |it| it.host.is_dirty());
}
