//! The name at the start of each note.

use egui::{Align2, Rect, StrokeKind, Ui, pos2, vec2};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Viewport;
use crate::editor::history::{Dot, History, Run};
use crate::editor::record::key_of;
use crate::editor::theme;
use crate::editor::widgets::describe;
use crate::model::Note;
use crate::model::TrackId;

/// A shorter note, on the screen, goes without a name.
const LEAST_WIDTH: f32 = 10.0;
const HEIGHT: f32 = 13.0;
/// A note is looked for in the output at these times after its name, which span a cycle of vibrato.
const LOOKS_S: [f64; 5] = [0.04, 0.08, 0.12, 0.16, 0.2];
/// A name that waits at the left edge moves on through its note in steps of this.
const STEP_S: f64 = 0.25;
/// A note that is turned down by more than this counts as not heard.
const MUTED_DB: f32 = 24.0;

/// What [`heard_key`] gave for the names in view, by their note's id and the bits of their time.
/// It searches whole frames, which is too slow to repeat.
pub(super) type HeardKeys = FxHashMap<(TrackId, u64), Option<i32>>;

/// If it `follows_output`, a name stands where its note is heard, and is hollow if that is not.
/// Of two names that would overlap, the earlier stays, so that none flickers as the view scrolls.
/// Returns each one's place and note.
pub(super) fn show<'a>(
    ui: &Ui,
    history: &'a History,
    follows_output: bool,
    viewport: &Viewport,
    heard_keys: &mut HeardKeys,
) -> Vec<(Rect, &'a Run)> {
    let known = std::mem::take(heard_keys);
    let settled_s = history.heard.layer.end_s().unwrap_or(0.0) - LOOKS_S[LOOKS_S.len() - 1];
    let painter = ui.painter_at(viewport.rect);
    let (mut named, mut places, mut names) = (FxHashSet::default(), Vec::new(), Vec::new());
    for chunk in history.notes.between(viewport.start_s(), viewport.end_s) {
        // A full chunk is in order of level, and the newest is not.
        let mut runs: Vec<_> = chunk.runs.iter().collect();
        runs.sort_by_key(|run| (run.first, run.id));
        for run in runs {
            let start_s = run.born_s.max((viewport.start_s() / STEP_S).floor() * STEP_S);
            let end_s = chunk.times_s[run.first + run.dots.len() - 1].min(viewport.end_s);
            let left = viewport.x(start_s).max(viewport.rect.left());
            if viewport.x(end_s) - left < LEAST_WIDTH
                || !named.insert((run.id, run.born_s.to_bits()))
            {
                continue;
            }
            let own = i32::from(key_of(run.id));
            let is_changed = follows_output
                && LOOKS_S.iter().any(|after_s| history.heard.differs_at(start_s + after_s));
            let mut heard = Some(own);
            if is_changed {
                let entry = (run.id, start_s.to_bits());
                heard =
                    known.get(&entry).copied().unwrap_or_else(|| heard_key(history, run, start_s));
                heard_keys.extend((start_s < settled_s).then_some((entry, heard)));
            }
            let key = heard.unwrap_or(own);
            let name = match key == own {
                true => Note::key_name(own),
                false => format!("{}→{}", Note::key_name(own), Note::key_name(key)),
            };
            let color = theme::NOTES[own as usize % 12];
            let (fill, ink) =
                if heard.is_some() { (color, theme::PLOT) } else { (theme::PLOT, color) };
            let words = painter.layout_no_wrap(name.clone(), theme::strong(9.5), ink);
            let corner = pos2(left, viewport.y(key as f32) - 2.0);
            let place = Align2::LEFT_BOTTOM.anchor_size(corner, vec2(words.size().x + 5.0, HEIGHT));
            let is_covered =
                places.iter().rev().any(|(other, _): &(Rect, _)| other.intersects(place));
            if viewport.rect.intersects(place) && !is_covered {
                painter.rect(place, 3, fill, (1.0, color.gamma_multiply(0.5)), StrokeKind::Inside);
                painter.galley(place.center() - 0.5 * words.size(), words, ink);
                places.push((place, run));
                names.push(name);
            }
        }
    }
    let corner = Rect::from_min_size(viewport.rect.center_top(), vec2(1.0, 1.0));
    describe(ui, corner, "names", &format!("Notes in view: {}", names.join(" ")));
    places
}

/// The key that a note has in the output, going by its lowest partial. `None` if it is not heard.
fn heard_key(history: &History, note: &Run, start_s: f64) -> Option<i32> {
    let look = |time_s: f64| {
        let (_, pitch) = history.notes.at(time_s).find(|(run, _)| run.id == note.id)?;
        let is_its = |dot: &Dot| dot.hue() == pitch.hue() && dot.note() > pitch.note() - 1.0;
        let partials = history.fitted.at(time_s).filter(|(_, dot)| is_its(dot));
        let (track, input) = partials.min_by(|a, b| a.1.note().total_cmp(&b.1.note()))?;
        let made = history.heard.layer.at(time_s).filter(|(run, _)| run.track == track.id);
        // Added voices and the dry sound have ids above the track's own.
        let (_, output) = made.min_by_key(|(run, _)| run.id)?;
        let is_heard = output.level_db() > input.level_db() - MUTED_DB;
        is_heard.then(|| [pitch.note(), output.note() - input.note()])
    };
    let looks: Vec<_> = LOOKS_S.iter().filter_map(|after_s| look(start_s + after_s)).collect();
    let mean = |part: usize| looks.iter().map(|it| it[part]).sum::<f32>() / looks.len() as f32;
    // A move by whole semitones keeps the note's own name in step, however it is tuned.
    let is_whole = looks.iter().all(|[_, moved]| (moved - mean(1).round()).abs() < 0.1);
    let from = if is_whole { key_of(note.id).into() } else { mean(0) };
    (!looks.is_empty()).then(|| (from + mean(1)).round() as i32)
}
