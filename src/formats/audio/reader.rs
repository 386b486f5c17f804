//! Decodes any supported audio file, block by block.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::containers;
use super::source::Source;
use super::stream::{Block, Opened, Part, Step, Stream, keep};
use crate::formats::MAX_TIME_S;
use crate::formats::error::{FormatError, Result};

const SILENT_BLOCK_FRAMES: u64 = 8_192;
const MAX_REMARKS: usize = 10;

/// Reads WAV, Wave64, AIFF, CAF, FLAC, Ogg, MP3, AAC and MP4, whatever the file's name.
pub struct AudioReader {
    /// `None` once it has ended.
    stream: Option<Box<dyn Stream>>,
    /// The next step is the last.
    steps: Vec<Step>,
    part: Part,
    /// Frames of the part so far, with those that were trimmed.
    part_frames: u64,
    expected_frames: Option<u64>,
    block: Block,
    frames_read: u64,
    silence_due: u64,
    damage: Damage,
    warnings: Vec<String>,
}

#[derive(Default)]
struct Damage {
    places: u64,
    frames: u64,
    first_frame: u64,
    end_frame: u64,
}

impl AudioReader {
    /// Reads the header, and checks the rate, channels and length against the limits.
    pub fn open(path: &Path) -> Result<Self> {
        let kind = path.metadata()?.file_type();
        #[cfg(unix)]
        if std::os::unix::fs::FileTypeExt::is_fifo(&kind) {
            return Self::from_pipe(File::open(path)?);
        }
        if !kind.is_file() {
            return Err(FormatError::content("it is not a plain file"));
        }
        Self::new(Source::file(File::open(path)?)?)
    }

    /// [`open`](Self::open) for bytes from anywhere. Uncompressed WAV and AIFF are read as they
    /// come. Other formats are first copied to a temporary file.
    pub fn from_pipe(pipe: impl Read + Send + Sync + 'static) -> Result<Self> {
        Self::new(Source::pipe(Box::new(pipe)))
    }

    fn new(source: Source) -> Result<Self> {
        let Opened { stream, first, found_frames, warnings } = containers::open(source)?;
        let expected_frames = found_frames.or(first.stated_frames);
        check_length(expected_frames.unwrap_or(0), first.sample_rate_hz)?;
        Ok(Self {
            stream: Some(stream),
            steps: Vec::new(),
            part: first,
            part_frames: 0,
            expected_frames,
            block: Block::new(),
            frames_read: 0,
            silence_due: 0,
            damage: Damage::default(),
            warnings,
        })
    }

    /// Samples a second in each channel.
    pub fn sample_rate_hz(&self) -> u32 {
        self.part.sample_rate_hz
    }

    /// From 1 to [`MAX_CHANNELS`](crate::model::MAX_CHANNELS).
    pub fn channels(&self) -> usize {
        self.part.channels
    }

    /// Samples in each channel, where the header says. A compressed file may hold another number.
    pub fn expected_frames(&self) -> Option<u64> {
        self.expected_frames
    }

    /// The next samples, one vector per channel, or `None` at the end.
    ///
    /// A file that is cut short or damaged gives what it holds, and [`warnings`](Self::warnings)
    /// then says so. One that gives nothing is an error.
    pub fn next_block(&mut self) -> Result<Option<&mut [Vec<f32>]>> {
        self.block.clear();
        while self.block.first().is_none_or(Vec::is_empty) {
            if self.silence_due > 0 {
                let frames = self.silence_due.min(SILENT_BLOCK_FRAMES);
                self.silence_due -= frames;
                self.block = vec![vec![0.0; frames as usize]; self.part.channels];
            } else if let Some(step) = self.steps.pop() {
                self.take(step)?;
            } else if let Some(stream) = &mut self.stream {
                let goes_on = stream.advance(&mut self.steps)?;
                self.steps.reverse();
                self.stream.take_if(|_| !goes_on);
            } else {
                return match self.warnings().pop() {
                    Some(cause) if self.frames_read == self.damage.frames => {
                        Err(FormatError::Content(cause))
                    }
                    _ => Ok(None),
                };
            }
        }
        self.frames_read += self.block[0].len() as u64;
        check_length(self.frames_read, self.part.sample_rate_hz)?;
        Ok(Some(&mut self.block))
    }

