//! Keeps a stage awake while the controls need it or an observer watches it.

/// How long it stays awake after the controls' last need, so that automation does not restart it.
const LINGERING_S: f64 = 5.0;

pub(super) struct Vigil {
    lingering: i64,
    /// The controls need the stage for the frames up to here.
    needed_until: Option<i64>,
    /// Whether it has run since its last restart, and whether that was for the controls.
    awake_for_controls: Option<bool>,
}

impl Vigil {
    pub(super) fn new(sample_rate_hz: f64) -> Self {
        let lingering = (LINGERING_S * sample_rate_hz) as i64;
        Self { lingering, needed_until: None, awake_for_controls: None }
    }

    /// Puts it to sleep. Unless it is the `same_stream`, any need is forgotten too.
    pub(super) fn reset(&mut self, same_stream: bool) {
        self.awake_for_controls = None;
        self.needed_until = self.needed_until.filter(|_| same_stream);
    }

    /// Says that the controls at `position` need it.
    pub(super) fn need_at(&mut self, position: i64) {
        self.needed_until = Some(position);
    }

    /// Silence ends the lingering, so that a host may leave any amount of it out.
    pub(super) fn is_needed_at(&mut self, position: i64, is_silent: bool) -> bool {
        let lingering = if is_silent { 0 } else { self.lingering };
        self.needed_until = self.needed_until.filter(|until| position <= until + lingering);
        self.needed_until.is_some()
    }

    /// Wakes it or lets it sleep. True if it must start afresh, since what the controls get must
    /// not depend on whether someone was watching before.
    pub(super) fn follow(&mut self, is_needed: bool, is_watched: bool) -> bool {
        let wanted = (is_needed || is_watched).then_some(is_needed);
        let earlier = std::mem::replace(&mut self.awake_for_controls, wanted);
        wanted != earlier && (wanted != Some(false) || earlier.is_none())
    }

    pub(super) fn is_awake(&self) -> bool {
        self.awake_for_controls.is_some()
    }

    pub(super) fn is_awake_for_controls(&self) -> bool {
        self.awake_for_controls == Some(true)
    }
}
