//! Changes to parameters, wrapped in the gestures that hosts record, and noted for undo.

use std::sync::Arc;

use nice_plug::context::gui::GuiContext;

use super::journal::{Direction, Journal, Step};
use super::options::Shelf;
use super::param::{Param, typed};
use crate::parameters::{Deck, Parameters};
use crate::player::Playable;
use crate::transform::{Control, Controls, GainCurve};

/// Sends changes to the host. Every gesture that it begins, it ends, even if the widget or the
/// window goes away in the middle of a drag.
pub(super) struct Host {
    context: GuiContext,
    parameters: Arc<Parameters>,
    drag: Option<Drag>,
    /// Present while the host has yet to hear of a change that no parameter shows.
    stroke: Option<Stroke>,
    pub journal: Journal,
    /// The changes since the last frame without a drag or a stroke.
    step: Step,
}

struct Stroke {
    drawn_this_frame: bool,
}

struct Drag {
    id: &'static str,
    value: f32,
    held_this_frame: bool,
}

impl Host {
    pub fn new(context: GuiContext, parameters: Arc<Parameters>, journal: Journal) -> Self {
        Self { context, parameters, drag: None, stroke: None, journal, step: Step::default() }
    }

    /// One whole gesture, unless it would change nothing.
    pub fn set(&mut self, param: Param, value: f32) {
        if param.normalized() != value.clamp(0.0, 1.0) {
            self.hold(param, value);
            self.release();
        }
    }

    /// [`set`](Self::set) for one of several small moves, which are undone together.
    pub fn nudge(&mut self, param: Param, value: f32) {
        self.step.is_nudge = true;
        self.set(param, value);
    }

    /// Sets every control that `change` changes, each in a gesture of its own.
    pub fn edit(&mut self, change: impl FnOnce(&mut Controls)) {
        let (parameters, before) = (Arc::clone(&self.parameters), self.parameters.controls());
        let mut after = before;
        change(&mut after);
        for control in Control::ALL.iter().filter(|it| it.get(&after) != it.get(&before)) {
            let param = Param::find(&parameters, control.id);
            self.set(param, param.normalize(control.get(&after)));
        }
    }

    /// Begins or continues a gesture. It ends in the first frame that does not call this.
    pub fn hold(&mut self, param: Param, value: f32) {
        let (id, value) = (param.0.id, value.clamp(0.0, 1.0));
        let last = self.drag.as_ref().filter(|drag| drag.id == id).map(|drag| drag.value);
        if last.is_none() {
            self.release();
            typed!(param.0, param => self.context.param_setter().begin_set_parameter(param));
        }
        if last != Some(value) {
            let before = param.normalized();
            // The framework waits for the host to answer. Ardour never does for a parameter that is
            // not automatable, nor Qtractor while it is stopped.
            param.0.set_normalized(value);
            self.step.note_value(id, [before, param.normalized()]);
            let setter = self.context.param_setter();
            typed!(param.0, param => setter.set_parameter_normalized(param, value));
        }
        self.drag = Some(Drag { id, value, held_this_frame: true });
    }

    pub fn curve(&self) -> GainCurve {
        self.parameters.saved.curve()
    }

    /// The host hears of it in the first frame that does not call this.
    pub fn set_curve(&mut self, curve: &GainCurve) {
        let before = self.curve();
        if self.stroke.is_some() || *curve != before {
            self.step.curve.get_or_insert_with(|| Box::new([before; 2]))[1] = *curve;
            self.parameters.saved.set_curve(curve);
            self.stroke = Some(Stroke { drawn_this_frame: true });
        }
    }

    /// Replaces the Player's sound. The host hears of it in the first frame that calls neither this
    /// nor [`go_on`](Self::go_on).
    pub fn set_sound(&mut self, deck: &Deck, playable: Arc<Playable>) {
        let noticed = self.journal.steps().sound.clone();
        noticed.inspect(|noticed| deck.set(&noticed.sound, playable));
        self.notice_sound(deck);
        self.stroke = Some(Stroke { drawn_this_frame: true });
    }

    /// Keeps a stroke open through a frame in which the pointer rests.
    pub fn go_on(&mut self) {
        self.stroke.iter_mut().for_each(|stroke| stroke.drawn_this_frame = true);
    }

    pub fn is_in_stroke(&self) -> bool {
        self.stroke.is_some()
    }

    /// Makes any change of the deck's sound a part of this frame's step, and returns that sound.
    pub fn notice_sound(&mut self, deck: &Deck) -> Arc<Playable> {
        let now = deck.playable();
        if let Some(before) =
            self.journal.steps().sound.replace(now.clone()).filter(|it| !it.sound.is(&now.sound))
        {
            self.step.sound.get_or_insert([before.clone(), before])[1] = now.clone();
        }
        now
    }

    /// Makes a change of preset or side a part of this frame's step.
    pub fn note_shelf(&mut self, before: &Shelf, after: &Shelf) {
        if before != after {
            self.step.shelf = Some([before.clone(), after.clone()]);
            self.stroke = Some(Stroke { drawn_this_frame: true });
        }
    }

    /// Undoes or redoes a step, unless a drag or a stroke is under way.
    pub fn retrace(&mut self, direction: Direction, shelf: &mut Shelf) {
        let is_free = self.drag.is_none() && self.stroke.is_none();
        let Some(step) = is_free.then(|| self.journal.steps().take(direction)).flatten() else {
            return;
        };
        let (parameters, side) =
            (Arc::clone(&self.parameters), usize::from(direction == Direction::Redo));
        step.values
            .iter()
            .for_each(|(id, values)| self.set(Param::find(&parameters, id), values[side]));
        step.curve.inspect(|curves| self.set_curve(&curves[side]));
        step.sound
            .zip(parameters.saved.deck.as_ref())
            .inspect(|(sounds, deck)| self.set_sound(deck, sounds[side].clone()));
        step.shelf.inspect(|shelves| shelf.clone_from(&shelves[side]));
        // No stroke is left open, so that the next frame can take another step.
        self.stroke = None;
        self.parameters.saved.announce_edit();
        self.step = Step::default();
    }

    pub fn end_frame(&mut self, now_s: f64) {
        if self.stroke.take_if(|stroke| !std::mem::take(&mut stroke.drawn_this_frame)).is_some() {
            self.parameters.saved.announce_edit();
        }
        if self.drag.as_mut().is_some_and(|drag| !std::mem::take(&mut drag.held_this_frame)) {
            self.release();
        }
        if self.drag.is_none() && self.stroke.is_none() {
            self.journal.steps().record(std::mem::take(&mut self.step), now_s);
        }
    }

    /// Ends any drag or stroke, as no further frame may come.
    pub fn abandon(&mut self) {
        self.release();
        self.stroke.iter_mut().for_each(|stroke| stroke.drawn_this_frame = false);
        self.end_frame(f64::NAN);
    }

    fn release(&mut self) {
        if let Some(drag) = self.drag.take() {
            let param = Param::find(&self.parameters, drag.id);
            typed!(param.0, param => self.context.param_setter().end_set_parameter(param));
            if param.restarts() {
                self.parameters.saved.announce_edit();
            }
        }
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.abandon();
    }
}
