//! Sustain and freeze. They add partials, so they come before the other transforms, which can then
//! transpose and tune what is held.

mod ring;

use super::ids::FIRST_RING;
use super::ramp::approach;
use super::steering::Steering;
use super::{Backdrop, Controls, Holding, Ramp, Timing};
use crate::model::units::semitones;
use crate::model::{Partial, TrackId};
use crate::numeric::Portable;
use ring::Ring;

/// A shorter track is too uncertain to ring.
const LEAST_TRACK_S: f32 = 0.03;
/// The quickest fall by 60 dB.
const RELEASE_S: f32 = 0.1;
/// A ring ends at -90 dBFS.
const LEAST_POWER: f32 = 1e-9;
/// Most rings that outlive their tracks. A freeze may hold more.
const MAX_FREE_RINGS: usize = 128;
/// Of two free rings this close (30 cents) the weaker yields, so that repeated notes do not pile up.
const SAME_NOTE: f32 = 0.017;
/// A freeze takes less than -54 dBFS for silence.
const SOUND_POWER: f32 = 4e-6;
/// Without partials it takes less than -36 dBFS for hiss.
const NOISE_POWER: f32 = 2.5e-4;
/// A freeze that began in silence waits this long into the next sound, to be past its attack.
const SETTLING_S: f32 = 0.15;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Freeze {
    Off,
    Waiting { heard_s: f32 },
    Holding,
}

pub(super) struct Hold {
    /// In rising order of id.
    rings: Vec<Ring>,
    /// For each live partial, whether a ring follows it.
    followed: Vec<bool>,
    output: Vec<Partial>,
    next_id: TrackId,
    freeze: Freeze,
    /// How far a freeze has muted the live partials.
    muting: Ramp,
}

impl Hold {
    pub(super) fn new(max_partials: usize) -> Self {
        Self {
            rings: Vec::with_capacity(Self::max_rings(max_partials)),
            followed: Vec::with_capacity(max_partials),
            output: Vec::with_capacity(max_partials + Self::max_rings(max_partials)),
            next_id: FIRST_RING,
            freeze: Freeze::Off,
            muting: Ramp::default(),
        }
    }

    /// One for each track, the free ones, and as many again that are yielding.
    pub(super) fn max_rings(max_partials: usize) -> usize {
        max_partials + 2 * MAX_FREE_RINGS
    }

    /// The track that a ring came from.
    pub(super) fn track_of(&self, id: TrackId) -> Option<TrackId> {
        let index = self.rings.binary_search_by_key(&id, |ring| ring.held.id).ok()?;
        Some(self.rings[index].track)
    }

    /// How long a ring's track stayed on its note, unless a freeze caught it whatever its past.
    pub(super) fn steady_s(&self, id: TrackId) -> Option<f32> {
        let index = self.rings.binary_search_by_key(&id, |ring| ring.held.id).ok()?;
        Some(&self.rings[index]).filter(|ring| !ring.is_caught).map(|ring| ring.followed_s)
    }

    pub(super) fn reset(&mut self) {
        self.rings.clear();
        (self.next_id, self.freeze, self.muting) = (FIRST_RING, Freeze::Off, Ramp::default());
    }

    /// The live partials and the rings, after a `run` that returned true.
    pub(super) fn partials(&self) -> &[Partial] {
        &self.output
    }

    pub(super) fn state(&self, controls: &Controls) -> Holding {
        let is_frozen = self.freeze == Freeze::Holding;
        Holding { sustain_s: controls.sustain_s, is_frozen, muting: self.muting.value() }
    }

    /// Moves on by one frame. False while there is nothing to do.
    pub(super) fn run(
        &mut self,
        live: &[Partial],
        steering: &Steering,
        timing: &Timing,
        backdrop: &dyn Backdrop,
        fresh: bool,
    ) -> bool {
        let controls = steering.controls;
        let idle =
            self.rings.is_empty() && self.freeze == Freeze::Off && self.muting.value() == 0.0;
        if idle && !controls.holds_sound() {
            return false;
        }
        let catching =
            self.steer_freeze(live, controls.freeze, timing.hop_s as f32, backdrop, fresh);
        let holding = self.freeze == Freeze::Holding;
        let decay =
            |time_s: f32| 1e-3_f32.portable_powf(timing.hop_s as f32 / time_s.max(RELEASE_S));
        let (sustained, released) = (decay(controls.sustain_s), decay(RELEASE_S));
        for ring in &mut self.rings {
            let decay = if holding { 1.0 } else { sustained };
            let decay = if ring.yielding { released } else { decay };
            ring.advance(decay, timing.source_hop_s(), timing.channels);
        }
        let sustaining = controls.sustain_s > 0.0 && !holding && !backdrop.is_garbage();
        self.follow(
            live,
            sustaining || catching,
            backdrop.is_garbage(),
            timing.source_hop_s() as f32,
        );
        if sustaining || catching {
            self.attach(live, controls, catching);
        }
        for ring in self.rings.iter_mut().filter(|ring| !ring.attached || catching) {
            ring.is_caught |= ring.attached;
            ring.attached = false;
            ring.share = approach(ring.share, if ring.yielding { 0.0 } else { 1.0 }, steering.pace);
        }
        self.rings.retain(|ring| {
            ring.held.power() > LEAST_POWER && !(ring.yielding && ring.share == 0.0)
        });
        let muting = self.muting.follow(f32::from(holding), steering.pace);
        self.gather(live, controls, 1.0 - muting);
        true
    }

