//! The Player's selection, and the edits that act on it.

use std::sync::Arc;

use egui::{Key, Modifiers};

use super::host::Host;
use super::panels::Notices;
use crate::parameters::Deck;
use crate::player::{Adjustment, Playable, SoundError, StoredSound, Strand, Stroke, select};

/// A drawn partial has this share of the loudest one's amplitude, and at least this much.
const DRAWN_SHARE: f32 = 0.3;
const LEAST_DRAWN: f32 = 0.01;

/// What the pointer does in the view.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Tool {
    #[default]
    Select,
    Lasso,
    Note,
    Harmonics,
    Draw,
    Scrub,
}

/// What a button or a key asks for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Command {
    SelectAll,
    Erase,
    Copy,
    Cut,
    Paste,
}

impl Command {
    /// What a key asks for, outside a text field.
    pub fn of_key(key: Key, modifiers: Modifiers) -> Option<Self> {
        match (key, modifiers.command) {
            _ if modifiers.alt || modifiers.shift => None,
            (Key::Delete | Key::Backspace, false) => Some(Self::Erase),
            (Key::A, true) => Some(Self::SelectAll),
            (Key::C, true) => Some(Self::Copy),
            (Key::X, true) => Some(Self::Cut),
            (Key::V, true) => Some(Self::Paste),
            _ => None,
        }
    }
}

/// Where an edit goes, and where its refusal does.
pub(super) struct Outlets<'a> {
    pub deck: &'a Deck,
    pub host: &'a mut Host,
    pub notices: &'a mut Notices,
}

pub(super) struct Workbench {
    /// The sound as it is now.
    pub playable: Arc<Playable>,
    pub tool: Tool,
    pub is_solo: bool,
    /// Where the pointer last was at work, which is where a paste goes.
    pub cursor_s: Option<f64>,
    /// In rising order.
    selection: Arc<[usize]>,
    /// The sound when that was made, and what has been done to it since. A drag thus leaves no
    /// rounding behind, and a field can go back to 0.
    base: StoredSound,
    adjustment: Adjustment,
    clipboard: Vec<Strand>,
}

impl Workbench {
    pub fn new(playable: Arc<Playable>) -> Self {
        let (base, selection, adjustment) =
            (playable.sound.clone(), Arc::default(), Adjustment::default());
        Self {
            playable,
            tool: Tool::default(),
            is_solo: false,
            cursor_s: None,
            selection,
            base,
            adjustment,
            clipboard: Vec::new(),
        }
    }

    /// Takes up the deck's sound, which undo, a file or the host may have changed.
    pub fn follow(&mut self, playable: Arc<Playable>) {
        let before = std::mem::replace(&mut self.playable, playable);
        let sound = &self.playable.sound;
        if !Arc::ptr_eq(&before.sound.source, &sound.source) {
            self.cursor_s = None;
            self.select(Vec::new());
        } else if !before.sound.is(sound) {
            let stands =
                |number: &usize| sound.strands.get(*number).is_some_and(|it| !it.is_erased);
            self.select(self.selection.iter().copied().filter(stands).collect());
        }
    }

    /// A new selection is a new allocation, by which a view can tell.
    pub fn selection(&self) -> &Arc<[usize]> {
        &self.selection
    }

    pub fn is_selected(&self, number: usize) -> bool {
        self.selection.binary_search(&number).is_ok()
    }

    /// `numbers` are in rising order.
    pub fn select(&mut self, numbers: Vec<usize>) {
        (self.selection, self.base, self.adjustment) =
            (numbers.into(), self.playable.sound.clone(), Adjustment::default());
    }

    /// Shift adds to the selection, and Ctrl or Alt takes from it.
    pub fn choose(&mut self, mut numbers: Vec<usize>, modifiers: Modifiers) {
        if modifiers.command || modifiers.alt {
            numbers = self
                .selection
                .iter()
                .copied()
                .filter(|it| numbers.binary_search(it).is_err())
                .collect();
        } else if modifiers.shift {
            numbers.extend(&*self.selection);
            numbers.sort_unstable();
            numbers.dedup();
        }
        self.select(numbers);
    }

    /// What is heard alone, if anything is.
    pub fn solo(&self) -> Option<&[usize]> {
        Some(&*self.selection).filter(|selection| self.is_solo && !selection.is_empty())
    }

    pub fn can_paste(&self) -> bool {
        !self.clipboard.is_empty()
    }

    pub fn adjustment(&self) -> Adjustment {
        self.adjustment
    }

    pub fn adjust(&mut self, mut adjustment: Adjustment, to: &mut Outlets) {
        let first_s = self.base.span_s(&self.selection).map_or(0.0, |span_s| span_s.start);
        adjustment.move_s = adjustment.move_s.max(-first_s) + 0.0;
        if adjustment != self.adjustment
            && self.commit(self.base.adjusted(&self.selection, adjustment), to)
        {
            self.adjustment = adjustment;
        }
    }

    pub fn run(&mut self, command: Command, to: &mut Outlets) {
        let sound = self.playable.sound.clone();
        match command {
            Command::SelectAll => self.select(select::those(&sound, |_| true)),
            Command::Paste => {
                // Without a click since the copy, it goes where that was.
                let own_s = self.clipboard.iter().map(|it| it.start_s).reduce(f64::min);
                if let Some(own_s) = own_s {
                    self.add(sound.pasted(&self.clipboard, self.cursor_s.unwrap_or(own_s)), to);
                }
            }
            _ if self.selection.is_empty() => {}
            Command::Copy => {
                (self.clipboard, self.cursor_s) = (sound.copied(&self.selection), None)
            }
            Command::Cut => {
                [Command::Copy, Command::Erase].into_iter().for_each(|part| self.run(part, to))
            }
            Command::Erase => self.add(Ok((sound.erased(&self.selection), Vec::new())), to),
        }
    }

    /// Adds a partial through times and frequencies.
    pub fn draw(&mut self, points: &[(f64, f32)], to: &mut Outlets) {
        let sound = &self.playable.sound;
        let amplitude = (DRAWN_SHARE * sound.source.peak()).max(LEAST_DRAWN);
        self.add(sound.drawn(&Stroke { points, amplitude }), to);
    }

    pub fn set_root(&mut self, key: u8, to: &mut Outlets) {
        self.add(
            Ok((
                StoredSound { root: Some(key), ..self.playable.sound.clone() },
                self.selection.to_vec(),
            )),
            to,
        );
    }

    /// Commits a sound, and selects these of its strands.
    fn add(&mut self, outcome: Result<(StoredSound, Vec<usize>), SoundError>, to: &mut Outlets) {
        let mut numbers = Vec::new();
        let sound = outcome.map(|(sound, its)| {
            numbers = its;
            sound
        });
        if self.commit(sound, to) {
            self.select(numbers);
        }
    }

    fn commit(&mut self, outcome: Result<StoredSound, SoundError>, to: &mut Outlets) -> bool {
        match outcome {
            Ok(sound) => {
                self.playable = Arc::new(self.playable.edited(sound));
                to.host.set_sound(to.deck, self.playable.clone());
                true
            }
            Err(error) => {
                to.notices
                    .report(Err(format!("The sound stays as it is: with that edit {error}.")));
                false
            }
        }
    }
}