    /// What was wrong with the file. Ask after the last block.
    pub fn warnings(&self) -> Vec<String> {
        let Damage { places, frames, first_frame, .. } = self.damage;
        let (first_s, lost_s) = (self.seconds(first_frame), self.seconds(frames));
        let damage = match places {
            0 => None,
            1 => Some(format!("at {first_s:.3} s")),
            _ => Some(format!("in {places} places from {first_s:.3} s on")),
        }
        .map(|place| format!("the file is damaged {place}: {lost_s:.3} s became silence"));
        self.warnings.iter().cloned().chain(damage).chain(self.wrong_length()).collect()
    }

    fn take(&mut self, step: Step) -> Result<()> {
        match step {
            Step::Sound(mut block) => {
                let (skipped, kept) = self.trim(block[0].len() as u64);
                keep(&mut block, skipped..skipped + kept);
                self.block = block;
            }
            Step::Lost(frames) => {
                self.silence_due = self.trim(frames).1;
                let (damage, now) = (&mut self.damage, self.frames_read);
                if damage.places == 0 {
                    damage.first_frame = now;
                }
                damage.places += u64::from(damage.places == 0 || damage.end_frame < now);
                damage.frames += self.silence_due;
                damage.end_frame = now + self.silence_due;
                check_length(damage.end_frame, self.part.sample_rate_hz)?;
            }
            Step::Pause(frames) => {
                check_length(frames, self.part.sample_rate_hz)?;
                self.remark(format!("a gap of {:.3} s became silence", self.seconds(frames)));
                self.silence_due = self.trim(frames).1;
            }
            Step::Remark(remark) => self.remark(remark),
            Step::Next(part) => self.begin(part),
        }
        Ok(())
    }

    /// How many of the part's next frames come before the sound, and how many are sound.
    fn trim(&mut self, frames: u64) -> (u64, u64) {
        let Part { skipped_frames, stated_frames, padding_frames, .. } = self.part;
        let end = stated_frames.filter(|_| padding_frames > 0).unwrap_or(u64::MAX);
        let within = |frame: u64| frame.saturating_sub(self.part_frames).min(frames);
        let (start, end) = (within(skipped_frames), within(end.saturating_add(skipped_frames)));
        self.part_frames = self.part_frames.saturating_add(frames);
        (start, end - start)
    }

    fn begin(&mut self, part: Part) {
        let Part { sample_rate_hz, channels, .. } = part;
        if (sample_rate_hz, channels) != (self.part.sample_rate_hz, self.part.channels) {
            self.warnings.push(format!(
                "sound in another format follows ({sample_rate_hz} Hz, {channels}-channel); read \
                 the first {:.3} s; for all of it, {}",
                self.seconds(self.frames_read),
                super::foreign::CONVERSION
            ));
            (self.stream, self.steps) = (None, Vec::new());
            return;
        }
        if let Some(warning) = self.wrong_length() {
            self.remark(warning);
        }
        (self.part, self.part_frames) = (part, 0);
    }

    fn remark(&mut self, remark: String) {
        if self.warnings.len() < MAX_REMARKS {
            self.warnings.push(format!("at {:.3} s, {remark}", self.seconds(self.frames_read)));
        }
    }

    fn wrong_length(&self) -> Option<String> {
        let Part { skipped_frames, stated_frames, padding_frames, .. } = self.part;
        let (held, stated) = (self.part_frames.saturating_sub(skipped_frames), stated_frames?);
        let (held_s, stated_s) = (self.seconds(held), self.seconds(stated));
        if held.saturating_add(self.part.slack_frames) < stated {
            return Some(format!(
                "the file is cut short or damaged: it holds {held} of the {stated} samples that \
                 its header states ({held_s:.3} s of {stated_s:.3} s)"
            ));
        }
        (padding_frames > 0 && held.saturating_sub(stated) > padding_frames).then(|| {
            format!("the file holds {held_s:.3} s; read the {stated_s:.3} s that its header states")
        })
    }

    fn seconds(&self, frames: u64) -> f64 {
        frames as f64 / f64::from(self.part.sample_rate_hz)
    }
}

fn check_length(frames: u64, sample_rate_hz: u32) -> Result<()> {
    let hours = frames as f64 / f64::from(sample_rate_hz) / 3600.0;
    let most_hours = MAX_TIME_S / 3600.0;
    if hours <= most_hours {
        return Ok(());
    }
    Err(FormatError::Content(format!(
        "the audio lasts {hours:.1} hours; the limit is {most_hours}"
    )))
}
