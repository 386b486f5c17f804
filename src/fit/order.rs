//! A frame's tracks in rising order of frequency.

use fearless_simd::{i32x16, prelude::*};

use super::open_frame::OpenFrame;
use crate::model::ranking::settle;
use crate::numeric::simd::{WIDTH, lanes_of, widest};

/// Up to this many slots, counting the keys below each is quicker than a sort's branches.
const MOST_COUNTED: usize = 256;

/// Fills the frame's `order`, or mends it after the frequencies have moved a little.
pub(super) fn sort(frame: &mut OpenFrame) {
    let mut order = std::mem::take(&mut frame.order);
    if order.is_empty() {
        order.extend(frame.tracks.iter().map(|track| track.1));
        if frame.groups.len() * WIDTH <= MOST_COUNTED {
            widest!(simd => count_ranks(simd, frame, &mut order));
        } else {
            order.sort_unstable_by_key(|&slot| frame.frequency_hz(slot).to_bits());
        }
    }
    settle(&mut order, |&slot| frame.frequency_hz(slot));
    frame.order = order;
}

/// Sorts by all but the frequencies' lowest bits, where the slot makes each key unique.
#[inline(always)]
fn count_ranks<S: Simd>(simd: S, frame: &OpenFrame, order: &mut [u16]) {
    const SLOT_BITS: i32 = MOST_COUNTED as i32 - 1;
    let mut keys = [0; MOST_COUNTED];
    for (key, &slot) in keys.iter_mut().zip(&*order) {
        *key = frame.frequency_hz(slot).to_bits() as i32 & !SLOT_BITS | i32::from(slot);
    }
    let count = order.len();
    for (index, own) in keys.as_chunks::<WIDTH>().0[..count.div_ceil(WIDTH)].iter().enumerate() {
        let (vector, mut ranks) = (i32x16::load_array_ref(simd, own), i32x16::splat(simd, 0));
        for &key in &keys[..count] {
            ranks -= vector.simd_gt(key).to_vector();
        }
        let ranks = ranks.to_array();
        for lane in lanes_of(u16::MAX >> ((index + 1) * WIDTH).saturating_sub(count)) {
            order[ranks[lane] as usize] = (own[lane] & SLOT_BITS) as u16;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Peak, TrackPoint};

    #[test]
    fn every_track_is_listed_once_and_in_order() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut frames = [(); 2].map(|()| OpenFrame::new(1, 400));
        for round in 0..200 {
            let point = |id| {
                let frequency_hz = 1000.0 + random.u32(..1 + round) as f32 * 0.004;
                (random.u32(..200) <= round)
                    .then(|| TrackPoint::predicted(id, Peak::new(frequency_hz, 1.0)))
            };
            let points: Vec<_> = (0..400).filter_map(point).collect();
            frames.swap(0, 1);
            let [frame, previous] = &mut frames;
            frame.start(&points, previous, 0, previous.span.clone(), 48_000.0);
            sort(frame);
            let mut expected: Vec<_> = points.iter().map(|point| point.peak.frequency_hz).collect();
            expected.sort_by(f32::total_cmp);
            assert!(frame.order.iter().map(|&slot| frame.frequency_hz(slot)).eq(expected));
            assert_eq!(
                std::collections::HashSet::<&u16>::from_iter(&frame.order).len(),
                points.len()
            );
        }
    }
}
