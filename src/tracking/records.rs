//! Tables of one cache line for each peak, from which any sixteen are turned into lanes at once.

use std::marker::PhantomData;

use fearless_simd::{prelude::*, u32x16};

use super::lanes::{Block, LANES, Lanewise, Row, block_of, lanewise};
use crate::model::Peak;

/// The fields of one item, in order. Reading only the first half costs half as much.
#[derive(Clone, Copy, Default)]
pub(crate) struct Record<T>(Row<u32>, PhantomData<T>);

impl<T: Lanewise> Record<T> {
    #[inline(always)]
    pub fn get(&self) -> T {
        read(
            #[inline(always)]
            |word| self.0.get(word),
        )
    }

    #[inline(always)]
    pub fn words(&self) -> &[u32; LANES] {
        &self.0.0
    }
}

#[inline(always)]
fn read<T: Lanewise>(word: impl Fn(usize) -> u32) -> T {
    let mut count = 0;
    T::read(&mut || {
        count += 1;
        word(count - 1)
    })
}

/// Rows become columns.
#[inline(always)]
fn transposed<'a, S: Simd>(simd: S, row: impl Fn(usize) -> &'a [u32; LANES]) -> [Row<u32>; LANES] {
    // Written out, so that the rows stay in registers and those that nobody reads are not made.
    macro_rules! zip {
        ($rows:ident; $($at:literal)*) => {
            [$($rows[$at].zip_low($rows[$at + 8]), $rows[$at].zip_high($rows[$at + 8])),*]
        };
        ($rows:ident) => { zip!($rows; 0 1 2 3 4 5 6 7) };
    }
    macro_rules! load {
        ($($at:literal)*) => { [$(u32x16::load_array_ref(simd, row($at))),*] };
    }
    let rows = load!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    let rows = zip!(rows);
    let rows = zip!(rows);
    let rows = zip!(rows);
    let rows = zip!(rows);
    let mut columns = [Row::default(); LANES];
    for at in 0..LANES {
        rows[at].store_array(&mut columns[at].0);
    }
    columns
}

/// The block of the items whose `words` are given for each lane.
#[inline(always)]
pub(crate) fn gather<'a, T: Lanewise, S: Simd>(
    simd: S,
    words: impl Fn(usize) -> &'a [u32; LANES],
) -> T::Block {
    let rows = transposed(simd, words);
    block_of(
        #[inline(always)]
        |lane| {
            read::<T>(
                #[inline(always)]
                |word| rows[word].get(lane),
            )
        },
    )
}

/// The records of a block's items.
#[inline(always)]
pub(crate) fn scatter<T: Lanewise, S: Simd>(simd: S, block: &T::Block) -> [Record<T>; LANES] {
    let mut rows = [Row::default(); LANES];
    for lane in 0..LANES {
        let mut count = 0;
        block.get(lane).write(&mut |word| {
            rows[count].set(lane, word);
            count += 1;
        });
    }
    let columns = transposed(
        simd,
        #[inline(always)]
        |word| &rows[word].0,
    );
    let mut records = [Record(Row::default(), PhantomData); LANES];
    for at in 0..LANES {
        records[at].0 = columns[at];
    }
    records
}

lanewise! {
    /// The fields of a peak that tracking reads.
    pub(crate) struct Measure in Measures {
        frequency_hz: f32,
        chirp_hz_per_s: f32,
        amplitude: f32,
        noise_amplitude: f32,
        window_s: f32,
        misfit: f32,
        evidence: f32,
    }
}

impl Measures {
    /// The lanes beyond the last of `peaks` are all zero.
    #[inline(always)]
    pub fn of<'a>(peaks: impl Iterator<Item = &'a Peak>) -> Self {
        let mut measures = Self::default();
        for (lane, peak) in (0..LANES).zip(peaks) {
            let Peak { frequency_hz, chirp_hz_per_s, amplitude, noise_amplitude, .. } = *peak;
            let Peak { window_s, misfit, evidence, .. } = *peak;
            measures.set(
                lane,
                Measure {
                    frequency_hz,
                    chirp_hz_per_s,
                    amplitude,
                    noise_amplitude,
                    window_s,
                    misfit,
                    evidence,
                },
            );
        }
        measures
    }

    #[inline(always)]
    pub fn peak(&self, lane: usize) -> Peak {
        let Measure { frequency_hz, chirp_hz_per_s, amplitude, noise_amplitude, .. } =
            self.get(lane);
        let Measure { window_s, misfit, evidence, .. } = self.get(lane);
        Peak {
            frequency_hz,
            chirp_hz_per_s,
            amplitude,
            noise_amplitude,
            window_s,
            misfit,
            evidence,
            ..Peak::default()
        }
    }
}

/// The length of a table of that many peaks: whole blocks, with at least one lane of padding.
pub(crate) fn padded(peaks: usize) -> usize {
    (peaks + 1).next_multiple_of(LANES)
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::tracking::Reading;

    #[test]
    fn gathering_and_scattering_equal_copying_each_item() {
        let reading =
            |lane: usize| Reading::new(&Peak::new(100.0 + lane as f32, 0.1), 0.001 * lane as f32);
        let text = |reading: Reading| format!("{reading:?}");
        for level in [Level::new(), Level::baseline()] {
            let records: [Record<Reading>; LANES] =
                dispatch!(level, simd => scatter(simd, &block_of(reading)));
            let block = dispatch!(level, simd => gather::<Reading, _>(simd, |lane| records[lane * 7 % 13].words()));
            for (lane, record) in records.iter().enumerate() {
                assert_eq!(text(record.get()), text(reading(lane)));
                assert_eq!(text(block.get(lane)), text(reading(lane * 7 % 13)));
            }
        }
    }
}
