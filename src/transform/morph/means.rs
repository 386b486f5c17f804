//! Means between the two sounds, and over time.

/// The amplitude between two, `timbre` of the way.
pub(super) fn between([a, b]: [f32; 2], timbre: f32) -> f32 {
    ((1.0 - timbre) * a.sqrt() + timbre * b.sqrt()).powi(2)
}

pub(super) fn smooth(value: &mut f32, wanted: f32, pace: f32) -> f32 {
    *value = if pace < 1.0 { *value + pace * (wanted - *value) } else { wanted };
    *value
}
