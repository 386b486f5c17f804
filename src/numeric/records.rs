//! Tables of one cache line for each item, from which any sixteen are turned into lanes at once.

use std::marker::PhantomData;

use fearless_simd::{prelude::*, u32x16};

use super::lanes::{Block, Lanewise, Row, block_of};
use super::simd::WIDTH;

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
    pub fn words(&self) -> &[u32; WIDTH] {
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
fn transposed<'a, S: Simd>(simd: S, row: impl Fn(usize) -> &'a [u32; WIDTH]) -> [Row<u32>; WIDTH] {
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
    let mut columns = [Row::default(); WIDTH];
    for at in 0..WIDTH {
        rows[at].store_array(&mut columns[at].0);
    }
    columns
}

/// The block of the items whose `words` are given for each lane.
#[inline(always)]
pub(crate) fn gather<'a, T: Lanewise, S: Simd>(
    simd: S,
    words: impl Fn(usize) -> &'a [u32; WIDTH],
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
pub(crate) fn scatter<T: Lanewise, S: Simd>(simd: S, block: &T::Block) -> [Record<T>; WIDTH] {
    let mut rows = [Row::default(); WIDTH];
    for lane in 0..WIDTH {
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
    let mut records = [Record(Row::default(), PhantomData); WIDTH];
    for at in 0..WIDTH {
        records[at].0 = columns[at];
    }
    records
}

/// The length of a table of that many items: whole blocks, with at least one lane of padding.
pub(crate) fn padded(items: usize) -> usize {
    (items + 1).next_multiple_of(WIDTH)
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::numeric::lanes::lanewise;

    lanewise! {
        struct Reading in Readings {
            level: f32,
            step: i32,
            is_odd: bool,
        }
    }

    #[test]
    fn gathering_and_scattering_equal_copying_each_item() {
        let reading = |lane: usize| Reading {
            level: 0.1 * lane as f32,
            step: -(lane as i32),
            is_odd: lane % 2 == 1,
        };
        let text = |reading: Reading| format!("{reading:?}");
        for level in [Level::new(), Level::baseline()] {
            let records: [Record<Reading>; WIDTH] =
                dispatch!(level, simd => scatter(simd, &block_of(reading)));
            let block = dispatch!(level, simd => gather::<Reading, _>(simd, |lane| records[lane * 7 % 13].words()));
            for (lane, record) in records.iter().enumerate() {
                assert_eq!(text(record.get()), text(reading(lane)));
                assert_eq!(text(block.get(lane)), text(reading(lane * 7 % 13)));
            }
        }
    }
}
