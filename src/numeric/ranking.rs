//! Selection among a frame's few hundred items without branches that chance decides, and a sort
//! for those that are nearly in order.

use std::hint::select_unpredictable;

use fearless_simd::{i32x16, prelude::*};

use super::simd::{WIDTH, bits, widest};

/// Keeps the items for which `keep` holds, in their order. Unlike `retain`, it does not branch.
#[inline]
pub(crate) fn compact<T: Copy>(items: &mut Vec<T>, mut keep: impl FnMut(usize, &T) -> bool) {
    let (slots, mut kept) = (&mut items[..], 0);
    for index in 0..slots.len() {
        let item = slots[index];
        slots[kept] = item;
        kept += usize::from(keep(index, &item));
    }
    items.truncate(kept);
}

/// Fills `chosen` with the items that are paired with `true`, without a branch.
#[inline(always)]
pub(crate) fn choose<T: Copy + Default>(
    chosen: &mut Vec<T>,
    items: impl ExactSizeIterator<Item = (T, bool)>,
) {
    chosen.resize(items.len(), T::default());
    let (places, mut count) = (&mut chosen[..], 0);
    for (item, is_chosen) in items {
        places[count] = item;
        count += usize::from(is_chosen);
    }
    chosen.truncate(count);
}

/// Keeps the `count` items of greatest `worth`, in their order. `worth` must not be negative, and the
/// later of two equals is the better. `keys` is working memory for the items and a vector more.
pub(crate) fn keep_best<T: Copy>(
    items: &mut Vec<T>,
    count: usize,
    keys: &mut Vec<i32>,
    worth: impl Fn(&T) -> f32,
) {
    if items.len() <= count {
        return;
    }
    keys.clear();
    keys.extend(items.iter().map(|item| worth(item).abs().to_bits() as i32));
    keys.resize(items.len().next_multiple_of(WIDTH), -1);
    let bar = widest!(simd => set_bar(simd, keys, count));
    compact(items, |index, _| keys[index] >= bar);
}

/// A bar that just `count` of the `keys` reach, by bisection. They fill whole vectors, and more than
/// `count` are not negative. Of those level with the bar, the first may be put under it.
#[inline(always)]
pub(crate) fn set_bar<S: Simd>(simd: S, keys: &mut [i32], count: usize) -> i32 {
    let (mut bar, mut step, vectors) = (0, 1 << 30, keys.as_chunks().0);
    let mut surplus = reaching(simd, vectors, bar) - count;
    while step > 0 && surplus > 0 {
        let reaching = reaching(simd, vectors, bar + step);
        let raised = (bar + step, reaching.wrapping_sub(count));
        (bar, surplus) = select_unpredictable(reaching >= count, raised, (bar, surplus));
        step /= 2;
    }
    keys.iter_mut().filter(|key| **key == bar).take(surplus).for_each(|key| *key = -1);
    bar
}

#[inline(always)]
fn reaching<S: Simd>(simd: S, keys: &[[i32; WIDTH]], bar: i32) -> usize {
    let mut count = 0;
    for keys in keys {
        count += bits(i32x16::load_array_ref(simd, keys).simd_ge(bar)).count_ones() as usize;
    }
    count
}

/// An insertion sort, for items that are each only a few places from their own.
pub(crate) fn settle<T: Copy, K: PartialOrd>(items: &mut [T], key: impl Fn(&T) -> K) {
    for index in 1..items.len() {
        let mut place = index;
        while place > 0 && key(&items[index]) < key(&items[place - 1]) {
            place -= 1;
        }
        if place < index {
            items[place..=index].rotate_right(1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn selection_and_settling_equal_a_full_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let items: Vec<_> = (0..random.usize(..40)).map(|n| (random.u8(..9), n)).collect();
            let (mut sorted, mut settled, mut best) = (items.clone(), items.clone(), items);
            sorted.sort();
            settle(&mut settled, |item| item.0);
            assert_eq!(settled, sorted);

            let count = random.usize(..45);
            keep_best(&mut best, count, &mut Vec::new(), |item| item.0.into());
            sorted.drain(..sorted.len().saturating_sub(count));
            sorted.sort_by_key(|item| item.1);
            assert_eq!(best, sorted);
        }
    }
}
