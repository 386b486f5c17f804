//! Soloing and muting what the pointer is on, and dragging a band to hear alone.

use egui::{CursorIcon, PointerButton, Pos2, Rect, Response, StrokeKind, Ui};

use super::Viewport;
use super::readout::Hit;
use crate::editor::export::counted;
use crate::editor::feed::Picks;
use crate::editor::history::{Dot, History, Run};
use crate::editor::pitch::hz_text;
use crate::editor::record::{key_of, note_id_of};
use crate::editor::theme;
use crate::model::Note;
use crate::synthesis::audition::{Choice, Pick, Target};

/// A flatter box is taken for a click that slipped.
const LEAST_BOX_HEIGHT: f32 = 6.0;
/// A partial this near to its note's pitch is the fundamental.
const SAME_NOTE: f32 = 0.7;

/// What a click would solo or mute.
pub(super) struct Aim {
    target: Target,
    name: String,
    /// What it would be with Shift the other way.
    other: Option<String>,
}

impl Aim {
    /// `None` once the note has ended.
    pub fn at_note(note: &Run, live: &History) -> Option<Self> {
        let id = note_id_of(note.id);
        let is_live = live.now(&live.notes).any(|(run, _)| note_id_of(run.id) == id);
        let name = format!("note {}", Note::key_name(key_of(note.id).into()));
        (is_live && note.born_s >= live.take_start_s).then_some(Self {
            target: Target::Note(id),
            name,
            other: None,
        })
    }

    /// A fundamental stands for its note, and any other partial for itself. Shift swaps the two.
    pub fn at_line(hit: &Hit, live: &History, has_notes: bool, is_shifted: bool) -> Option<Self> {
        let sounding = |layer| live.now(layer).find(|(run, _)| run.track == hit.run.track);
        let input = sounding(&live.fitted);
        input
            .or_else(|| sounding(&live.heard.layer))
            .filter(|_| hit.run.born_s >= live.take_start_s)?;
        let partial =
            Self { target: Target::Track(hit.run.track), name: "this partial".into(), other: None };
        let note = input.filter(|_| has_notes).and_then(|(_, dot)| {
            let (note, interval) = owner_of(dot, live)?;
            Some((Self::at_note(note, live)?, interval < SAME_NOTE))
        });
        let Some((note, is_fundamental)) = note else { return Some(partial) };
        let (aim, other) =
            if is_fundamental != is_shifted { (note, partial) } else { (partial, note) };
        Some(Self { other: (!is_shifted).then_some(other.name), ..aim })
    }

    pub fn advice(&self, choice: &Choice) -> Vec<String> {
        let name = &self.name;
        match choice.picks.iter().flatten().find(|pick| pick.target == self.target) {
            Some(Pick { is_solo: true, .. }) => vec![format!("Click: end the solo of {name}")],
            Some(_) => vec![format!("Click: unmute {name}")],
            None if choice.picks.iter().all(Option::is_some) => {
                vec!["No more can be picked".into()]
            }
            None => [format!("Click: solo {name}"), "Right-click: mute it".into()]
                .into_iter()
                .chain(self.other.iter().map(|other| format!("With Shift: {other}")))
                .collect(),
        }
    }
}

/// The held note of a partial's hue that it is nearest to being a harmonic of, and the semitones up
/// from that.
fn owner_of(partial: Dot, live: &History) -> Option<(&Run, f32)> {
    let notes = live.now(&live.notes).filter(|(_, note)| note.hue() == partial.hue());
    let intervals = notes.map(|(run, note)| (run, partial.note() - note.note()));
    let misfit = |&(_, interval): &(&Run, f32)| {
        let harmonic = (interval / 12.0).exp2().round().max(1.0);
        // Of two that fit, the higher note has it as a lower harmonic, and so louder.
        (interval - 12.0 * harmonic.log2()).abs() + 0.01 * interval
    };
    intervals.min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
}

/// Acts on the clicks and drags in the plot, and shades what lies outside the band.
pub(super) fn work(
    ui: &Ui,
    plot: &Response,
    viewport: &Viewport,
    aim: Option<&Aim>,
    picks: &Picks,
) {
    let dragged = dragged_box(ui, plot);
    if let Some(dragged) = dragged {
        picks.set_band([dragged.bottom(), dragged.top()].map(|y| viewport.hz_at(y)));
    } else if plot.clicked() || plot.secondary_clicked() {
        match aim.filter(|_| !plot.double_clicked()) {
            Some(aim) => picks.toggle(Pick { target: aim.target, is_solo: plot.clicked() }),
            None if plot.clicked() => picks.clear(),
            None => {}
        }
    }
    if aim.is_some() {
        ui.ctx().set_cursor_icon(CursorIcon::PointingHand);
    }

    let (painter, rect) = (ui.painter_at(viewport.rect), viewport.rect);
    if let Some(band_hz) = picks.choice().band_hz {
        let [low, high] = band_hz.map(|hz| painter.round_to_pixel_center(viewport.y_of_hz(hz)));
        for (y, outside) in [(low, rect.with_min_y(low)), (high, rect.with_max_y(high))] {
            painter.rect_filled(outside, 0, theme::PLOT.gamma_multiply(0.4));
            painter.hline(rect.x_range(), y, (1.0, theme::ACCENT));
        }
    }
    if let Some(dragged) = dragged {
        let fill = theme::ACCENT.gamma_multiply(0.12);
        painter.rect(dragged, 0, fill, (1.0, theme::ACCENT), StrokeKind::Inside);
    }
}

fn dragged_box(ui: &Ui, plot: &Response) -> Option<Rect> {
    let to = plot.interact_pointer_pos().filter(|_| plot.dragged_by(PointerButton::Primary))?;
    let from: Pos2 = ui.input(|input| input.pointer.press_origin())?;
    Some(Rect::from_two_pos(from, plot.rect.clamp(to))).filter(|it| it.height() >= LEAST_BOX_HEIGHT)
}

/// Such as "Solo: 1 note, 2 partials", unless nothing is chosen.
pub(super) fn summary(choice: &Choice) -> Option<String> {
    let tally = |is_solo: bool, is_note: bool| {
        let picks = choice.picks.iter().flatten().filter(|pick| pick.is_solo == is_solo);
        let count = picks.filter(|pick| matches!(pick.target, Target::Note(_)) == is_note).count();
        let noun = if is_note { "note" } else { "partial" };
        (count > 0).then(|| counted(count, noun))
    };
    let listed = |(title, is_solo): (&str, bool)| {
        let counts: Vec<_> =
            [true, false].into_iter().filter_map(|it| tally(is_solo, it)).collect();
        (!counts.is_empty()).then(|| format!("{title}: {}", counts.join(", ")))
    };
    let band =
        choice.band_hz.map(|[low, high]| format!("Only {} to {}", hz_text(low), hz_text(high)));
    let parts = [("Solo", true), ("Muted", false)].into_iter().filter_map(listed).chain(band);
    parts.reduce(|all, part| format!("{all} · {part}"))
}
