//! Turns each stage's frames into records.

use super::Feed;
use crate::editor::record::{self, Kind};
use crate::engine::{Audible, Observer};
use crate::model::{Frame, MAX_NOTES, NoteFrame, Partial, Peak, TrackPoint};

impl Observer for Feed {
    fn peaks(&mut self, time_s: f64, peaks: &[Peak]) {
        let words = peaks.iter().flat_map(|peak| [peak.frequency_hz, peak.amplitude]);
        self.send(Kind::Peaks, time_s, words.map(f32::to_bits));
    }

    fn causal(&mut self, time_s: f64, points: &[TrackPoint]) {
        self.send_points(Kind::Causal, time_s, points);
    }

    fn refined(&mut self, time_s: f64, points: &[TrackPoint]) {
        self.send_points(Kind::Refined, time_s, points);
    }

    fn notes(&mut self, notes: &NoteFrame) {
        self.heard.copy_from(notes);
        let time_s = notes.time_s();
        let held = notes.notes().iter().filter(|note| note.is_held_at(time_s));
        self.send(Kind::Notes, time_s, held.flat_map(record::note_words));
        // A frame ends and starts each note at most once.
        let (mut words, mut count) = ([[0; 4]; 2 * MAX_NOTES], 0);
        self.transcriber.follow(notes, |message| {
            words[count] = record::message_words(&message, time_s);
            count += 1;
        });
        if count > 0 {
            self.send(Kind::Messages, time_s, words[..count].as_flattened().iter().copied());
        }
    }

    fn frame(&mut self, frame: &Frame) {
        let (heard, channels) = (std::mem::take(&mut self.heard), self.channels as f32);
        let hue = |partial: &Partial| {
            record::hue(heard.owner(partial.frequency_hz, partial.power() / channels))
        };
        let words = frame.partials.iter().flat_map(|it| record::partial_words(it, hue(it)));
        self.send_counted(
            Kind::Fitted,
            frame.time_s,
            record::PARTIAL_WORDS * frame.partials.len(),
            words,
        );
        self.heard = heard;
    }

    fn sidechain(&mut self, frame: &Frame) {
        let channels = self.channels as f32;
        let words = frame.partials.iter().flat_map(|it| {
            record::point_words(it.id, it.frequency_hz, (it.power() / channels).sqrt())
        });
        self.send_counted(Kind::Sidechain, frame.time_s, 4 * frame.partials.len(), words);
    }

    fn audible(&mut self, time_s: f64, partials: &[Audible]) {
        self.send(Kind::Audible, time_s, partials.iter().flat_map(record::audible_words));
    }
}

/// Shows the feed everything, and another observer the notes.
pub(super) struct Relay<'a> {
    pub feed: &'a mut Feed,
    pub listener: &'a mut dyn Observer,
}

impl Observer for Relay<'_> {
    fn peaks(&mut self, time_s: f64, peaks: &[Peak]) {
        self.feed.peaks(time_s, peaks);
    }

    fn causal(&mut self, time_s: f64, points: &[TrackPoint]) {
        self.feed.causal(time_s, points);
    }

    fn refined(&mut self, time_s: f64, points: &[TrackPoint]) {
        self.feed.refined(time_s, points);
    }

    fn notes(&mut self, notes: &NoteFrame) {
        self.feed.notes(notes);
        self.listener.notes(notes);
    }

    fn frame(&mut self, frame: &Frame) {
        self.feed.frame(frame);
    }

    fn sidechain(&mut self, frame: &Frame) {
        self.feed.sidechain(frame);
    }

    fn audible(&mut self, time_s: f64, partials: &[Audible]) {
        self.feed.audible(time_s, partials);
    }

    // All always, so that their layers can be turned on after pausing.
    fn wants_audible(&self) -> bool {
        true
    }

    fn wants_refined(&self) -> bool {
        true
    }

    fn wants_sidechain(&self) -> bool {
        true
    }

    fn wants_notes(&self) -> bool {
        true
    }
}
