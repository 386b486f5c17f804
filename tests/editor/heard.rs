//! The picture is the sound.

use egui::Color32;

use crate::drawn::{color_at, crossings};
use crate::rig::{Rig, UPLOADED, assert_near, hz_of, level_db};

const NOTE: [(u8, f64, f64); 1] = [(57, 0.1, 9.0)];

/// Not the dim input, and not a note's faint band.
fn is_bright(color: Color32) -> bool {
    color.a() > 100
}

fn bright_hz(rig: &Rig, time_s: f64) -> Vec<f32> {
    let bright = crossings(rig, time_s).into_iter().filter(|it| is_bright(it.color));
    let mut all: Vec<_> = bright.map(|it| rig.viewport().hz_at(it.middle.y)).collect();
    all.sort_by(f32::total_cmp);
    all
}

#[test]
fn the_bright_lines_are_the_partials_of_the_output_at_their_levels() {
    let cases: [(&[(&str, f32)], usize); 9] = [
        (&[], 5),
        (&[("pitch", 3.0)], 5),
        (&[("pitch", 3.0), ("bypass", 1.0)], 5),
        (&[("pitch", 3.0), ("mix", 0.3)], 10),
        (&[("tilt", -3.0), ("mix", 0.5)], 5),
        (&[("sines", -9.0), ("gain", 3.0)], 5),
        (&[("gain", 12.0), ("sines", 12.0), ("limit", 1.0)], 5),
        (&[("sines", -60.0)], 0),
        (&[("pitch", 3.0), ("solo", 3.0)], 0),
    ];
    for (controls, count) in cases {
        let mut rig = Rig::new();
        controls.iter().for_each(|&(id, value)| rig.host.automate(id, value));
        let output = rig.perform(2.0, &NOTE);
        let bright = bright_hz(&rig, 1.4);
        assert_eq!(bright.len(), count, "{controls:?}: {bright:?}");
        for frequency_hz in bright {
            rig.hover(rig.point(1.4, frequency_hz));
            let readout = rig.label(" old").unwrap();
            let figure = |cell: usize| -> f32 {
                readout.split(", ").nth(cell).unwrap().split(' ').next().unwrap().parse().unwrap()
            };
            let heard_db = level_db(&output[11_000..], figure(0)) as f32;
            assert!(
                (figure(2) - heard_db).abs() < 0.5,
                "{controls:?}: {readout}, not {heard_db} dB"
            );
        }
    }
}

#[test]
fn the_input_is_dim_just_while_the_output_differs_and_alone_on_request() {
    let mut rig = Rig::new();
    rig.perform(1.0, &NOTE);
    rig.host.automate("pitch", 3.0);
    rig.listen(1.0);
    rig.host.automate("pitch", 0.0);
    rig.listen(2.0);
    let lowest = |rig: &Rig| [0.7, 1.6, 3.4].map(|time_s| bright_hz(rig, time_s)[0].round());
    assert_eq!(lowest(&rig), [220.0, 262.0, 220.0]);
    assert!((20..100).contains(&color_at(&rig, 1.6, 220.0).a()));
    let hue = |time_s, key| egui::ecolor::HsvaGamma::from(color_at(&rig, time_s, hz_of(key))).h;
    assert_near(hue(1.6, 60), hue(0.7, 57), 0.02);
    rig.click("Output");
    assert_eq!(lowest(&rig), [220.0; 3]);
}

#[test]
fn a_name_tells_where_its_note_is_heard() {
    let mut rig = Rig::new();
    for (id, value) in [("snap", 1.0), ("scale", 14.0), ("harmonics", 1.0)] {
        rig.host.automate(id, value);
    }
    rig.perform(2.5, &[(59, 0.1, 1.0), (64, 1.2, 2.5)]);
    assert_eq!(rig.label("Notes in view").unwrap(), "Notes in view: B3→C4 E4");
    rig.click("Output");
    assert_eq!(rig.label("Notes in view").unwrap(), "Notes in view: B3 E4");
}

#[test]
fn a_view_saved_without_the_transformed_layer_shows_the_output() {
    let mut rig = Rig::new();
    rig.host.parameters.saved.set_view(r#"{"overlays":{"output":false}}"#.into());
    rig.host.automate("pitch", 3.0);
    rig.perform(1.5, &NOTE);
    assert_eq!(bright_hz(&rig, 1.0)[0].round(), 262.0);
}

#[test]
fn the_spectrogram_is_that_of_the_output() {
    let mut rig = Rig::new();
    rig.host.automate("sines", -60.0);
    rig.click("Spectrogram");
    rig.perform(2.5, &NOTE);
    // The brightest point of a typical tile among those that a click brings into view.
    let mut brightest = |label: &str| {
        UPLOADED.take();
        rig.click(label);
        let tiles = UPLOADED.take().into_iter().filter(|image| image.height() > 500);
        let mut most: Vec<_> =
            tiles.filter_map(|it| it.pixels.iter().map(Color32::b).max()).collect();
        most.sort_unstable();
        most[most.len() / 2]
    };
    let (output, input) = (brightest("Spectrogram"), brightest("Output"));
    assert!(output < 40 && input > 100, "{output} and {input}");
}