    /// True in the frame that a freeze catches.
    fn steer_freeze(
        &mut self,
        live: &[Partial],
        wanted: bool,
        hop_s: f32,
        backdrop: &dyn Backdrop,
        fresh: bool,
    ) -> bool {
        let earlier = self.freeze;
        let all = live.iter().chain(self.rings.iter().map(|ring| &ring.held));
        let sounding = || {
            all.clone().map(Partial::power).sum::<f32>() > SOUND_POWER
                || backdrop.residual_power() > NOISE_POWER
        };
        self.freeze = match earlier {
            _ if !wanted => Freeze::Off,
            Freeze::Holding => Freeze::Holding,
            _ if !sounding() || backdrop.is_garbage() => Freeze::Waiting { heard_s: 0.0 },
            Freeze::Off if fresh => Freeze::Waiting { heard_s: 0.0 },
            Freeze::Waiting { heard_s } if heard_s < SETTLING_S => {
                Freeze::Waiting { heard_s: heard_s + hop_s }
            }
            _ => Freeze::Holding,
        };
        self.freeze == Freeze::Holding && earlier != Freeze::Holding
    }

    /// Lets attached rings follow their tracks, and frees those whose track has ended or left.
    fn follow(&mut self, live: &[Partial], wanted: bool, is_garbage: bool, step_s: f32) {
        self.followed.clear();
        self.followed.resize(live.len(), false);
        for index in 0..self.rings.len() {
            let ring = &mut self.rings[index];
            if !ring.attached {
                continue;
            }
            let proven = ring.followed_s >= LEAST_TRACK_S;
            match live.binary_search_by_key(&ring.track, |partial| partial.id) {
                Ok(found) if wanted && !ring.is_left_by(&live[found]) => {
                    ring.follow(&live[found], step_s, proven);
                    self.followed[found] = true;
                }
                found => {
                    // A ring that has already taken over from its track is safe from garbage.
                    let is_kept = wanted || is_garbage && ring.share > 0.5;
                    (ring.attached, ring.yielding) = (false, !(proven && is_kept));
                    if !ring.yielding {
                        // A track that ends fades over one hop, so its ring must come in within that.
                        ring.share = if found.is_err() { 1.0 } else { ring.share };
                        self.make_room(index);
                    }
                }
            }
        }
    }

    /// Picks a ring to yield, if the one just freed has a rival on its note or is one too many.
    fn make_room(&mut self, freed: usize) {
        let free = || self.rings.iter().enumerate().filter(|(_, r)| !r.attached && !r.yielding);
        let crowded = free().count() > MAX_FREE_RINGS;
        let frequency_hz = self.rings[freed].held.frequency_hz;
        let near = || free().filter(|(_, ring)| ring.distance(frequency_hz) < SAME_NOTE);
        let power = |(_, ring): &(usize, &Ring)| ring.held.power().to_bits();
        let weakest = match near().count() {
            2.. => near().min_by_key(power),
            _ if crowded => free().min_by_key(power),
            _ => None,
        };
        if let Some((index, _)) = weakest {
            self.rings[index].yielding = true;
        }
    }

    /// Gives a ring to each partial that lacks one.
    fn attach(&mut self, live: &[Partial], controls: &Controls, catching: bool) {
        if catching {
            // Means over different spans would leave the harmonics of a vibrato out of tune.
            for ring in self.rings.iter_mut().filter(|ring| ring.attached && ring.share == 0.0) {
                if let Ok(found) = live.binary_search_by_key(&ring.track, |partial| partial.id) {
                    *ring = Ring::new(ring.held.id, &live[found]);
                }
            }
        }
        let range = controls.range_semitones();
        for (partial, _) in live.iter().zip(&self.followed).filter(|(_, followed)| !**followed) {
            let room = self.rings.len() < self.rings.capacity();
            if room && range.contains(&semitones(partial.frequency_hz)) {
                self.rings.push(Ring::new(self.next_id, partial));
                self.next_id += 1;
            }
        }
    }

    fn gather(&mut self, live: &[Partial], controls: &Controls, live_gain: f32) {
        let range = controls.range_semitones();
        self.output.clear();
        self.output.extend(live.iter().filter_map(|partial| {
            if live_gain == 1.0 || !range.contains(&semitones(partial.frequency_hz)) {
                return Some(*partial);
            }
            let amplitude = partial.amplitude.map(|amplitude| amplitude * live_gain);
            (live_gain > 0.0).then_some(Partial { amplitude, ..*partial })
        }));
        self.output.extend(self.rings.iter().filter(|ring| ring.share > 0.0).map(Ring::sounding));
    }
}
