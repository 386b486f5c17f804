//! What the view draws, and how it is moved about.

use std::f32::consts::TAU;

use egui::{Modifiers, PointerButton, Shape, pos2, vec2};
use egui_kittest::kittest::Queryable;
use partialis::engine::Audible;
use partialis::model::{Peak, Quality, TrackPoint};
use partialis::transform::NoteEvent;
use partialis::{Engine, Observer, Settings};

use crate::drawn::{Section, crossings, sections};
use crate::rig::{Rig, assert_near, frame, gesture};

fn drawn_at(rig: &Rig, frequency_hz: f32) -> Option<Section> {
    let y = rig.viewport().y_of_hz(frequency_hz);
    sections(rig).into_iter().find(|section| (section.middle.y - y).abs() < 0.1)
}

fn span_s(rig: &Rig) -> f64 {
    rig.viewport().end_s - rig.viewport().start_s()
}

#[test]
fn an_empty_view_says_why() {
    let mut rig = Rig::new();
    assert!(rig.label("Play something").is_some());
    rig.play(0.2, |_| vec![]);
    assert!(rig.label("Play something").is_none());
    rig.feed.restart(768_000.0);
    rig.ui.step();
    assert!(rig.label("Cannot analyse at 768000 Hz").is_some());
}

#[test]
fn a_glide_of_octaves_is_a_straight_line_and_the_view_fills_most_of_the_window() {
    let mut rig = Rig::new();
    rig.play(4.0, |time_s| vec![(1, 200.0 * (time_s as f32).exp2(), 0.1)]);
    let (view, line) = (rig.viewport(), sections(&rig));
    assert!(
        view.rect.area()
            > 0.5 * partialis::editor::DEFAULT_SIZE.x * partialis::editor::DEFAULT_SIZE.y
    );

    // From the default view alone: 6 s wide, and 45 Hz to 16 kHz high.
    let octave = view.rect.height() / (16_000.0_f32 / 45.0).log2();
    assert!(line.len() >= 8);
    for Section { middle, .. } in line {
        let time_s = 4.0 - 6.0 * (view.rect.right() - middle.x) / view.rect.width();
        let octaves = (200.0_f32 / 45.0).log2() + time_s;
        assert_near(middle.y, view.rect.bottom() - octaves * octave, 0.1);
    }
}

#[test]
fn a_line_with_few_points_stays_within_a_third_of_a_pixel_of_its_track() {
    let mut rig = Rig::new();
    let hz_at = |time_s: f64| 440.0 * (0.05 * (9.0 * time_s as f32).sin()).exp2();
    rig.play(4.0, |time_s| vec![(1, hz_at(time_s), 0.1)]);
    assert!(sections(&rig).len() < 2 * 100, "of 400 frames");
    for time_s in (10..390).map(|frame| f64::from(frame) / 100.0) {
        let drawn = crossings(&rig, time_s)[0].middle.y;
        assert_near(drawn, rig.viewport().y_of_hz(hz_at(time_s)), 0.33);
    }
}

#[test]
fn louder_is_wider_and_brighter_and_a_pause_is_a_gap() {
    let mut rig = Rig::new();
    rig.play(1.0, |_| vec![(1, 440.0, 0.3), (2, 880.0, 0.001)]);
    rig.play(1.0, |_| vec![(2, 880.0, 0.001)]);
    rig.play(1.0, |_| vec![(1, 440.0, 0.3)]);
    let (loud, quiet) = (drawn_at(&rig, 440.0).unwrap(), drawn_at(&rig, 880.0).unwrap());
    assert!(
        loud.width > 1.5 * quiet.width && loud.color.intensity() > 2.0 * quiet.color.intensity()
    );

    let gap = rig.point(1.5, 440.0);
    for clipped in &rig.ui.output().shapes {
        let Shape::Mesh(mesh) = &clipped.shape else { continue };
        for corners in mesh.triangles().filter(|_| mesh.vertices.len() > 4) {
            let bounds = egui::Rect::from_points(&corners.map(|n| mesh.vertices[n as usize].pos));
            assert!(!bounds.contains(gap));
        }
    }
}

