//! The host's transport, as a position in bars and beats.

use nice_plug::prelude::Transport;

use super::Feed;
use crate::editor::record::{Kind, Position};

impl Feed {
    /// Shows where the host is at the start of the block of `samples` that comes next.
    pub fn transport(&mut self, transport: &Transport, samples: usize) {
        let duration_s = samples as f64 / self.sample_rate_hz;
        if let Some(position) = self.is_watched().then(|| position(transport, duration_s)).flatten()
        {
            let words = position.to_words().into_iter().flatten();
            self.send(Kind::Position, self.engine_time_s(), words);
        }
    }
}

/// `None` while the host stands still, or if it tells no tempo or tells nonsense.
fn position(transport: &Transport, duration_s: f64) -> Option<Position> {
    let (quarters, tempo) =
        (transport.pos_beats().filter(|_| transport.playing)?, transport.tempo?);
    let signature = [transport.time_sig_numerator, transport.time_sig_denominator];
    let [beats_per_bar, denominator] = signature.map(|part| f64::from(part.unwrap_or(4)));
    let beats_per_quarter = denominator / 4.0;
    let bar_start = transport.bar_start_pos_beats.unwrap_or(0.0);
    // VST3 does not count bars, so there all are taken to be as long as this one.
    let counted = transport.bar_number.filter(|_| transport.bar_start_pos_beats.is_some());
    let bar = counted.map_or((bar_start * beats_per_quarter / beats_per_bar).round(), f64::from);
    let beat = bar * beats_per_bar + (quarters - bar_start) * beats_per_quarter;
    let beats_per_s = tempo / 60.0 * beats_per_quarter;
    let is_sane = beat.abs() < 1e9
        && (0.01..1e3).contains(&beats_per_s)
        && (1.0..=256.0).contains(&beats_per_bar);
    is_sane.then_some(Position { beat, beats_per_s, beats_per_bar, duration_s })
}
