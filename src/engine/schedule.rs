//! Shares one frame's work out over its hop, so that no small block pays for all of it.

use self::Source::{Main, Sidechain};
use self::Step::{Correct, FindPeaks, Finish, Fit, Hear, Link, Listen};
use self::Task::{Both, Mix, One, Shift, Transform};
use crate::fit::MAX_PASSES;

/// A part of a decomposer's work on one frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Listen,
    FindPeaks,
    Link,
    Fit,
    Correct(usize),
    /// Hears the frame's notes. It needs the peaks, and no step after them.
    Hear,
    /// The frame and its residual are complete, and can be rendered.
    Finish,
}

pub(super) const STEPS: [Step; 6 + MAX_PASSES] =
    [Listen, FindPeaks, Link, Fit, Correct(0), Correct(1), Hear, Finish];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    Main,
    Sidechain,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Task {
    Both(Step),
    One(Source, Step),
    Transform,
    /// Forecasts a residual and shifts it.
    Shift(Source),
    Mix,
}

/// The tasks of each turn. Turns are a gap apart, and the last comes when the output is due. The
/// first starts with `Listen`, which is not listed.
pub(super) type Turns = &'static [&'static [Task]];

/// Two ways through a frame, which give the same samples.
///
/// Notes and shifters wake on the first sample after digital silence, so around silence their tasks
/// wait for all the input that can come. While the sounds go on, they need not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Schedule {
    pub(super) waiting: Turns,
    pub(super) spread: Turns,
}

impl Schedule {
    /// The fit and the shifters read up to the newest sample, so they cannot leave the last turn.
    pub(super) const LIVE: Self = Self {
        waiting: &[
            &[],
            &[Both(FindPeaks), Both(Link)],
            &[Both(Fit), Both(Hear), Both(Finish), Transform, Shift(Main), Shift(Sidechain), Mix],
        ],
        spread: &[
            &[Both(FindPeaks), One(Sidechain, Hear)],
            &[Both(Link), One(Main, Hear)],
            &[Both(Fit), Both(Finish), Transform, Shift(Main), Shift(Sidechain), Mix],
        ],
    };

    /// A long window of the fit may reach the newest sample, so `Fit` keeps its turn.
    pub(super) const LOOKING_AHEAD: Self = Self {
        waiting: &[
            &[Both(FindPeaks)],
            &[Both(Link), Both(Fit)],
            &[Both(Correct(0)), Both(Correct(1)), Both(Hear)],
            &[Both(Finish), Transform, Shift(Main), Shift(Sidechain), Mix],
        ],
        spread: &[
            &[Both(FindPeaks), One(Sidechain, Link), One(Sidechain, Hear)],
            &[One(Main, Link), Both(Fit), One(Main, Hear)],
            &[Both(Correct(0)), Both(Correct(1)), Both(Finish), Transform],
            &[Shift(Main), Shift(Sidechain), Mix],
        ],
    };

    /// The same where rendering reads up to the newest sample.
    pub(super) const CRAMPED: Self =
        Self { spread: Self::LOOKING_AHEAD.waiting, ..Self::LOOKING_AHEAD };

    /// From the first turn to the last.
    pub(super) fn gaps(&self) -> usize {
        self.waiting.len() - 1
    }
}
