//! Watches one file's analysis: counts its tracks, and keeps them or its notes.

use partialis::formats::{FormatError, TrackWriter};
use partialis::model::NoteFrame;
use partialis::notes::{NoteMessage, Transcriber};
use partialis::{Frame, Observer};

use crate::tally::Tally;

pub struct Pass {
    pub writer: Option<Box<TrackWriter>>,
    transcriber: Option<Transcriber>,
    messages: Vec<NoteMessage>,
    pub tally: Tally,
    /// Frames are kept up to the first at or past this time.
    pub end_s: f64,
    last_frame_s: f64,
    /// An observer cannot fail, so its error waits here for the end of the block.
    pub error: Option<FormatError>,
}

impl Pass {
    pub fn new(writer: Option<Box<TrackWriter>>, keeps_notes: bool) -> Self {
        Self {
            writer,
            transcriber: keeps_notes.then(Transcriber::default),
            messages: Vec::new(),
            tally: Tally::default(),
            end_s: f64::INFINITY,
            last_frame_s: f64::NEG_INFINITY,
            error: None,
        }
    }

    pub fn is_over(&self) -> bool {
        // A nanosecond allows for two ways of rounding the same instant.
        self.last_frame_s > self.end_s - 1e-9
    }

    /// Ends the notes that still sound, and hands over all, if they are kept.
    pub fn take_notes(&mut self) -> Option<Vec<NoteMessage>> {
        self.transcriber.take()?.finish(self.end_s, |message| self.messages.push(message));
        Some(std::mem::take(&mut self.messages))
    }
}

impl Observer for Pass {
    fn notes(&mut self, notes: &NoteFrame) {
        if let (false, Some(transcriber)) = (self.is_over(), &mut self.transcriber) {
            transcriber.follow(notes, |message| self.messages.push(message));
        }
    }

    fn frame(&mut self, frame: &Frame) {
        if self.is_over() || self.error.is_some() {
            return;
        }
        self.last_frame_s = frame.time_s;
        self.tally.count(frame);
        if let Some(writer) = &mut self.writer {
            self.error = writer.push(frame).err();
        }
    }

    fn wants_notes(&self) -> bool {
        self.transcriber.is_some()
    }
}
