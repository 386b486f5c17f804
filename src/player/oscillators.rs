//! One voice's partials, hop by hop, at any pitch and wherever its playhead goes.
//!
//! Each goes out with its stored phases plus a rotation, as in `transform/phase.rs`. At the root
//! and at normal speed that stays 0, so the partials and the residual add up to the recording.

use std::f32::consts::TAU;

use super::Point;
use super::source::MAX_PARTIALS;
use super::timetable::Timetable;
use crate::model::{Partial, TrackId};
use crate::numeric::fast_math::{angle_rad, exp, greatest, least, ln, phasor, wrap_cycles};
use crate::transform::edge_gain;

/// Leaves room for edits, and for the partials on both sides of a loop's seam.
pub(super) const MAX_OSCILLATORS: usize = MAX_PARTIALS * 3 / 2;
/// A longer way through a trace in one hop is a jump, whose phases say nothing of the frequency.
const LONGEST_STRIDE_S: f64 = 0.025;
/// Phase detail between points is scaled by at most this, since at a crawl it would be a wobble.
const MOST_SCALE: f32 = 2.0;
/// A partial that is born joins the lowest one with this share of the strongest one's power.
const FOUNDER_POWER: f32 = 0.02;
/// It may be this share of its frequency off its harmonic, and at most this share of the spacing.
const TOLERANCE: [f32; 2] = [0.01, 0.16];
/// Across a seam a partial turns into itself within 3 semitones, or into another within 1.
const SEAM_REACH: [f32; 2] = [0.173, 0.058];
/// In that choice, a factor on the level counts this much of the same on the frequency.
const LEVEL_WEIGHT: f32 = 0.02;
const NONE: u32 = u32::MAX;

/// Where a hop ends.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    pub time_s: f64,
    /// Within a loop's seam: the time that is being left, and how far the seam has got.
    pub leaving: Option<(f64, f32)>,
    /// The factor on every frequency.
    pub ratio: f32,
    /// Whether an attack is being played as a sampler would, which keeps the stored phases.
    pub is_struck: bool,
    /// The gain above a frequency of the sound, as that frequency and a power of the ratio to it.
    pub tilt: (f32, f32),
}

impl Motion {
    pub fn plain(time_s: f64) -> Self {
        Self { time_s, leaving: None, ratio: 1.0, is_struck: false, tilt: (1.0, 0.0) }
    }
}

#[derive(Clone, Copy)]
struct Oscillator {
    id: TrackId,
    /// What it plays at the playhead, and at the time that a seam leaves.
    strands: [u32; 2],
    /// Whether it had both at the seam's start.
    is_paired: bool,
    is_new: bool,
    /// What was last read, and its time in its trace. A blend of two has none.
    point: Point,
    trace_s: f64,
    output_hz: f32,
    rotation: f32,
}

/// Only its constructor allocates.
pub(super) struct Oscillators {
    hop_s: f32,
    nyquist_hz: f32,
    /// -1 in a voice that starts backwards, which mirrors the waveform.
    sense: f32,
    /// In rising order of id.
    all: Vec<Oscillator>,
    next_id: TrackId,
    /// The times of the last hop, where every strand that covered them has its oscillator.
    served_s: [Option<f64>; 2],
}

impl Oscillators {
    pub fn new(sample_rate_hz: f64, hop: usize) -> Self {
        Self {
            hop_s: (hop as f64 / sample_rate_hz) as f32,
            nyquist_hz: (0.5 * sample_rate_hz) as f32,
            sense: 1.0,
            all: Vec::with_capacity(MAX_OSCILLATORS),
            next_id: 0,
            served_s: [None; 2],
        }
    }

    pub fn reset(&mut self, is_backwards: bool) {
        self.all.clear();
        (self.sense, self.next_id, self.served_s) =
            (if is_backwards { -1.0 } else { 1.0 }, 0, [None; 2]);
    }

    /// To be called when the timetable is another, as strands may have come anywhere.
    pub fn notice_edit(&mut self) {
        self.served_s = [None; 2];
    }

