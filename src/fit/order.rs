//! A frame's tracks in rising order of frequency.

use super::open_frame::OpenFrame;
use crate::numeric::order::Sorter;
use crate::numeric::ranking::settle;

/// Fills the frame's `order`, or mends it after the frequencies have moved a little.
pub(super) fn sort(frame: &mut OpenFrame, sorter: &mut Sorter) {
    let mut order = std::mem::take(&mut frame.order);
    if order.is_empty() {
        let keys = frame.tracks.iter().map(|track| frame.frequency_hz(track.1).to_bits().into());
        order.extend(sorter.sort(keys).iter().map(|&at| frame.tracks[at as usize].1));
    } else {
        settle(&mut order, |&slot| frame.frequency_hz(slot));
    }
    frame.order = order;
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
            sort(frame, &mut Sorter::new(400));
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