#[test]
fn hovering_measures_a_track() {
    let mut rig = Rig::new();
    rig.play(1.0, |_| vec![(1, 300.0, 0.5)]);
    rig.play(3.0, |_| vec![(1, 300.0, 0.5), (2, 445.1, 0.1)]);
    rig.hover(rig.point(3.5, 445.1) + vec2(0.0, 3.0));
    assert_eq!(rig.label(" old").unwrap(), "445.1 Hz, A4 +20 ct, -20.0 dB, 2.50 s old");
    rig.hover(rig.point(3.5, 1760.0));
    assert_eq!(rig.label("1760 Hz").unwrap(), "1760 Hz, A6 +0 ct");
}

#[test]
fn each_overlay_shows_its_stage() {
    let mut rig = Rig::new();
    rig.play_with(1.0, |feed, time_s| {
        let point = |frequency_hz| [TrackPoint::measured(1, Peak::new(frequency_hz, 0.1), 0)];
        feed.peaks(time_s, &[Peak::new(100.0, 0.1)]);
        feed.causal(time_s, &point(200.0));
        feed.refined(time_s, &point(300.0));
        feed.frame(&frame(time_s + 0.001, &[(1, 400.0, 0.1)]));
        feed.audible(time_s, &[Audible { id: 1, track: 1, frequency_hz: 500.0, amplitude: 0.1 }]);
    });
    rig.click("Output");
    for (overlay, expected) in [
        ("Spectrogram", &[400.0][..]),
        ("Raw peaks", &[100.0, 400.0]),
        ("Causal tracks", &[200.0, 300.0]),
        ("Output", &[400.0, 500.0]),
    ] {
        rig.click(overlay);
        let stages = [100.0, 200.0, 300.0, 400.0, 500.0].into_iter();
        let drawn: Vec<_> = stages.filter(|&hz| drawn_at(&rig, hz).is_some()).collect();
        assert_eq!(drawn, expected, "{overlay}");
        rig.click(overlay);
    }
}

#[test]
fn a_paused_view_keeps_its_past_and_scrolls_back_over_30_seconds() {
    let mut rig = Rig::new();
    rig.play(1.0, |_| vec![(1, 220.0, 0.1)]);
    rig.play(35.0, |_| vec![(2, 440.0, 0.1)]);
    rig.click("Pause");
    rig.play(45.0, |_| vec![(3, 880.0, 0.1)]);
    assert_near(rig.viewport().end_s, 36.0, 0.01);
    assert!(drawn_at(&rig, 220.0).is_none());

    let axis = rig.rect("Time axis");
    rig.drag(axis.right_center() - vec2(5.0, 0.0), vec2(-0.8 * axis.width(), 0.0));
    assert_near(rig.viewport().end_s, 4.0, 0.01);
    assert!(drawn_at(&rig, 220.0).is_some());

    rig.click("Resume");
    assert_near(rig.viewport().end_s, 81.0, 0.01);
    assert!(drawn_at(&rig, 880.0).is_some());
}

#[test]
fn silence_does_not_push_the_sound_out_of_view() {
    let mut rig = Rig::new();
    rig.play(1.0, |_| vec![(1, 440.0, 0.1)]);
    rig.feed.input(&[&mut vec![0.0; 400_000]]);
    rig.feed.frame(&frame(50.0, &[]));
    rig.ui.run_steps(30);
    assert!(rig.viewport().end_s < 2.0 && drawn_at(&rig, 440.0).is_some());
}

#[test]
fn panning_and_zooming_keep_the_place_under_the_pointer() {
    let mut rig = Rig::new();
    rig.play(12.0, |_| vec![(1, 440.0, 0.1)]);
    let pointer = rig.point(8.0, 1000.0);
    rig.wheel(pointer, 200.0, Modifiers::COMMAND);
    let view = rig.viewport();
    assert!(view.hz_at(view.rect.bottom()) > 100.0);
    assert_near(view.hz_at(pointer.y), 1000.0, 1.0);

    let moved = pointer + vec2(120.0, 60.0);
    rig.drag_with(pointer, moved - pointer, PointerButton::Secondary);
    rig.wheel(moved, 160.0, Modifiers::NONE);
    assert_near(span_s(&rig), 3.0, 0.05);
    assert_near(rig.point(8.0, 1000.0).distance(moved), 0.0, 0.5);
    rig.ui.get_by_label("Resume");

    rig.clicks(moved, 2);
    assert_near(rig.point(8.0, 1000.0).distance(pointer), 0.0, 0.5);
}

