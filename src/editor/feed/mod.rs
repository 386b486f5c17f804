//! The bounded queue from the audio thread to the editor.

mod picks;
mod stages;
mod transport;

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use ringbuf::traits::{Consumer, Observer as _, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

pub(super) use self::picks::Picks;
use self::stages::Relay;
use super::record::{self, Header, Kind, Record, Status};
use crate::engine::{Engine, Observer};
use crate::lock::locked;
use crate::model::{NoteFrame, Settings, TrackPoint};
use crate::notes::Transcriber;
use crate::transform::{HeldNotes, NoteEvent};

/// 2 MB: two thirds of a second of stereo at 128 partials. No page is touched until an editor opens.
const QUEUE_WORDS: usize = 1 << 19;
const STATUS_INTERVAL_S: f64 = 0.02;
/// The editor shows and exports mono or stereo, as the plugin has no other layouts.
const MAX_CHANNELS: usize = 2;

/// Makes both ends of the queue.
pub fn channel() -> (Feed, Tap) {
    let (queue, consumer) = HeapRb::new(QUEUE_WORDS).split();
    let tap = Tap { queue: Arc::new(Mutex::new(consumer)), shared: Arc::default() };
    let feed = Feed {
        queue,
        shared: Arc::clone(&tap.shared),
        sample_rate_hz: 48_000.0,
        channels: 1,
        origin_s: 0.0,
        samples: 0,
        take: 0,
        overflowed: false,
        notes: HeldNotes::default(),
        heard: NoteFrame::with_room(),
        transcriber: Transcriber::default(),
        status: Status::default(),
    };
    (feed, tap)
}

#[derive(Default)]
struct Shared {
    watchers: AtomicUsize,
    /// The host's sample rate if no engine can run at it, and otherwise 0.
    refused_rate_hz: AtomicU32,
    picks: Picks,
}

/// The audio thread's end. Nothing here allocates, locks or waits.
pub struct Feed {
    queue: HeapProd<u32>,
    shared: Arc<Shared>,
    sample_rate_hz: f64,
    channels: usize,
    /// Where the engine's time 0 lies on the editor's time line, which never runs backwards.
    origin_s: f64,
    samples: u64,
    take: u16,
    overflowed: bool,
    notes: HeldNotes,
    /// The notes of the frame that comes next.
    heard: NoteFrame,
    transcriber: Transcriber,
    /// Gathered since it was last sent.
    status: Status,
}

impl Feed {
    /// To be called whenever the engine is new or reset.
    pub fn restart(&mut self, sample_rate_hz: f64) {
        self.origin_s += self.engine_time_s();
        self.samples = 0;
        self.sample_rate_hz = sample_rate_hz;
        let refused = !Settings::SAMPLE_RATE_HZ.contains(&sample_rate_hz);
        let refused_rate_hz = if refused { sample_rate_hz as u32 } else { 0 };
        self.shared.refused_rate_hz.store(refused_rate_hz, Ordering::Relaxed);
        self.take = self.take.wrapping_add(1);
        self.shared.picks.forget_ids();
        self.notes = HeldNotes::default();
        self.transcriber.finish(0.0, |_| ());
    }

    /// Follows the notes that the engine gets.
    pub fn note(&mut self, event: NoteEvent) {
        self.notes.apply(event);
    }

    /// [`Engine::process`], shown to the editor if one is open and keeps up. `listener` gets only notes.
    pub fn process(
        &mut self,
        engine: &mut Engine,
        block: &mut [&mut [f32]],
        listener: &mut dyn Observer,
    ) {
        self.process_with_sidechain(engine, (block, &[]), listener);
    }

    /// The same for [`Engine::process_with_sidechain`].
    pub fn process_with_sidechain(
        &mut self,
        engine: &mut Engine,
        (block, sidechain): (&mut [&mut [f32]], &[&[f32]]),
        listener: &mut dyn Observer,
    ) {
        let choice = self.shared.picks.choice();
        engine.audition().choose(&choice);
        if self.is_watched() {
            self.process_watched(engine, (block, sidechain), listener);
        } else {
            self.samples += block.first().map_or(0, |channel| channel.len() as u64);
            self.transcriber.finish(0.0, |_| ());
            engine.process_with_sidechain(block, sidechain, listener);
        }
        self.shared.picks.drop_ended(&choice, engine.audition().choice());
    }

    fn process_watched(
        &mut self,
        engine: &mut Engine,
        (block, sidechain): (&mut [&mut [f32]], &[&[f32]]),
        listener: &mut dyn Observer,
    ) {
        let (started, start_s) = (Instant::now(), self.engine_time_s());
        self.input(block);
        engine.process_with_sidechain(block, sidechain, &mut Relay { feed: self, listener });
        let latency_s = engine.latency_samples() as f64 / self.sample_rate_hz;
        self.output(start_s - latency_s, block);
        self.status.busy_s += started.elapsed().as_secs_f32();
        if f64::from(self.status.duration_s) >= STATUS_INTERVAL_S {
            let mut status = std::mem::take(&mut self.status);
            status.latency_s = latency_s as f32;
            status.notes = self.notes.sounding();
            status.stats = engine.stats();
            self.send(Kind::Status, self.engine_time_s(), status.to_words().into_iter());
        }
    }

    /// Shows a block of input and moves the clock past it. [`process`](Self::process) does this.
    pub fn input(&mut self, block: &[&mut [f32]]) {
        let block = &block[..block.len().min(MAX_CHANNELS)];
        let length = block.first().map_or(0, |channel| channel.len());
        self.channels = block.len().max(1);
        raise_peaks(&mut self.status.input_peaks, block);
        self.status.duration_s += (length as f64 / self.sample_rate_hz) as f32;
        self.send_audio(Kind::Input, self.engine_time_s(), block);
        self.samples += length as u64;
    }

    /// Shows a block of output at the time of its input. [`process`](Self::process) does this too.
    pub fn output(&mut self, time_s: f64, block: &[&mut [f32]]) {
        raise_peaks(&mut self.status.output_peaks, block);
        if time_s >= 0.0 {
            self.send_audio(Kind::Output, time_s, &block[..block.len().min(MAX_CHANNELS)]);
        }
    }

    fn send_audio(&mut self, kind: Kind, time_s: f64, block: &[&mut [f32]]) {
        let samples = block.iter().flat_map(|channel| channel.iter().copied());
        let words = std::iter::once(self.sample_rate_hz as f32).chain(samples).map(f32::to_bits);
        self.send(kind, time_s, words);
    }

    fn engine_time_s(&self) -> f64 {
        self.samples as f64 / self.sample_rate_hz
    }

    fn is_watched(&mut self) -> bool {
        self.overflowed &= !self.queue.is_empty();
        !self.overflowed && self.shared.watchers.load(Ordering::Relaxed) > 0
    }

    fn send(&mut self, kind: Kind, time_s: f64, words: impl Iterator<Item = u32> + Clone) {
        self.send_counted(kind, time_s, words.clone().count(), words);
    }

    /// Sends a record whole or not at all. After a loss, nothing is sent until the queue is empty.
    fn send_counted(
        &mut self,
        kind: Kind,
        time_s: f64,
        length: usize,
        words: impl Iterator<Item = u32>,
    ) {
        if !self.is_watched() {
            return;
        }
        if self.queue.vacant_len() < Header::WORDS + length {
            self.overflowed = true;
            self.take = self.take.wrapping_add(1);
            return;
        }
        let time_s = self.origin_s + time_s;
        let header = Header { kind, channels: self.channels, take: self.take, time_s };
        self.queue.push_iter(header.to_words(length).into_iter().chain(words));
    }

    fn send_points(&mut self, kind: Kind, time_s: f64, points: &[TrackPoint]) {
        let words = points.iter().filter(|point| !point.tentative).flat_map(|point| {
            record::point_words(point.id, point.peak.frequency_hz, point.peak.amplitude)
        });
        self.send(kind, time_s, words);
    }
}

fn raise_peaks(peaks: &mut [f32; 2], block: &[&mut [f32]]) {
    // A mono stream moves both meters.
    for (peak, channel) in peaks.iter_mut().zip(block.iter().cycle()) {
        *peak = channel.iter().fold(*peak, |peak, sample| peak.max(sample.abs()));
    }
}

/// The editor's end, kept by the plugin between windows.
#[derive(Clone)]
pub struct Tap {
    /// Only editors take this lock.
    queue: Arc<Mutex<HeapCons<u32>>>,
    shared: Arc<Shared>,
}

impl Tap {
    /// Whether an editor is on show.
    pub fn is_watched(&self) -> bool {
        self.shared.watchers.load(Ordering::Relaxed) > 0
    }

    /// The host's sample rate, if it is one that cannot be analysed.
    pub(super) fn refused_rate_hz(&self) -> Option<u32> {
        Some(self.shared.refused_rate_hz.load(Ordering::Relaxed)).filter(|&rate_hz| rate_hz > 0)
    }

    pub(super) fn picks(&self) -> &Picks {
        &self.shared.picks
    }

    /// Turns the feed on for as long as the result lives.
    pub(super) fn watch(&self) -> Watch {
        locked(&self.queue).clear();
        self.shared.watchers.fetch_add(1, Ordering::Relaxed);
        Watch { tap: self.clone(), words: Vec::new() }
    }
}

/// An open editor's hold on the queue.
pub(super) struct Watch {
    tap: Tap,
    words: Vec<u32>,
}

impl Watch {
    /// Everything that was sent since the last call.
    pub(super) fn drain(&mut self) -> impl Iterator<Item = Record<'_>> {
        let mut queue = locked(&self.tap.queue);
        self.words.resize(queue.occupied_len(), 0);
        queue.pop_slice(&mut self.words);
        record::parse(&self.words)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        // Nothing that cannot be seen may go on changing the sound.
        self.tap.picks().clear();
        self.tap.shared.watchers.fetch_sub(1, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use assert_no_alloc::{assert_no_alloc, violation_count};

    use super::*;
    use crate::model::Quality;
    use crate::synthesis::audition::{Pick, Target};
    use crate::transform::Controls;

    fn play(feed: &mut Feed, engine: &mut Engine, blocks: usize) {
        for _ in 0..blocks {
            let mut left: [f32; 480] = std::array::from_fn(|n| (n as f32 * 0.1309).sin());
            let mut right = left;
            feed.process(engine, &mut [&mut left, &mut right], &mut ());
        }
    }

    fn engine() -> Engine {
        Engine::new(48_000.0, 2, &Settings { quality: Quality::Live, ..Settings::default() })
            .unwrap()
    }

    #[test]
    fn a_closed_editor_gets_nothing() {
        let (mut feed, tap) = channel();
        let mut engine = engine();
        play(&mut feed, &mut engine, 10);
        assert!(feed.queue.is_empty());

        let mut watch = tap.watch();
        play(&mut feed, &mut engine, 10);
        assert_eq!(watch.drain().next().unwrap().header.time_s, 0.1);

        drop(watch);
        play(&mut feed, &mut engine, 10);
        assert!(feed.queue.is_empty());
    }

    #[test]
    fn a_stalled_editor_loses_whole_records_and_then_recovers() {
        let (mut feed, tap) = channel();
        let mut engine = engine();
        let mut watch = tap.watch();
        assert_no_alloc(|| play(&mut feed, &mut engine, 600));
        assert_eq!(violation_count(), 0);

        let inputs: Vec<_> = watch.drain().filter(|r| r.header.kind == Kind::Input).collect();
        assert!((100..600).contains(&inputs.len()));
        assert!(inputs.iter().all(|record| record.words.len() == 961 && record.header.take == 0));

        play(&mut feed, &mut engine, 1);
        let header = watch.drain().next().unwrap().header;
        assert_eq!((header.time_s, header.take), (6.0, 1));
    }

    #[test]
    fn auditioning_allocates_nothing() {
        let (mut feed, tap) = channel();
        let (mut engine, _watch) = (engine(), tap.watch());
        engine.set_controls(&Controls { pitch_semitones: 3.0, mix: 0.5, ..Controls::NEUTRAL });
        play(&mut feed, &mut engine, 20);
        tap.picks().set_band([200.0, 30_000.0]);
        for target in [Target::Track(0), Target::Note(0), Target::Track(999)] {
            tap.picks().toggle(Pick { target, is_solo: true });
        }
        assert_no_alloc(|| play(&mut feed, &mut engine, 30));
        assert_eq!(violation_count(), 0);
        assert_eq!(tap.picks().choice().picks[2], None, "there is no such track");
    }

    #[test]
    fn time_runs_on_through_a_reset() {
        let (mut feed, tap) = channel();
        let mut watch = tap.watch();
        play(&mut feed, &mut engine(), 50);
        feed.restart(96_000.0);
        feed.peaks(0.25, &[]);
        assert_eq!(watch.drain().last().unwrap().header.time_s, 0.75);
    }
}
