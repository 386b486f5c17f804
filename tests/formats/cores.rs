//! One long file on several threads. On a machine with one core, both runs use one thread.

use std::fs;

use crate::desk::{Desk, RATE_HZ};
use crate::support::*;

#[test]
fn a_long_file_gives_the_same_bytes_on_one_core_and_on_two() {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(1));
    let mut notes = Vec::new();
    for hz in [220.0, 330.0, 0.0, 262.0, 587.0, 0.0, 440.0, 196.0] {
        let level = if hz > 0.0 { 0.3 } else { 0.0 };
        let note = tone(hz, level, RATE_HZ, 7_001);
        notes.extend(note.iter().map(|it| it + 0.02 * level as f32 * random.f32()));
    }
    desk.write("long.wav", &[notes]);
    for (line, output) in [
        ("analyze long.wav", "out.csv"),
        ("analyze long.wav --quality mix", "out.mid"),
        ("render long.wav --quality live --pitch 4 --sustain 1 --tail", "out.wav"),
        ("render long.wav --quality mix --sidechain in.wav --morph 0.5", "out.wav"),
        ("render long.wav --quality live --stretch 1.5", "out.wav"),
    ] {
        let [one, two] = [1, 2].map(|cores| {
            let report = desk.json(&format!("{line} -o {output} -j {cores}"), 0).remove(0);
            let figures = ["tracks", "r_snr_db"].map(|key| report[key].clone());
            (figures, fs::read(desk.path(output)).unwrap())
        });
        assert!(one == two, "{line}");
    }
}
