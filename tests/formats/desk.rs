//! A folder in which the built command line runs.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use partialis::formats::{WavDepth, WavWriter};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::*;

pub const RATE_HZ: u32 = 16_000;

/// A folder that holds `in.wav`: 440 Hz, swelling and fading, in antiphase stereo.
pub struct Desk {
    folder: TempDir,
    pub sound: Vec<Vec<f32>>,
}

impl Desk {
    pub fn new() -> Self {
        let swell = tone(2.0, -0.5, RATE_HZ, 8_001);
        let channel = |level| -> Vec<f32> {
            tone(440.0, level, RATE_HZ, 8_001)
                .iter()
                .zip(&swell)
                .map(|(a, b)| a * (0.5 + b))
                .collect()
        };
        let desk =
            Self { folder: tempfile::tempdir().unwrap(), sound: vec![channel(0.5), channel(-0.5)] };
        desk.write("in.wav", &desk.sound);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, sound: &[Vec<f32>]) {
        let mut writer =
            WavWriter::create(&self.path(name), RATE_HZ, sound.len(), WavDepth::Float32).unwrap();
        writer.write(sound).unwrap();
        writer.finish().unwrap();
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_partialis"));
        command.args(line.split(' ')).current_dir(&self.folder);
        command
    }

    #[track_caller]
    pub fn run(&self, line: &str, code: i32) -> Output {
        let output = self.command(line).output().unwrap();
        assert_eq!(
            output.status.code(),
            Some(code),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        output
    }

    #[track_caller]
    pub fn says(&self, line: &str, code: i32, parts: &[&str]) {
        assert_says(&String::from_utf8_lossy(&self.run(line, code).stderr), parts);
    }

    #[track_caller]
    pub fn json(&self, line: &str, code: i32) -> Vec<Value> {
        let text = String::from_utf8(self.run(&format!("{line} --json"), code).stdout).unwrap();
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn audio(&self, line: &str) -> Vec<Vec<f32>> {
        self.run(&format!("{line} -o out.wav"), 0);
        read_audio(&self.path("out.wav")).unwrap().channels
    }

    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}
