//! All that the user sees: progress, summaries, warnings and errors.

use std::io::{Write, stderr, stdout};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use partialis::formats::preset::Preset;
use partialis::notes::KeyEstimate;
use serde_json::{Value, json};

use crate::arguments::Arguments;
use crate::failure::Failure;
use crate::plan::Job;
use crate::standard::{input_name, is_standard, output_name};

/// What one job made.
#[derive(Default)]
pub struct Summary {
    pub tracks: u64,
    pub channels: usize,
    pub duration_s: f64,
    pub sample_rate_hz: Option<u32>,
    /// The input's power over that of the input minus the untransformed sines.
    pub r_snr_db: Option<f64>,
    /// How many notes were written, and their key.
    pub notes: Option<(usize, Option<KeyEstimate>)>,
    /// The name of the key that plays a stored sound as it is.
    pub root: Option<String>,
    pub warnings: Vec<String>,
}

/// One job's bar. It shows only on a terminal, and goes when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    /// Words that cannot wait for the summary, and that `--quiet` leaves in.
    pub fn announce(&self, line: &str) {
        self.0.suspend(|| stderr().write_all(format!("note: {line}\n").as_bytes()).ok());
    }

    pub fn show(&self, done: u64, total: Option<u64>) {
        if let Some(total) = total {
            self.0.set_length(total);
        }
        self.0.set_position(done);
    }
}

/// Words for people go to standard error. JSON goes to standard output, unless the result does.
pub struct Reporter {
    json: bool,
    quiet: bool,
    bars: MultiProgress,
    is_stdout_taken: bool,
    failures: AtomicUsize,
    has_closed_pipe: AtomicBool,
}

impl Reporter {
    pub fn new(&Arguments { json, quiet, ref command }: &Arguments) -> Self {
        let target =
            if quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        Self {
            json,
            quiet,
            bars: MultiProgress::with_draw_target(target),
            is_stdout_taken: command.output().is_some_and(is_standard),
            failures: 0.into(),
            has_closed_pipe: false.into(),
        }
    }

    pub fn has_closed_pipe(&self) -> bool {
        self.has_closed_pipe.load(Ordering::Relaxed)
    }

    pub fn failures(&self) -> usize {
        self.failures.load(Ordering::Relaxed)
    }

    pub fn progress(&self, job: &Job) -> Progress {
        let style = ProgressStyle::with_template("{msg:28!} {wide_bar} {percent:>3}% {eta:>4}");
        let bar = ProgressBar::no_length()
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_message(job.input.file_name().unwrap_or_default().to_string_lossy().into_owned())
            .with_finish(ProgressFinish::AndClear);
        Progress(self.bars.add(bar))
    }

    pub fn success(&self, job: &Job, summary: &Summary, elapsed: Duration) {
        let Summary {
            tracks,
            channels,
            duration_s,
            sample_rate_hz,
            r_snr_db,
            notes,
            root,
            warnings,
        } = summary;
        let (input, output) = (input_name(&job.input), output_name(&job.output));
        let speed = duration_s / elapsed.as_secs_f64();
        warnings.iter().for_each(|warning| self.warn(&job.input, warning));
        let mut object = json!({
            "input": job.input.to_string_lossy(), "output": job.output.to_string_lossy(), "ok": true,
            "tracks": tracks, "channels": channels, "duration_s": duration_s,
            "sample_rate_hz": sample_rate_hz, "r_snr_db": r_snr_db,
            "elapsed_s": elapsed.as_secs_f64(), "speed": speed, "warnings": warnings,
        });
        let counted =
            |count: u64, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let fit = r_snr_db.map_or(String::new(), |db| format!(", R-SNR {db:.1} dB"));
        let mut found = counted(*tracks, "track") + &fit;
        if let Some((count, key)) = notes {
            (object["notes"], object["key"]) =
                (json!(count), json!(key.map(|key| key.to_string())));
            found = counted(*count as u64, "note")
                + &key.map_or(String::new(), |key| format!(" in {key}"));
        }
        if let Some(root) = root {
            object["root"] = json!(root);
            found += &format!(", root {root}");
        }
        self.emit(object);
        self.note(&format!(
            "{input} -> {output}: {found}, {duration_s:.2} s at {speed:.*}x real time",
            usize::from(speed < 10.0)
        ));
    }

    pub fn warn(&self, input: &Path, warning: &str) {
        self.say(&format!("warning: {}: {warning}", input_name(input)));
    }

    pub fn failure(&self, job: Option<&Job>, failure: &Failure) {
        if matches!(failure, Failure::ClosedPipe) {
            return self.has_closed_pipe.store(true, Ordering::Relaxed);
        }
        self.failures.fetch_add(1, Ordering::Relaxed);
        self.say(&format!("error: {failure}"));
        self.emit(json!({
            "input": job.map(|job| job.input.display().to_string()),
            "output": job.map(|job| job.output.display().to_string()),
            "ok": false, "error": failure.to_string(),
        }));
    }

    pub fn total(&self, jobs: usize) {
        match self.failures() {
            0 => self.note(&format!("wrote {jobs} files")),
            failures => self.say(&format!("{failures} of {jobs} files failed")),
        }
    }

    pub fn presets(&self) {
        let saved = Preset::user_files().into_iter().filter_map(|path| Preset::load(&path).ok());
        for preset in Preset::factory().into_iter().chain(saved) {
            self.emit(json!({ "name": preset.slug(), "description": preset.description }));
            if !self.json {
                writeln!(stdout(), "{:22} {}", preset.slug(), preset.description).ok();
            }
        }
    }

    /// Words that `--quiet` and `--json` leave out.
    pub fn note(&self, line: &str) {
        if !self.quiet && !self.json {
            self.say(line);
        }
    }

    // A closed pipe is no reason to stop making files, so errors of printing are dropped.
    fn say(&self, line: &str) {
        self.bars.suspend(|| stderr().write_all(format!("{line}\n").as_bytes()).ok());
    }

    fn emit(&self, object: Value) {
        if self.json && self.is_stdout_taken {
            self.say(&object.to_string());
        } else if self.json {
            self.bars.suspend(|| writeln!(stdout(), "{object}").ok());
        }
    }
}
