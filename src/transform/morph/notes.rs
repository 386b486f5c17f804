//! The notes of the sound between, for the transforms that act on notes.

use super::members::Member;
use crate::model::{Comb, MAX_NOTES, Note, NoteFrame};
use crate::numeric::Portable;

/// Tells the sidechain's notes from the input's.
const SIDECHAIN_NOTE: u64 = 1 << 63;

/// Fills `frame`. `gains` match the sides' loudness.
pub(super) fn blend(
    sides: [&[Member]; 2],
    pitch: f32,
    timbre: f32,
    gains: [f32; 2],
    frame: &mut NoteFrame,
) {
    frame.notes.clear();
    frame.combs.clear();
    let (ways, gains) = ([pitch, 1.0 - pitch], [(1.0 - timbre) * gains[0], timbre * gains[1]]);
    // A pair goes by the name of the note that has more of its pitch.
    let first = usize::from(pitch > 0.5);
    for side in [first, 1 - first] {
        let (way, gain) = (ways[side], gains[side]);
        for member in sides[side].iter().filter(|it| side == first || it.mate.is_none()) {
            let (own, moved) = (member.note, |pitch: f32| pitch + member.inherited);
            let goal = member.goal.unwrap_or(Note {
                centre: moved(own.centre),
                home: moved(own.home),
                ..own
            });
            let between =
                |value: fn(&Note) -> f32| value(&own) + way * (value(&goal) - value(&own));
            let mate = member.mate.map(|mate| &sides[1 - side][mate]);
            let level =
                |own: f32, other: Option<f32>| gain * own + gains[1 - side] * other.unwrap_or(0.0);
            let (mark, shift) = (SIDECHAIN_NOTE * side as u64, way * member.interval);
            let note = Note {
                id: own.id | mark,
                line: own.line | mark,
                pitch: own.pitch + shift,
                key: between(|it| it.home).round() as u8,
                centre: between(|it| it.centre),
                home: between(|it| it.home),
                swing: between(|it| it.swing),
                steadiness: between(|it| it.steadiness),
                stiffness: between(|it| it.stiffness),
                amplitude: level(own.amplitude, mate.map(|it| it.note.amplitude)),
                ..own
            };
            if note.amplitude > 0.0 && frame.notes.len() < MAX_NOTES {
                let powers = std::array::from_fn(|tooth| {
                    let amplitude = |member: &Member| member.comb.powers[tooth].sqrt();
                    level(amplitude(member), mate.map(amplitude)).powi(2)
                });
                let fundamental_hz = member.comb.fundamental_hz * (shift / 12.0).portable_exp2();
                frame.notes.push(note);
                frame.combs.push(Comb { fundamental_hz, stiffness: note.stiffness, powers });
            }
        }
    }
}
