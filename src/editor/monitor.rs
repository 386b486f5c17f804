//! What the Player's editor and its audio thread tell each other, in atomic words.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use crate::player::{Audition, VOICES};

/// An audition's word holds one of these over its value, or is 0.
const KEY: u64 = 1 << 32;
const MOMENT: u64 = 2 << 32;

/// Nothing here allocates, locks or waits.
#[derive(Default)]
pub struct Monitor {
    watchers: AtomicUsize,
    audition: AtomicU64,
    /// The host's sample rate if nothing can play at it, and otherwise 0.
    refused_rate_hz: AtomicU32,
    /// The inverted bits of each voice's time in the sound, so that 0 is no number. The editor's is last.
    places_s: [AtomicU32; VOICES + 1],
    /// Since the editor last looked.
    peaks: [AtomicU32; 2],
    busy_ns: AtomicU64,
    played_ns: AtomicU64,
}

/// What the audio thread has done since the last one.
pub(super) struct Reading {
    pub places_s: [Option<f64>; VOICES + 1],
    pub peaks: [f32; 2],
    pub busy_s: f32,
    pub played_s: f32,
}

impl Monitor {
    /// Whether an editor is on show.
    pub fn is_watched(&self) -> bool {
        self.watchers.load(Relaxed) > 0
    }

    /// What the editor asks to hear.
    pub fn audition(&self) -> Option<Audition> {
        let word = self.audition.load(Relaxed);
        match word & (KEY | MOMENT) {
            KEY => Some(Audition::Key(word as u8)),
            MOMENT => Some(Audition::Moment(f32::from_bits(word as u32))),
            _ => None,
        }
    }

    pub(crate) fn set_audition(&self, audition: Option<Audition>) {
        let word = audition.map_or(0, |audition| match audition {
            Audition::Key(key) => KEY | u64::from(key),
            Audition::Moment(share) => MOMENT | u64::from(share.to_bits()),
        });
        self.audition.store(word, Relaxed);
    }

    pub(crate) fn set_refused_rate(&self, rate_hz: Option<f64>) {
        self.refused_rate_hz.store(rate_hz.map_or(0, |rate_hz| rate_hz as u32), Relaxed);
    }

    pub(super) fn refused_rate_hz(&self) -> Option<u32> {
        Some(self.refused_rate_hz.load(Relaxed)).filter(|&rate_hz| rate_hz > 0)
    }

    /// Shows a block that took this long to make.
    pub fn report(
        &self,
        places_s: impl Iterator<Item = Option<f64>>,
        block: &[&mut [f32]],
        busy: Duration,
        rate_hz: f64,
    ) {
        for (word, place_s) in self.places_s.iter().zip(places_s) {
            word.store(place_s.map_or(0, |place_s| !(place_s as f32).to_bits()), Relaxed);
        }
        for (word, channel) in self.peaks.iter().zip(block.iter().cycle()) {
            word.fetch_max(
                channel.iter().map(|sample| sample.abs().to_bits()).max().unwrap_or(0),
                Relaxed,
            );
        }
        let length = block.first().map_or(0, |channel| channel.len());
        self.busy_ns.fetch_add(busy.as_nanos() as u64, Relaxed);
        self.played_ns.fetch_add((1e9 * length as f64 / rate_hz) as u64, Relaxed);
    }

    pub(super) fn read(&self) -> Reading {
        let place_s = |word: &AtomicU32| {
            Some(f32::from_bits(!word.load(Relaxed)).into()).filter(|it: &f64| !it.is_nan())
        };
        let [busy_s, played_s] =
            [&self.busy_ns, &self.played_ns].map(|ns| 1e-9 * ns.swap(0, Relaxed) as f32);
        let peaks = self.peaks.each_ref().map(|word| f32::from_bits(word.swap(0, Relaxed)));
        Reading { places_s: self.places_s.each_ref().map(place_s), peaks, busy_s, played_s }
    }

    /// Turns the reports on for as long as the result lives.
    pub(crate) fn watch(self: &Arc<Self>) -> Watch {
        self.places_s.iter().for_each(|word| word.store(0, Relaxed));
        self.watchers.fetch_add(1, Relaxed);
        Watch(self.clone())
    }
}

pub(crate) struct Watch(Arc<Monitor>);

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.set_audition(None);
        self.0.watchers.fetch_sub(1, Relaxed);
    }
}
