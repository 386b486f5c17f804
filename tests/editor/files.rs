//! Exports.

use std::fs;
use std::sync::Barrier;
use std::time::Duration;

use egui::Key;
use egui_kittest::kittest::Queryable;
use partialis::Observer;

use crate::rig::{RATE_HZ, Rig, assert_near, frame};

fn play_two_tracks(rig: &mut Rig) {
    rig.play(0.5, |_| vec![]);
    rig.play(1.0, |_| vec![(40, 440.0, 0.25)]);
    rig.play(7.0, |_| vec![(41, 660.5, 0.125)]);
}

fn export_to(rig: &mut Rig, typed: &str) {
    if rig.ui.query_by_label("File path").is_none() {
        rig.click("Export");
    }
    rig.click("File path");
    rig.type_text(typed, Key::Enter);
}

/// Track, time, frequency, amplitude and phase.
fn csv_rows(rig: &Rig, name: &str) -> Vec<Vec<f64>> {
    let text = fs::read_to_string(rig.path(name)).unwrap();
    assert!(text.starts_with("track,time,frequency,amplitude,phase"));
    let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    text.lines().skip(1).map(row).collect()
}

#[test]
fn a_csv_export_holds_what_was_played() {
    let mut rig = Rig::new();
    play_two_tracks(&mut rig);
    export_to(&mut rig, "take.csv");
    rig.await_label("Saved 2 tracks (8.0 s)");

    let rows = csv_rows(&rig, "take.csv");
    let first: Vec<_> = rows.iter().filter(|row| row[0] == 1.0).collect();
    assert_eq!(first.len(), 102);
    assert_eq!([first[0][1], first[0][3], first[101][3]], [0.0; 3]);
    for (index, row) in first.iter().enumerate().skip(1).take(100) {
        assert_near(row[1], index as f64 / 100.0, 1e-6);
        assert_eq!(row[2..5], [440.0, 0.25, 0.5]);
    }
    assert_eq!(rows.iter().filter(|row| row[2..4] == [660.5, 0.125]).count(), 700);
}

#[test]
fn a_path_may_come_in_quotes_as_windows_copies_it() {
    let mut rig = Rig::new();
    play_two_tracks(&mut rig);
    let quoted = format!("\"{}\"", rig.path("мой take.csv").display());
    export_to(&mut rig, &quoted);
    rig.await_label("Saved 2 tracks");
    assert!(!csv_rows(&rig, "мой take.csv").is_empty());
}

#[test]
fn an_export_can_keep_to_the_time_in_view() {
    let mut rig = Rig::new();
    play_two_tracks(&mut rig);
    for label in ["Export", "In view", "CSV", "Save file"] {
        rig.click(label);
    }
    rig.await_label("Saved 1 track (6.0 s)");
    assert!(csv_rows(&rig, "partials.csv").iter().all(|row| row[2] == 660.5));
}

#[test]
fn an_id_that_returns_after_a_reset_is_another_track() {
    let mut rig = Rig::new();
    rig.play(0.5, |_| vec![(1, 440.0, 0.25)]);
    rig.feed.restart(RATE_HZ);
    rig.play_with(0.5, |feed, time_s| feed.frame(&frame(time_s - 0.3, &[(1, 880.0, 0.25)])));
    export_to(&mut rig, "take.csv");
    rig.await_label("Saved 2 tracks");
    let rows = csv_rows(&rig, "take.csv");
    assert!(rows.iter().all(|row| row[2] == 440.0 * row[0]));
    let last_of_first =
        rows.iter().filter(|row| row[0] == 1.0).map(|row| row[1]).fold(0.0, f64::max);
    assert_near(last_of_first, 0.5, 1e-6);
}

#[test]
fn the_dialog_names_the_file() {
    let mut rig = Rig::with_dialog(|suggested| Some(suggested.with_file_name("picked")));
    play_two_tracks(&mut rig);
    for (format, file, magic) in
        [("SDIF", "picked.sdif", &b"SDIF"[..]), ("PNG", "picked.png", b"\x89PNG")]
    {
        for label in ["Export", format, "Save as…"] {
            rig.click(label);
        }
        rig.await_label(&format!("s) to {}", rig.path(file).display()));
        assert!(fs::read(rig.path(file)).unwrap().starts_with(magic));
    }
}

#[test]
fn a_dialog_that_is_answered_after_the_editor_has_closed_still_saves() {
    static ANSWER: Barrier = Barrier::new(2);
    let mut rig = Rig::with_dialog(|suggested| {
        ANSWER.wait();
        Some(suggested.with_file_name("late.csv"))
    });
    play_two_tracks(&mut rig);
    rig.click("Export");
    rig.click("Save as…");
    rig.reopen();
    ANSWER.wait();
    let appears = |_| {
        std::thread::sleep(Duration::from_millis(10));
        rig.path("late.csv").exists()
    };
    assert!((0..3_000).any(appears));
    assert!(csv_rows(&rig, "late.csv").len() > 800);
}

#[test]
fn without_a_dialog_the_path_is_typed_and_a_file_is_replaced_only_on_request() {
    let mut rig = Rig::new();
    play_two_tracks(&mut rig);
    fs::write(rig.path("old.csv"), "precious").unwrap();
    rig.click("Export");
    rig.click("Save as…");
    rig.await_label("If no dialog appeared");

    export_to(&mut rig, "old.csv");
    rig.await_label("That file exists");
    assert_eq!(fs::read_to_string(rig.path("old.csv")).unwrap(), "precious");
    rig.click("Replace file");
    rig.await_label("Saved 2 tracks");
    assert!(csv_rows(&rig, "old.csv").len() > 800);
}

#[test]
fn a_failed_export_says_why_until_it_is_dismissed() {
    let mut rig = Rig::new();
    export_to(&mut rig, "empty.csv");
    rig.await_label("no partials to export");
    assert!(!rig.path("empty.csv").exists());

    play_two_tracks(&mut rig);
    export_to(&mut rig, "missing/take.csv");
    assert!(rig.await_label("Could not write").contains("take.csv"));
    rig.click("Dismiss");
    assert!(rig.label("Could not write").is_none());
}

#[test]
fn a_picture_has_the_spectrogram_behind_its_tracks() {
    let mut rig = Rig::new();
    rig.perform(2.0, &[(57, 0.2, 1.0), (64, 1.2, 2.0)]);
    export_to(&mut rig, "take.png");
    rig.await_label("Saved");
    let picture = tiny_skia::Pixmap::load_png(rig.path("take.png")).unwrap();
    // Tracks are coloured, and the bare plot is nearly black.
    let pixels = picture.pixels();
    let grey = pixels
        .iter()
        .filter(|it| (50..140).contains(&it.red()) && it.blue().abs_diff(it.red()) < 20);
    assert!(grey.count() > pixels.len() / 20);
}
