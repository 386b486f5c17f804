//! A stretch of the history, as tracks or as notes in a file.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;
use std::path::Path;

use super::{Offer, counted};
use crate::editor::history::{Frames, MAX_HOP_S, Spectrogram};
use crate::editor::record::Record;
use crate::formats::picture::spectrum::Strip;
use crate::formats::{TrackFormat, Written, write_midi, write_tracks_over};
use crate::model::{Frame, TrackCollector, TrackId, TrackSet};
use crate::notes::{NoteChange, NoteMessage};

/// What to write.
#[derive(Clone)]
pub(in crate::editor) struct Excerpt {
    pub records: Frames<u32>,
    pub messages: Frames<u32>,
    pub spectrogram: Spectrogram,
    pub times_s: RangeInclusive<f64>,
}

impl Excerpt {
    pub const OFFER: Offer = Offer {
        formats: &[
            ["sdif", "SDIF", "For SPEAR, Loris and the Partialis command line."],
            ["csv", "CSV", "One row per point, for spreadsheets and scripts."],
            ["png", "PNG", "A picture of the tracks, with labelled axes."],
            ["mid", "MIDI", "The notes, with velocity and pitch bends."],
        ],
        takes: |path| Written::from_path(path).is_some_and(|it| it != Written::Sound),
        help: "Saves the tracks as SDIF, CSV or PNG, or the notes as MIDI.",
        caption: "Saves what the input has, before any transform.",
        has_times: true,
    };

    pub fn write(&self, path: &Path) -> Result<String, String> {
        let shown = path.display();
        let saved = |count: usize, noun: &str, duration_s: f64| {
            format!("Saved {} ({duration_s:.1} s) to {shown}", counted(count, noun))
        };
        let written = if let Some(format) = TrackFormat::from_path(path) {
            let (start_s, tracks) = self.tracks();
            let count = tracks.tracks.len() / tracks.channels;
            if count == 0 {
                return Err("There are no partials to export in that time.".into());
            }
            let summary = saved(count, "track", tracks.duration_s());
            let tiles = self.spectrogram.tiles.iter().map(|(_, tile)| &**tile);
            let shown = tiles.filter(|it| it.end_s() > start_s && it.start_s < *self.times_s.end());
            let behind = shown.map(|it| Strip { start_s: it.start_s - start_s, ..it.clone() });
            write_tracks_over(path, format, &tracks, behind.collect())
                .map(|notes| [vec![summary], notes].concat().join("\n"))
        } else {
            let messages = self.messages();
            let Some(last) = messages.last() else {
                return Err("There are no notes to export in that time.".into());
            };
            let count = messages.iter().filter(|message| message.change == NoteChange::Off).count();
            write_midi(path, &messages).map(|()| saved(count, "note", last.time_s))
        };
        written.map_err(|error| format!("Could not write {shown}: {error}"))
    }

    /// The notes that sound in its time, cut to that. Times count from the first note.
    fn messages(&self) -> Vec<NoteMessage> {
        let (&from_s, &to_s) = (self.times_s.start(), self.times_s.end());
        let last = self.records.between(from_s, to_s).last();
        let end_s = last.map_or(from_s, |(_, header, _)| header.time_s);
        // Each sounding key's messages so far.
        let mut notes: BTreeMap<u8, Vec<NoteMessage>> = BTreeMap::new();
        let (mut messages, mut take, mut last_s) = (Vec::new(), None, from_s);
        let mut end = |note: Vec<NoteMessage>, time_s: f64| {
            if time_s > from_s {
                let off = NoteMessage {
                    time_s: time_s.max(note[note.len() - 1].time_s),
                    change: NoteChange::Off,
                    ..note[0]
                };
                let kept = note.into_iter().chain([off]);
                messages.extend(kept.map(|it| NoteMessage { time_s: it.time_s.max(from_s), ..it }));
            }
        };
        for (_, header, words) in self.messages.between(f64::MIN, to_s) {
            if take.replace(header.take) != Some(header.take) {
                std::mem::take(&mut notes).into_values().for_each(|note| end(note, last_s));
            }
            last_s = header.time_s;
            for message in (Record { header, words }).messages() {
                let ended = match message.change {
                    NoteChange::On { .. } => notes.insert(message.key, vec![message]),
                    NoteChange::Off => notes.remove(&message.key),
                    NoteChange::Bend(_) => {
                        notes.entry(message.key).and_modify(|note| note.push(message));
                        None
                    }
                };
                ended.into_iter().for_each(|note| end(note, message.time_s));
            }
        }
        notes.into_values().for_each(|note| end(note, end_s));
        messages.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        let start_s = messages.first().map_or(0.0, |first| first.time_s);
        messages.iter_mut().for_each(|message| message.time_s -= start_s);
        messages
    }

    /// Times count from the first frame with a partial, and tracks are numbered from 1.
    /// Returns that frame's own time too.
    fn tracks(&self) -> (f64, TrackSet) {
        let records = self
            .records
            .between(*self.times_s.start(), *self.times_s.end())
            .map(|(_, header, words)| Record { header, words });
        // One frame earlier, for the silent point that those tracks start from.
        let lead_in = records.clone().take_while(|record| record.partials().next().is_none());
        let records = records.skip(lead_in.count().saturating_sub(1));
        let channels = records.clone().map(|record| record.header.channels).max().unwrap_or(1);
        let start_s = records.clone().next().map_or(0.0, |record| record.header.time_s);

        let mut collector = TrackCollector::new(channels);
        let mut ids = HashMap::new();
        let mut frame = Frame::default();
        let mut hop_s = f64::INFINITY;
        for record in records {
            let time_s = record.header.time_s - start_s;
            let step_s = time_s - frame.time_s;
            if step_s > MAX_HOP_S {
                let hop_s = hop_s.min(step_s / 3.0);
                // Without these, tracks would fade across the whole gap.
                for time_s in [frame.time_s + hop_s, time_s - hop_s] {
                    collector.push(&Frame { time_s, ..Frame::default() });
                }
            } else if step_s > 0.0 {
                hop_s = step_s;
            }
            frame.time_s = time_s;
            frame.partials.clear();
            frame.partials.extend(record.partials().map(|(mut partial, _)| {
                let next = ids.len() as TrackId + 1;
                partial.id = *ids.entry((record.header.take, partial.id)).or_insert(next);
                partial
            }));
            frame.partials.sort_by_key(|partial| partial.id);
            collector.push(&frame);
        }
        (start_s, collector.finish(true))
    }
}