    /// Pairs what sounds now with what sounds at the other end of a loop, so that one turns into the other.
    pub fn begin_seam(&mut self, timetable: &Timetable, time_s: f64) {
        self.all.retain(|it| it.strands[0] != NONE);
        self.all
            .iter_mut()
            .for_each(|it| (it.strands, it.is_paired) = ([NONE, it.strands[0]], false));
        self.served_s = [None, self.served_s[0]];
        let read = |number: u32| {
            let lane = timetable.lane(number).filter(|lane| lane.covers(time_s))?;
            let point = lane.read(time_s).0;
            Some([point.frequency_hz * lane.ratio, point.level()].map(|it| ln(it + 1e-9)))
        };
        // The logarithms of the frequency and the level, of each that is still free.
        let mut free = [[f32::INFINITY; 2]; MAX_OSCILLATORS];
        for (oscillator, free) in self.all.iter_mut().zip(&mut free) {
            let ratio = timetable.lane(oscillator.strands[1]).map_or(1.0, |lane| lane.ratio);
            let own = [oscillator.point.frequency_hz * ratio, oscillator.point.level()]
                .map(|it| ln(it + 1e-9));
            match read(oscillator.strands[1]) {
                Some([there, _]) if (there - own[0]).abs() < SEAM_REACH[0] => {
                    (oscillator.strands[0], oscillator.is_paired) = (oscillator.strands[1], true);
                }
                _ => *free = own,
            }
        }
        for (number, _) in timetable.at(time_s).take(MAX_OSCILLATORS) {
            let Some([pitch, level]) = read(number).filter(|_| !self.plays(0, number)) else {
                continue;
            };
            let near = free[..self.all.len()]
                .iter()
                .enumerate()
                .filter(|(_, it)| (it[0] - pitch).abs() < SEAM_REACH[1]);
            let cost = |(_, it): &(usize, &[f32; 2])| {
                ((it[0] - pitch).abs() + LEVEL_WEIGHT * (it[1] - level).abs()).to_bits()
            };
            if let Some((index, _)) = near.min_by_key(cost) {
                (self.all[index].strands[0], self.all[index].is_paired) = (number, true);
                free[index][0] = f32::INFINITY;
            }
        }
    }

    /// Makes `partials` those at the end of the next hop, in two channels.
    pub fn advance(&mut self, timetable: &Timetable, motion: &Motion, partials: &mut Vec<Partial>) {
        let times_s = [Some(motion.time_s), motion.leaving.map(|(time_s, _)| time_s)];
        self.all.retain_mut(|oscillator| {
            for (number, time_s) in oscillator.strands.iter_mut().zip(times_s) {
                if !timetable
                    .lane(*number)
                    .zip(time_s)
                    .is_some_and(|(lane, time_s)| lane.covers(time_s))
                {
                    *number = NONE;
                }
            }
            oscillator.strands != [NONE; 2]
        });
        let continuing = self.all.len();
        for (side, time_s) in times_s.into_iter().enumerate() {
            time_s.inspect(|&time_s| self.add_newcomers(timetable, side, time_s));
        }
        self.served_s = times_s;

        for oscillator in &mut self.all {
            oscillator.advance(timetable, motion, self.hop_s, self.sense);
        }
        if !motion.is_struck {
            self.align_newcomers(continuing);
        }
        partials.clear();
        partials.extend(self.all.iter().filter_map(|it| it.output(motion, self.nyquist_hz)));
    }

    fn plays(&self, side: usize, number: u32) -> bool {
        self.all.iter().any(|oscillator| oscillator.strands[side] == number)
    }

    fn add_newcomers(&mut self, timetable: &Timetable, side: usize, time_s: f64) {
        for (number, lane) in timetable.at(time_s) {
            if self.all.len() == MAX_OSCILLATORS {
                return;
            }
            if self.served_s[side]
                .map_or_else(|| self.plays(side, number), |then_s| lane.covers(then_s))
            {
                continue;
            }
            let mut strands = [NONE; 2];
            strands[side] = number;
            let (id, point) = (self.next_id, Point::default());
            self.all.push(Oscillator {
                id,
                strands,
                is_paired: false,
                is_new: true,
                point,
                trace_s: 0.0,
                output_hz: 0.0,
                rotation: 0.0,
            });
            self.next_id += 1;
        }
    }

    /// Gives harmonic k of a sounding fundamental k times its rotation, so that the waveform keeps its shape.
    fn align_newcomers(&mut self, continuing: usize) {
        let (old, new) = self.all.split_at_mut(continuing);
        if new.is_empty() {
            return;
        }
        let power = |it: &Oscillator| it.point.amplitude[0].powi(2) + it.point.amplitude[1].powi(2);
        let least_power = FOUNDER_POWER * old.iter().map(power).fold(0.0, greatest);
        let strong = old.iter().filter(|it| power(it) > least_power);
        let Some(founder) = strong.min_by_key(|it| it.output_hz.to_bits()) else { return };
        for oscillator in new {
            let harmonic = oscillator.output_hz / founder.output_hz;
            let distance = wrap_cycles(harmonic);
            if distance.abs() < least(TOLERANCE[0] * harmonic, TOLERANCE[1]) {
                oscillator.rotation = wrap_cycles((harmonic - distance) * founder.rotation);
            }
        }
    }
}

