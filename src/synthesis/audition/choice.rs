//! What a listener has picked out of the sound, and how long that lasts.

// Only the editor makes picks.
#![cfg_attr(not(feature = "plugin"), allow(dead_code))]

use crate::model::{NoteFrame, NoteId, Partial, TrackId};

pub(crate) const MAX_PICKS: usize = 16;
/// What has been gone for this long has ended, and not just paused.
const PAUSE_S: f32 = 0.15;
/// A partial fades over half a semitone beyond the band, so that one on the edge does not flutter.
const EDGE_SHARE: f32 = 0.03;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    /// With all that the transforms make of it.
    Track(TrackId),
    Note(NoteId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pick {
    pub(crate) target: Target,
    /// Otherwise it is muted.
    pub(crate) is_solo: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Choice {
    pub(crate) picks: [Option<Pick>; MAX_PICKS],
    /// The only frequencies of the output to be heard.
    pub(crate) band_hz: Option<[f32; 2]>,
}

/// A choice, less the picks that have ended.
#[derive(Default)]
pub(crate) struct Lasting {
    choice: Choice,
    away_s: [f32; MAX_PICKS],
}

impl Lasting {
    pub(crate) fn choice(&self) -> &Choice {
        &self.choice
    }

    pub(crate) fn choose(&mut self, choice: &Choice) {
        let picks = self.choice.picks.iter().zip(&choice.picks);
        picks.zip(&mut self.away_s).filter(|((old, new), _)| old != new).for_each(|it| *it.1 = 0.0);
        self.choice = *choice;
    }

    pub(super) fn follow(&mut self, is_there: impl Fn(Pick) -> bool, hop_s: f32) {
        for (pick, away_s) in self.choice.picks.iter_mut().zip(&mut self.away_s) {
            *away_s = if pick.is_none_or(&is_there) { 0.0 } else { *away_s + hop_s };
            *pick = pick.filter(|_| *away_s < PAUSE_S);
        }
    }
}

impl Choice {
    pub(super) fn has_solo(&self) -> bool {
        self.picks.iter().flatten().any(|pick| pick.is_solo)
    }

    /// How much is heard of a partial that is made from `origin`.
    pub(super) fn gain(
        &self,
        frequency_hz: f32,
        origin: &Partial,
        notes: &NoteFrame,
        channels: usize,
    ) -> f32 {
        let in_band = self.band_hz.map_or(1.0, |[low_hz, high_hz]| {
            let beyond = (low_hz - frequency_hz).max(frequency_hz - high_hz) / frequency_hz;
            (1.0 - beyond / EDGE_SHARE).clamp(0.0, 1.0)
        });
        let share = |target| match target {
            Target::Track(id) => f32::from(id == origin.id),
            Target::Note(id) => {
                let shares = notes.shares(origin.frequency_hz, origin.power() / channels as f32);
                shares.zip(notes.notes()).find(|(_, note)| note.id == id).map_or(0.0, |it| it.0)
            }
        };
        let total = |is_solo| {
            let picks = self.picks.iter().flatten().filter(|pick| pick.is_solo == is_solo);
            picks.map(|pick| share(pick.target)).sum::<f32>().min(1.0)
        };
        in_band * (if self.has_solo() { total(true) } else { 1.0 } - total(false)).max(0.0)
    }
}
