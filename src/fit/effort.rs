//! How much work and delay the fit gets.

pub(crate) const MAX_PASSES: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Effort {
    /// Frames either side that smoothing may use.
    pub(crate) reach: usize,
    /// Each correction's window, in hops.
    pub(crate) passes: &'static [usize],
}

impl Effort {
    pub(crate) const LIVE: Self = Self { reach: 0, passes: &[] };
    pub(crate) const MIX: Self = Self { reach: 3, passes: &[3] };
    pub(crate) const STUDIO: Self = Self { reach: 9, passes: &[3, 2] };

    /// In frames. Frequencies and values are smoothed in turn, and retuned before the first pass.
    /// Each pass takes half its window, and one frame to retune.
    pub(crate) fn delay_before(&self, pass: usize) -> usize {
        let earlier: usize = self.passes[..pass].iter().map(|hops| hops.div_ceil(2) + 1).sum();
        2 * self.reach + usize::from(!self.passes.is_empty()) + earlier
    }

    pub(crate) fn delay(&self) -> usize {
        self.delay_before(self.passes.len())
    }

    pub(crate) fn frames_kept(&self) -> usize {
        (self.delay() + 2).max(3 * self.reach + 1)
    }
}
