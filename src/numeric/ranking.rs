//! Selection and sorting of a frame's few hundred items, without branches that chance decides.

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

/// Keeps the `count` items of greatest `worth`, in their order. `worth` must not be negative.
/// `keys` is working memory for two keys an item.
pub(crate) fn keep_best<T: Copy>(
    items: &mut Vec<T>,
    count: usize,
    keys: &mut Vec<u64>,
    worth: impl Fn(&T) -> f32,
) {
    let Some(dropped) = items.len().checked_sub(count + 1) else { return };
    keys.clear();
    keys.extend(items.iter().enumerate().map(|(index, item)| key(worth(item), index)));
    keys.extend_from_within(..);
    let (ranked, in_order) = keys.split_at_mut(items.len());
    let bar = *ranked.select_nth_unstable(dropped).1;
    compact(items, |index, _| in_order[index] > bar);
}

/// Orders as `value` does if that is not negative, and then as `index`, which is its low half.
#[inline]
pub(crate) fn key(value: f32, index: usize) -> u64 {
    u64::from(value.to_bits()) << 32 | index as u64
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