#[test]
fn zooming_out_draws_no_more_than_the_screen_can_show() {
    let mut rig = Rig::new();
    rig.play(40.0, |time_s| vec![(1, 440.0 + 20.0 * (35.0 * time_s as f32).sin(), 0.1)]);
    rig.wheel(rig.viewport().rect.left_top() + vec2(300.0, 50.0), -900.0, Modifiers::NONE);
    assert_near(span_s(&rig), 40.0, 1e-3);
    let (line, view) = (sections(&rig), rig.viewport());
    assert!(line.len() / 2 < view.rect.width() as usize, "{}", line.len());
    let highest = line.iter().map(|section| view.hz_at(section.middle.y)).fold(0.0, f32::max);
    assert_near(highest, 460.0, 1.0);
}

#[test]
fn the_edges_of_the_range_are_dragged_in_the_view_and_never_cross() {
    let mut rig = Rig::new();
    let drag_to = |rig: &mut Rig, handle: &str, frequency_hz| {
        let from = rig.rect(handle).center();
        rig.drag(from, vec2(0.0, rig.viewport().y_of_hz(frequency_hz) - from.y));
    };
    drag_to(&mut rig, "High Edge handle", 2000.0);
    assert_near(rig.value("high-hz"), 2000.0, 1.0);
    assert_eq!(rig.gestures(), gesture("high-hz"));
    drag_to(&mut rig, "High Edge line", 3000.0);
    assert_near(rig.value("high-hz"), 3000.0, 1.0);

    drag_to(&mut rig, "Low Edge handle", 8000.0);
    assert!((2700.0..2900.0).contains(&rig.value("low-hz")));
    assert!(!rig.rect("Low Edge handle").intersects(rig.rect("High Edge handle")));
    drag_to(&mut rig, "Low Edge handle", 40.0);
    assert_eq!(rig.value("low-hz"), 20.0);
}

#[test]
fn the_gain_curve_is_drawn_erased_and_flattened() {
    let mut rig = Rig::new();
    let (lane, view) = (rig.rect("Gain curve"), rig.viewport());
    let gains = |rig: &Rig| {
        let curve = rig.host.parameters.controls().curve;
        [200.0, 640.0, 1280.0, 2560.0, 8000.0].map(|hz| curve.gain_db(hz).round())
    };
    let (from, octave) = (view.y_of_hz(450.0), view.y_of_hz(900.0) - view.y_of_hz(450.0));
    rig.drag(pos2(lane.left() + 8.0, from), vec2(0.0, 3.0 * octave));
    assert_eq!(gains(&rig), [0.0, -60.0, -60.0, -60.0, 0.0]);
    rig.drag(pos2(lane.right() - 2.0, from), vec2(0.0, octave));
    assert_eq!(gains(&rig), [0.0, 24.0, -60.0, -60.0, 0.0]);

    let start = pos2(lane.center().x, from + 2.0 * octave);
    rig.grab(start, vec2(0.0, octave), PointerButton::Secondary);
    rig.button(start + vec2(0.0, octave), PointerButton::Secondary, false);
    assert_eq!(gains(&rig), [0.0, 24.0, -60.0, 0.0, 0.0]);
    rig.click("Flatten the gain curve");
    assert!(rig.host.parameters.saved.curve().is_flat());
}

#[test]
fn the_host_hears_once_of_each_change_to_the_gain_curve() {
    let (mut rig, (sender, edits)) = (Rig::new(), std::sync::mpsc::channel());
    rig.host.parameters.saved.listen_to_edits(move || sender.send(()).unwrap());
    let count = |rig: &mut Rig| {
        rig.ui.run_steps(3);
        edits.try_iter().count()
    };
    let (start, stroke) = (rig.rect("Gain curve").center(), vec2(-20.0, 60.0));
    rig.click("Pause");
    assert_eq!(count(&mut rig), 0);
    rig.drag(start, stroke);
    assert_eq!(count(&mut rig), 1);
    rig.click("Flatten the gain curve");
    assert_eq!(count(&mut rig), 1);
    rig.grab(start, stroke, PointerButton::Primary);
    rig.reopen();
    assert_eq!(count(&mut rig), 1, "a stroke that the window's closing ends");
    rig.click("Preset");
    rig.click("Remove Vibrato");
    assert_eq!(count(&mut rig), 1, "a preset with another curve");
}

