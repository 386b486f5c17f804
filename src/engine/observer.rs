//! A view into the stream, for displays and exports.

use super::Audible;
use crate::model::{Frame, NoteFrame, Peak, TrackPoint};

/// Sees each stage's frames as they are made, on the thread that calls the engine.
///
/// Times are seconds from the first sample after a reset. Stages lag each other, so one time comes
/// to `peaks` first and to `transformed` last. `()` is the observer that ignores everything.
#[allow(unused_variables)]
pub trait Observer {
    /// The analyser's peaks.
    fn peaks(&mut self, time_s: f64, peaks: &[Peak]) {}

    /// The causal tracker's points, tentative ones included.
    fn causal(&mut self, time_s: f64, points: &[TrackPoint]) {}

    /// The refiner's points.
    fn refined(&mut self, time_s: f64, points: &[TrackPoint]) {}

    /// The fitted partials that the audio follows.
    fn frame(&mut self, frame: &Frame) {}

    /// The notes of the frame that comes next, while `wants_notes` or a control needs them.
    fn notes(&mut self, notes: &NoteFrame) {}

    /// The same partials after the transforms.
    fn transformed(&mut self, frame: &Frame) {}

    /// The sidechain's fitted partials, while it sounds and `wants_sidechain` or a control needs it.
    fn sidechain(&mut self, frame: &Frame) {}

    /// What the mix leaves of those and of the input's, while `wants_audible`.
    #[doc(hidden)]
    fn audible(&mut self, time_s: f64, partials: &[Audible]) {}

    #[doc(hidden)]
    fn wants_audible(&self) -> bool {
        false
    }

    /// At `live` quality the audio does not need refined tracks, so the worker makes them only
    /// while this is true, and frames that it misses are left out.
    fn wants_refined(&self) -> bool {
        false
    }

    /// Whether to hear notes even while no control needs them. It changes no sample. When a control
    /// starts to need them, the notes that are sounding are heard anew.
    fn wants_notes(&self) -> bool {
        false
    }

    /// Whether to analyse the sidechain even while no control needs it. It changes no sample.
    fn wants_sidechain(&self) -> bool {
        false
    }
}

impl Observer for () {}
