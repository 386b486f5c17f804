//! Best-first matching where each track has two peaks to choose from, without a branch.
//!
//! A track bids for its cheaper peak, and for the other once it is outbid.

use std::hint::select_unpredictable;

use super::pool::Slot;
use super::reserve_total;
use crate::numeric::simd::WIDTH;

/// Stands for no peak, or no track.
pub(super) const NOBODY: u32 = u32::MAX >> 1;

/// From the top: the cost, the slot, and a bit for whether the track has another peak to try.
type Bid = u64;

const NO_BID: Bid = bid(f32::MAX, NOBODY, false);

/// Orders as `cost` does.
#[inline(always)]
const fn bid(cost: f32, slot: Slot, has_fallback: bool) -> Bid {
    let bits = cost.to_bits();
    let ordered = bits ^ ((bits as i32 >> 31) as u32 | 1 << 31);
    (ordered as u64) << 32 | (slot << 1 | has_fallback as u32) as u64
}

#[derive(Default)]
pub(super) struct Auction {
    /// The best bid for each peak.
    claims: Vec<Bid>,
    /// For each slot, its second peak and the cost of that.
    fallbacks: Vec<(u32, f32)>,
    outbid: Vec<Slot>,
    /// For each slot, and one more for the peaks that nobody holds.
    peaks: Vec<u32>,
}

impl Auction {
    pub fn reserve(&mut self, slots: usize, peaks: usize) {
        reserve_total(&mut self.claims, peaks.max(2));
        reserve_total(&mut self.fallbacks, slots);
        reserve_total(&mut self.outbid, slots + 1);
        reserve_total(&mut self.peaks, slots + 1);
    }

    /// Each of `tracks` is a slot, the lower of two neighbouring peaks, and the cost of each, which
    /// is infinite where there can be no match.
    #[inline(always)]
    pub fn run(
        &mut self,
        (slots, peak_count): (usize, usize),
        tracks: impl Iterator<Item = (Slot, u32, [f32; 2])>,
    ) {
        self.claims.clear();
        self.claims.resize(peak_count.max(2), NO_BID);
        self.fallbacks.resize(slots, (0, 0.0));
        self.outbid.resize(slots + 1, 0);
        let (claims, fallbacks) = (&mut self.claims[..], &mut self.fallbacks[..]);
        let (outbid, mut waiting) = (&mut self.outbid[..], 0);
        let mut place = |peak: u32, bid: Bid| {
            let claim = &mut claims[peak as usize];
            let loser = select_unpredictable(bid < *claim, *claim, bid);
            *claim ^= bid ^ loser;
            (loser as u32 >> 1, loser as usize & 1)
        };
        for (slot, lower, costs) in tracks {
            let prefers_upper = costs[1] < costs[0];
            let other = costs[usize::from(!prefers_upper)];
            fallbacks[slot as usize] = (lower + u32::from(!prefers_upper), other);
            let bid = bid(costs[usize::from(prefers_upper)], slot, other < f32::INFINITY);
            let (loser, retries) = place(lower + u32::from(prefers_upper), bid);
            outbid[waiting] = loser;
            waiting += retries;
        }
        let mut next = 0;
        while next < waiting {
            let (peak, cost) = fallbacks[outbid[next] as usize];
            let (loser, retries) = place(peak, bid(cost, outbid[next], false));
            outbid[waiting] = loser;
            (waiting, next) = (waiting + retries, next + 1);
        }
        self.peaks.clear();
        self.peaks.resize(slots + 1, NOBODY);
        for (peak, &claim) in claims.iter().enumerate() {
            self.peaks[slots.min(claim as u32 as usize >> 1)] = peak as u32;
        }
    }

    #[inline(always)]
    pub fn peak_of(&self, slot: Slot) -> u32 {
        self.peaks[slot as usize]
    }

    #[inline(always)]
    pub fn peaks_of_block(&self, number: usize) -> [u32; WIDTH] {
        self.peaks.as_chunks().0[number]
    }

    #[inline(always)]
    pub fn is_claimed(&self, peak: usize) -> bool {
        self.claims[peak] != NO_BID
    }
}

#[cfg(test)]
mod tests {
    use super::super::matching::Matcher;
    use super::*;

    #[test]
    fn it_equals_the_global_matching() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut auction, mut matcher) = (Auction::default(), Matcher::default());
        for _ in 0..2_000 {
            let counts = (rng.usize(..12), rng.usize(2..9));
            let track = |slot| {
                let mut cost = || if rng.u8(..4) > 0 { rng.f32() - 0.5 } else { f32::INFINITY };
                let costs = [cost(), cost()];
                (slot as Slot, rng.u32(..counts.1 as u32 - 1), costs)
            };
            let tracks: Vec<_> = (0..counts.0).map(track).collect();
            auction.run(counts, tracks.iter().copied());
            let lower = |track: usize| tracks[track].1 as usize;
            let cost = |track: usize, peak| tracks[track].2[peak - lower(track)];
            matcher.match_globally(counts, |track| lower(track)..lower(track) + 2, cost);
            for track in 0..counts.0 {
                let expected = matcher.peak_of(track).map_or(NOBODY, |peak| peak as u32);
                assert_eq!(auction.peak_of(track as Slot), expected);
            }
        }
    }
}
