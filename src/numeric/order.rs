//! Searching and sorting by counting what is smaller, which is SIMD and has no branch to mispredict.

use fearless_simd::{f32x16, i32x16, mask32x16, prelude::*};

use super::lanes::Row;
use super::simd::{WIDTH, widest};

/// Counting is quadratic, so beyond these lengths it gives way to bisection and to a plain sort.
const MOST_RUNGS: usize = 128;
const MOST_COUNTED_KEYS: usize = 320;

/// For each of `values`, how many of `rising` are below it.
#[inline(always)]
pub(crate) fn places<S: Simd>(simd: S, rising: &[f32], values: &Row<f32>) -> Row<u32> {
    let sought = f32x16::load_array_ref(simd, &values.0);
    let mut counts = Counts::new(simd);
    if rising.len() <= MOST_RUNGS {
        let (fours, rest) = rising.as_chunks::<4>();
        for four in fours {
            for (sum, &rung) in four.iter().enumerate() {
                counts.add(sum, sought.simd_gt(rung));
            }
        }
        for &rung in rest {
            counts.add(0, sought.simd_gt(rung));
        }
        return Row(counts.whole());
    }
    let stride = rising.len().div_ceil(MOST_RUNGS);
    for rungs in rising.chunks_exact(stride) {
        counts.add(0, sought.simd_gt(rungs[stride - 1]));
    }
    let mut places = Row(counts.whole());
    for (place, &value) in places.0.iter_mut().zip(&values.0) {
        let first = *place as usize * stride;
        let between = &rising[first..rising.len().min(first + stride - 1)];
        *place = (first + between.partition_point(|&other| other < value)) as u32;
    }
    places
}

/// A count for each lane, in four sums so that none waits for another. They are floats, since the
/// compiler turns a masked addition of integers into two instructions.
pub(crate) struct Counts<S: Simd>([f32x16<S>; 4]);

impl<S: Simd> Counts<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self([f32x16::splat(simd, 0.0); 4])
    }

    #[inline(always)]
    pub fn add(&mut self, sum: usize, lanes: mask32x16<S>) {
        let sum = &mut self.0[sum % 4];
        *sum = lanes.select(*sum + 1.0, *sum);
    }

    #[inline(always)]
    pub fn total(&self) -> f32x16<S> {
        let [a, b, c, d] = self.0;
        (a + b) + (c + d)
    }

    #[inline(always)]
    fn whole(&self) -> [u32; WIDTH] {
        self.total().to_int::<i32x16<S>>().cast_unsigned().to_array()
    }
}

/// Working memory for a stable sort.
pub(crate) struct Sorter {
    keys: Vec<u64>,
    narrow: Vec<i32>,
    order: Vec<u32>,
}

impl Sorter {
    pub fn new(most_keys: usize) -> Self {
        Self {
            keys: Vec::with_capacity(most_keys),
            narrow: Vec::with_capacity(MOST_COUNTED_KEYS),
            order: Vec::with_capacity(most_keys),
        }
    }

    /// The positions of `keys`, from the least key to the greatest.
    #[inline]
    pub fn sort(&mut self, keys: impl Iterator<Item = u64>) -> &[u32] {
        self.keys.clear();
        self.keys.extend(keys);
        self.order.clear();
        self.order.extend(0..self.keys.len() as u32);
        if !widest!(simd => self.count(simd)) {
            self.order.sort_unstable_by_key(|&at| (self.keys[at as usize], at));
        }
        &self.order
    }

    /// False if the keys are too many or too far apart.
    #[inline(always)]
    fn count<S: Simd>(&mut self, simd: S) -> bool {
        let Self { keys, narrow, order } = self;
        let least = keys.iter().fold(u64::MAX, |least, &key| least.min(key));
        let span = keys.iter().fold(0, |span, &key| span.max(key - least));
        if keys.len() > MOST_COUNTED_KEYS || span >= i32::MAX as u64 {
            return false;
        }
        narrow.clear();
        narrow.extend(keys.iter().map(|key| (key - least) as i32));
        narrow.resize(keys.len().next_multiple_of(WIDTH), i32::MAX - 1);
        let (blocks, lanes) = (narrow.as_chunks::<WIDTH>().0, i32x16::from_fn(simd, |n| n as i32));
        for (number, block) in blocks.iter().enumerate() {
            let own = i32x16::load_array_ref(simd, block);
            // An equal key counts as smaller if it comes earlier.
            let above = own + 1;
            let mut counts = Counts::new(simd);
            for (other_number, others) in blocks.iter().enumerate() {
                let bar = if other_number < number { above } else { own };
                for (lane, &other) in others.iter().enumerate() {
                    counts.add(lane, bar.simd_gt(other));
                }
            }
            for (lane, &other) in block.iter().enumerate() {
                counts.add(lane, own.simd_eq(other) & lanes.simd_gt(lane as i32));
            }
            for (at, rank) in (number * WIDTH..keys.len()).zip(counts.whole()) {
                order[rank as usize] = at as u32;
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn places_equal_a_bisection() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..700 {
            let mut rising: Vec<f32> = (0..length).map(|_| random.u8(1..250).into()).collect();
            rising.sort_by(f32::total_cmp);
            let values = Row(std::array::from_fn(|_| f32::from(random.u8(..))));
            let expected = values.0.map(|value| rising.partition_point(|&x| x < value) as u32);
            for level in [Level::new(), Level::baseline()] {
                assert_eq!(dispatch!(level, simd => places(simd, &rising, &values)).0, expected);
            }
        }
    }

    #[test]
    fn the_order_is_that_of_a_stable_sort() {
        let (mut random, mut sorter) = (fastrand::Rng::with_seed(1), Sorter::new(400));
        for length in 0..400 {
            for span in [3, 1_000, i32::MAX as u64, 1 << 40] {
                let keys: Vec<_> = (0..length).map(|_| (1 << 50) + random.u64(..span)).collect();
                let mut expected: Vec<_> = (0..length).collect();
                expected.sort_by_key(|&at| keys[at as usize]);
                assert_eq!(sorter.sort(keys.iter().copied()), expected);
            }
        }
    }
}
