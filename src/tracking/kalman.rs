//! Our own tracker: a Kalman filter per track, and a sequential test of whether it is a partial.

use super::Tracker;
use super::matching::{Matcher, peaks_within};
use super::roster::{Entry, Roster, is_usable};
use crate::model::{Peak, TrackPoint, TrackingSetup};

struct State {
    frequency_hz: f32,
    chirp_hz_per_s: f32,
    /// Variance of the frequency, covariance, variance of the chirp rate.
    covariance: [f32; 3],
    score: f32,
    believed: bool,
    missed_s: f32,
}

pub(super) struct Kalman {
    roster: Roster<State>,
    matcher: Matcher,
}

impl Kalman {
    pub fn new(setup: &TrackingSetup) -> Self {
        let mut tracker = Self { roster: Roster::new(setup), matcher: Matcher::default() };
        tracker.retune(setup);
        tracker
    }
}

impl Tracker for Kalman {
    fn reset(&mut self, setup: &TrackingSetup) {
        self.roster.clear();
        self.retune(setup);
    }

    fn retune(&mut self, setup: &TrackingSetup) {
        self.roster.retune(setup);
        self.matcher.reserve(setup.max_partials);
    }

    fn track(&mut self, peaks: &[Peak], points: &mut Vec<TrackPoint>) {
        let peaks = self.roster.admit(peaks);
        let TrackingSetup { hop_s, birth_cost, .. } = self.roster.setup;
        for Entry { state, .. } in &mut self.roster.tracks {
            let [ff, fc, cc] = state.covariance;
            let noise = 1e3 * (state.frequency_hz + 200.0).powi(2) * hop_s * 0.01;
            state.frequency_hz = (state.frequency_hz + hop_s * state.chirp_hz_per_s).max(1.0);
            let ff = ff + hop_s * (2.0 * fc + hop_s * (cc + noise / 3.0));
            state.covariance = [ff, fc + hop_s * (cc + noise / 2.0), cc + noise];
        }
        let tracks = &self.roster.tracks;
        self.matcher.match_globally(
            (tracks.len(), peaks.len()),
            |t| {
                peaks_within(
                    peaks,
                    tracks[t].state.frequency_hz,
                    1.0 / tracks[t].point.peak.window_s,
                )
            },
            |t, p| {
                let cost = (peaks[p].frequency_hz - tracks[t].state.frequency_hz).abs();
                if is_usable(&peaks[p]) { cost } else { f32::INFINITY }
            },
        );
        let mut matches = (0..).map(|track| self.matcher.peak_of(track));
        self.roster.tracks.retain_mut(|Entry { point, rank, state }| {
            point.peak_index = matches.next().flatten().map(|index| index as u16);
            if let Some(index) = point.peak_index {
                point.peak = peaks[usize::from(index)];
                let [ff, fc, cc] = state.covariance;
                let inverse = 1.0 / (ff + point.peak.frequency_variance_hz2());
                let error_hz = point.peak.frequency_hz - state.frequency_hz;
                state.frequency_hz += ff * inverse * error_hz;
                state.chirp_hz_per_s += fc * inverse * error_hz;
                state.covariance =
                    [ff - ff * ff * inverse, fc - ff * fc * inverse, cc - fc * fc * inverse];
                state.score = (state.score + point.peak.evidence).min(2.0 * birth_cost);
                state.believed |= birth_cost <= 0.0 || state.score >= birth_cost;
                state.missed_s = 0.0;
                point.tentative = !state.believed;
                return birth_cost <= 0.0 || state.score > 0.0;
            }
            state.missed_s += hop_s;
            point.peak.frequency_hz = state.frequency_hz;
            point.tentative = true;
            *rank = -state.missed_s;
            state.believed && state.missed_s < 0.08
        });
        self.roster.make_room();
        for (index, peak) in peaks.iter().enumerate() {
            if self.matcher.track_of(index).is_none() && is_usable(peak) {
                let believed = birth_cost <= 0.0 || peak.evidence >= birth_cost;
                let state = State {
                    frequency_hz: peak.frequency_hz,
                    chirp_hz_per_s: peak.chirp_hz_per_s,
                    covariance: [peak.frequency_variance_hz2(), 0.0, peak.chirp_variance()],
                    score: peak.evidence,
                    believed,
                    missed_s: 0.0,
                };
                self.roster.start(peak, index, !believed, state);
            }
        }
        self.roster.emit(points);
    }
}