impl Oscillator {
    /// The point to play, its time in its trace, and the factor that edits put on its frequency.
    #[inline]
    fn read(&self, timetable: &Timetable, motion: &Motion) -> (Point, f64, f32) {
        let read = |side: usize, time_s: f64| {
            let lane = timetable.lane(self.strands[side])?;
            let (point, trace_s) = lane.read(time_s);
            Some((point, trace_s, lane.ratio))
        };
        let coming = read(0, motion.time_s);
        let Some((leaving_s, share)) = motion.leaving else { return coming.unwrap_or_default() };
        // Partners add up in amplitude, and strangers in power.
        let weight = |share: f32| if self.is_paired { share } else { phasor(0.25 * share).im };
        let weighted = |(point, trace_s, ratio): (Point, f64, f32), share: f32| {
            (
                Point { amplitude: point.amplitude.map(|it| it * weight(share)), ..point },
                trace_s,
                ratio,
            )
        };
        match (read(1, leaving_s), coming) {
            (Some(leaving), Some(coming)) => {
                let [leaving, coming] = [leaving, coming].map(|(point, _, ratio)| Point {
                    frequency_hz: point.frequency_hz * ratio,
                    ..point
                });
                (blend(leaving, coming, share), f64::NAN, 1.0)
            }
            (Some(leaving), None) => weighted(leaving, 1.0 - share),
            (None, coming) => weighted(coming.unwrap_or_default(), share),
        }
    }

    #[inline]
    fn advance(&mut self, timetable: &Timetable, motion: &Motion, hop_s: f32, sense: f32) {
        let (mut point, trace_s, edit_ratio) = self.read(timetable, motion);
        point.cycles = point.cycles.map(|cycles| sense * cycles);
        let ratio = edit_ratio * motion.ratio;
        let (output_hz, earlier) = (point.frequency_hz * ratio, self.point);
        if !std::mem::take(&mut self.is_new) {
            let is_right = earlier.amplitude[1] * point.amplitude[1]
                > earlier.amplitude[0] * point.amplitude[0];
            let turn = point.cycles[usize::from(is_right)] - earlier.cycles[usize::from(is_right)];
            let output_cycles = 0.5 * (self.output_hz + output_hz) * hop_s;
            let stride_s = trace_s - self.trace_s;
            self.rotation = wrap_cycles(
                self.rotation
                    + if stride_s.abs() < LONGEST_STRIDE_S && stride_s != 0.0 {
                        let stride_s = sense * stride_s as f32;
                        let stored_cycles =
                            0.5 * (earlier.frequency_hz + point.frequency_hz) * stride_s;
                        // The excess is frequency that the points missed, so it is scaled as frequency is.
                        let scale = (ratio * hop_s / stride_s).clamp(-MOST_SCALE, MOST_SCALE);
                        wrap_cycles(output_cycles - stored_cycles)
                            + (scale - 1.0) * wrap_cycles(turn - stored_cycles)
                    } else {
                        wrap_cycles(output_cycles) - turn
                    },
            );
        }
        (self.point, self.trace_s, self.output_hz) = (point, trace_s, output_hz);
    }

    /// Leaving out a silent partial makes it fade at its last audible frequency.
    #[inline]
    fn output(&self, motion: &Motion, nyquist_hz: f32) -> Option<Partial> {
        let Point { frequency_hz, amplitude, cycles } = self.point;
        let mut gain = edge_gain(frequency_hz, self.output_hz, nyquist_hz);
        let (from_hz, slope) = motion.tilt;
        if slope != 0.0 {
            gain *= exp(slope * ln(greatest(frequency_hz / from_hz, 1.0)));
        }
        let point = Point {
            frequency_hz: self.output_hz,
            amplitude: amplitude.map(|amplitude| amplitude * gain),
            cycles: cycles.map(|cycles| cycles + self.rotation),
        };
        (point.amplitude != [0.0; 2]).then(|| point.to_partial(self.id))
    }
}

/// One partial `share` of the way between two. Its phases hold only the channels' difference.
fn blend(from: Point, to: Point, share: f32) -> Point {
    let levels = [from.level(), to.level()].map(|level| level + f32::MIN_POSITIVE);
    // One that is all but gone no longer pulls the other's frequency.
    let pulls = [
        (1.0 - share) * least(4.0 * levels[0] / levels[1], 1.0),
        share * least(4.0 * levels[1] / levels[0], 1.0),
    ];
    let pulled = pulls[1] / (pulls[0] + pulls[1] + f32::MIN_POSITIVE);
    let difference = |point: Point, pull: f32| phasor(point.cycles[1] - point.cycles[0]) * pull;
    Point {
        frequency_hz: from.frequency_hz + pulled * (to.frequency_hz - from.frequency_hz),
        amplitude: [0, 1]
            .map(|c| from.amplitude[c] + share * (to.amplitude[c] - from.amplitude[c])),
        cycles: [0.0, angle_rad(difference(from, pulls[0]) + difference(to, pulls[1])) / TAU],
    }
}