/// The frequencies of the yellow lines across the plot, to the nearest note.
fn guide_notes(rig: &Rig) -> Vec<i32> {
    let view = rig.viewport();
    let guides = rig.ui.output().shapes.iter().filter_map(|clipped| match clipped.shape {
        Shape::LineSegment { points: [a, b], stroke } if b.x - a.x == view.rect.width() => {
            (stroke.color.r() > 2 * stroke.color.b().min(100)).then_some(view.hz_at(a.y))
        }
        _ => None,
    });
    guides.map(|hz| (69.0 + 12.0 * (hz / 440.0).log2()).round() as i32).collect()
}

#[test]
fn the_scale_shows_as_guides_while_snap_is_on() {
    let mut rig = Rig::new();
    assert!(guide_notes(&rig).is_empty());
    for (id, value) in [("snap", 1.0), ("key", 2.0), ("scale", 1.0)] {
        rig.host.automate(id, value);
    }
    rig.ui.step();
    let octave: Vec<_> = guide_notes(&rig).into_iter().filter(|n| (62..74).contains(n)).collect();
    assert_eq!(octave, [62, 64, 66, 67, 69, 71, 73]);
}

#[test]
fn a_sign_says_when_midi_notes_are_awaited() {
    let mut rig = Rig::new();
    let waits = |rig: &Rig| rig.label("Waiting for MIDI notes").is_some();
    for (preset, expected) in [("MIDI Choir", true), ("Tune to Key", false), ("Play by MIDI", true)]
    {
        rig.load_preset(preset);
        assert_eq!(waits(&rig), expected, "{preset}");
    }
    rig.perform(0.3, &[(57, 0.0, 9.0)]);
    for (event, duration_s, expected) in [
        (NoteEvent::On(60), 0.1, false),
        (NoteEvent::Off(60), 0.5, false),
        (NoteEvent::AllOff, 1.5, true),
    ] {
        rig.feed.note(event);
        rig.listen(duration_s);
        assert_eq!(waits(&rig), expected, "{event:?}");
    }
}

#[test]
fn the_real_engine_reaches_the_view_and_the_status_line() {
    let mut rig = Rig::new();
    let mut settings = Settings::default();
    settings.quality = Quality::Mix;
    let mut engine = Engine::new(48_000.0, 1, &settings).unwrap();
    rig.feed.restart(48_000.0);
    rig.feed.note(NoteEvent::On(64));
    for block in 0..30 {
        let phase = |n: usize| TAU * ((block * 2400 + n) * 440 % 48_000) as f32 / 48e3;
        let mut samples: Vec<_> = (0..2400).map(|n| 0.2512 * phase(n).sin()).collect();
        rig.feed.process(&mut engine, &mut [&mut samples], &mut ());
        rig.ui.run_steps(3);
    }
    rig.hover(rig.point(0.8, 440.0));
    let readout = rig.label(" old").unwrap();
    assert!(readout.starts_with("440.0 Hz, A4 +0 ct, -12.0 dB"), "{readout}");
    assert_eq!(guide_notes(&rig), [64]);
    let latency = format!("Latency {:.0} ms", engine.latency_samples() as f64 / 48.0);
    for label in [&*latency, "Partials 1", "In -12 dB", "Out -12 dB"] {
        rig.ui.get_by_label(label);
    }
    assert_eq!(rig.label("Jobs taken over"), None);
    rig.click("Advanced");
    let figure = |name: &str| -> f64 {
        rig.label(name).unwrap()[name.len()..].trim_end_matches(" %").parse().unwrap()
    };
    assert!(figure("Energy in sines ") > 99.0);
    assert!(figure("Load ") > 0.0);
    // This engine has no worker, so it does every job itself.
    assert_near(figure("Jobs taken over "), engine.stats().jobs_by_caller as f64, 10.0);

    // The host stops calling.
    rig.ui.run_steps(60);
    rig.ui.get_by_label("In -inf");
}
