//! Offline work: a thin loop over the stream.

use super::{Engine, Observer};
use crate::model::{Frame, Settings, SettingsError, TrackCollector, TrackSet};

const BLOCK: usize = 4096;

/// The tracks of a whole sound, given as one slice per channel.
///
/// ```
/// let tone: Vec<f32> = (0..24_000).map(|n| (0.0576 * n as f32).sin()).collect();
/// let found = partialis::analyze(&[&tone], 48_000.0, &partialis::Settings::default())?;
/// assert!((found.tracks[0].points[40].frequency_hz - 440.0).abs() < 0.1);
/// # Ok::<(), partialis::model::SettingsError>(())
/// ```
pub fn analyze(
    audio: &[&[f32]],
    sample_rate_hz: f64,
    settings: &Settings,
) -> Result<TrackSet, SettingsError> {
    let mut engine = Engine::new(sample_rate_hz, audio.len(), settings)?;
    let length = audio.iter().map(|samples| samples.len()).max().unwrap_or(0);
    let hop = engine.hop_samples();
    let mut gathered = Gathered {
        collector: TrackCollector::new(audio.len()),
        frames_left: length.div_ceil(hop) + 1,
    };
    let mut buffer = vec![0.0; audio.len() * BLOCK];
    for start in (0..length + engine.latency_samples() + 2 * hop).step_by(BLOCK) {
        let mut block: Vec<&mut [f32]> = buffer.chunks_exact_mut(BLOCK).collect();
        for (target, source) in block.iter_mut().zip(audio) {
            let source = source.iter().skip(start).copied().chain(std::iter::repeat(0.0));
            target.iter_mut().zip(source).for_each(|(target, sample)| *target = sample);
        }
        engine.process_observed(&mut block, &mut gathered);
    }
    Ok(gathered.collector.finish(true))
}

/// Keeps the frames up to the first at or past the sound's end.
struct Gathered {
    collector: TrackCollector,
    frames_left: usize,
}

impl Observer for Gathered {
    fn frame(&mut self, frame: &Frame) {
        if self.frames_left > 0 {
            self.frames_left -= 1;
            self.collector.push(frame);
        }
    }
}
