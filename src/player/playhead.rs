//! Where one voice is in the sound: its speed, the position, the loop, and the way through attacks.

use super::{Playable, Playing};
use crate::transform::Ramp;

/// An attack is played at the speed of its pitch for this long, as a sampler would. So it stays sharp,
/// and the partials and the residual go on cancelling each other's errors there.
pub(super) const STRIKE_S: f64 = 0.015;
/// That begins this many hops before it, which the residual needs to fall into step.
const RUN_UP_HOPS: f64 = 2.0;
/// The time that this has gained or lost is given back at this share of the speed.
const RECOVERY: f64 = 0.5;
/// How far the playhead runs on beyond each end.
const OVERRUN_S: f64 = 0.1;
const SHORTEST_LOOP_S: f64 = 0.02;

/// The fade from one end of the loop to the other. Lengths are in samples of the sound.
#[derive(Clone, Copy)]
pub(super) struct Seam {
    /// From the playhead to the place that it has left.
    pub offset: f64,
    length: f64,
    /// How far it had got at the last hop's start and end.
    pub earlier_share: f32,
    pub share: f32,
}

/// What one hop did.
#[derive(Clone, Copy)]
pub(super) struct Moved {
    /// Where it began, counted at the new end of a loop that it has wrapped.
    pub from: f64,
    pub has_wrapped: bool,
    /// Whether it lay wholly in an attack.
    pub is_struck: bool,
    /// For an attack that has just come in sight, the samples of output from the hop's end to it.
    pub attack_in: Option<f64>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Playhead {
    speed: Ramp,
    /// The position control, as a share of the sound.
    anchor: Ramp,
    /// Where the speed, the position and the loop have taken it, and what attacks add to that.
    steady: f64,
    lead: f64,
    /// The place of the attack that it is in.
    attack: Option<f64>,
    pub is_backwards: bool,
    pub seam: Option<Seam>,
}

impl Playhead {
    /// `ratio` is the factor on the sound's frequencies.
    pub fn start(playable: &Playable, playing: &Playing, ratio: f64) -> (Self, Moved) {
        let mut playhead = Self { is_backwards: playing.speed < 0.0, ..Self::default() };
        playhead.speed.follow(playing.speed, 1.0);
        playhead.anchor.follow(playing.position, 1.0);
        // Backwards from the start there would be nothing to hear.
        let share =
            if playhead.is_backwards && playing.position == 0.0 { 1.0 } else { playing.position };
        // The residual fits the partials exactly where hops begin as they did when it was made.
        let hop = playable.hop as f64;
        playhead.steady = (f64::from(share) * playable.length / hop).round() * hop;
        let (_, attack_in) = playhead.follow_attacks(playable, ratio);
        (
            playhead,
            Moved { from: playhead.position(), has_wrapped: false, is_struck: false, attack_in },
        )
    }

    pub fn position(&self) -> f64 {
        self.steady + self.lead
    }

    pub fn is_in_attack(&self) -> bool {
        self.attack.is_some()
    }

    pub fn advance(&mut self, playable: &Playable, playing: &Playing, ratio: f64) -> Moved {
        let (hop, overrun) = (playable.hop as f64, OVERRUN_S * playable.sample_rate_hz);
        let (from, pace) = (self.position(), Ramp::pace((hop / playable.sample_rate_hz) as f32));
        let (travel, anchor) =
            (f64::from(self.speed.follow(playing.speed, pace)) * hop, self.anchor.value());
        let shift =
            f64::from(self.anchor.follow(playing.position, pace) - anchor) * playable.length;
        self.steady = (self.steady + travel + shift).clamp(-overrun, playable.length + overrun);
        if travel != 0.0 {
            self.is_backwards = travel < 0.0;
        }

        self.seam.take_if(|seam| seam.share >= 1.0);
        let has_wrapped =
            self.seam.is_none() && playing.is_looping && self.wrap(playable, playing, travel);
        if let Some(seam) = &mut self.seam {
            seam.earlier_share = seam.share;
            seam.share = (seam.share + (travel.abs() / seam.length) as f32).min(1.0);
        }
        let from = from - self.seam.filter(|_| has_wrapped).map_or(0.0, |seam| seam.offset);
        let (is_struck, attack_in) = self.follow_attacks(playable, ratio);
        Moved { from, has_wrapped, is_struck: is_struck && shift == 0.0, attack_in }
    }

    /// Begins a seam if it is due. The seam lies round the loop's ends as far as there is sound beyond
    /// them, so that the loop keeps its length.
    fn wrap(&mut self, playable: &Playable, playing: &Playing, travel: f64) -> bool {
        let [start, end] = playing.loop_shares().map(|share| f64::from(share) * playable.length);
        let period = (end - start).max(SHORTEST_LOOP_S * playable.sample_rate_hz).round();
        let half =
            0.5 * (f64::from(playing.loop_fade_ms) / 1000.0 * playable.sample_rate_hz).min(period);
        let (before, after) = (half.min(start), half.min(playable.length - end));
        let beyond = if travel > 0.0 {
            self.steady - (start + period - before)
        } else {
            start + after - self.steady
        };
        if travel == 0.0 || beyond < 0.0 {
            return false;
        }
        let offset = travel.signum() * period * ((beyond / period).floor() + 1.0);
        self.steady -= offset;
        self.seam = Some(Seam {
            offset,
            length: (before + after).max(1.0),
            earlier_share: 0.0,
            share: 0.0,
        });
        true
    }

    /// Returns whether it is in the same attack as before, and [`Moved::attack_in`].
    fn follow_attacks(&mut self, playable: &Playable, ratio: f64) -> (bool, Option<f64>) {
        let (hop, speed) = (playable.hop as f64, f64::from(self.speed.value()));
        let strike = STRIKE_S * playable.sample_rate_hz / ratio.max(speed.abs()).max(1.0);
        // In samples of output since the attack.
        let zone =
            if self.is_backwards { -strike - hop..=hop } else { -RUN_UP_HOPS * hop..=strike };
        let [last, next] = playable.attacks_around(self.steady);
        let [earlier, later] = if self.is_backwards { [next, last] } else { [last, next] };
        let timed = [later, earlier].map(|attack| (attack, (self.steady - attack) / speed));
        let found = timed.into_iter().find(|(_, since)| zone.contains(since));
        let former = std::mem::replace(&mut self.attack, found.map(|(attack, _)| attack));
        let Some((attack, since)) = found else {
            let most = RECOVERY * hop * if speed == 0.0 { 1.0 } else { speed.abs() };
            self.lead -= self.lead.clamp(-most, most);
            return (false, None);
        };
        self.lead = (ratio.copysign(speed) - speed) * since;
        (former == Some(attack), (former != Some(attack) && !self.is_backwards).then_some(-since))
    }
}
