//! Tracks and peaks side by side, a field to a row, so that a loop over them becomes SIMD.
//!
//! A kernel is plain code on one item. It must be inlined, and choose with [`pick`] in place of a
//! branch. Nothing is fused or reordered, so every instruction set gives the same bits.

use std::hint::select_unpredictable;

use fearless_simd::{Level, dispatch};

use crate::model::Peak;

pub(crate) const LANES: usize = 16;

/// A value of which `LANES` can be stored as one block.
pub(crate) trait Lanewise: Copy {
    type Block: Block<Item = Self>;

    fn pick(condition: bool, yes: Self, no: Self) -> Self;
}

pub(crate) trait Block: Copy + Default {
    type Item;

    fn get(&self, lane: usize) -> Self::Item;
    fn set(&mut self, lane: usize, item: Self::Item);
}

/// One field of a block. Flags are as wide as numbers, so that all rows have one stride.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(crate) struct Row<T>(pub [T; LANES]);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flags(Row<u32>);

impl<T: Copy + Default> Block for Row<T> {
    type Item = T;

    #[inline(always)]
    fn get(&self, lane: usize) -> T {
        self.0[lane]
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, item: T) {
        self.0[lane] = item;
    }
}

impl Block for Flags {
    type Item = bool;

    #[inline(always)]
    fn get(&self, lane: usize) -> bool {
        self.0.get(lane) != 0
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, item: bool) {
        self.0.set(lane, item.into());
    }
}

macro_rules! scalars {
    ($($item:ty => $block:ty),*) => {$(
        impl Lanewise for $item {
            type Block = $block;

            #[inline(always)]
            fn pick(condition: bool, yes: Self, no: Self) -> Self {
                select_unpredictable(condition, yes, no)
            }
        }
    )*};
}
scalars!(f32 => Row<f32>, u32 => Row<u32>, i32 => Row<i32>, bool => Flags);

/// Declares a struct of `Lanewise` fields, and its block.
macro_rules! lanewise {
    (
        $(#[$doc:meta])*
        $vis:vis struct $item:ident in $block:ident {
            $($(#[$field_doc:meta])* $field_vis:vis $field:ident: $kind:ty,)*
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        $vis struct $item {
            $($(#[$field_doc])* $field_vis $field: $kind,)*
        }

        #[derive(Clone, Copy, Default)]
        $vis struct $block {
            $($field_vis $field: <$kind as $crate::tracking::lanes::Lanewise>::Block,)*
        }

        impl $crate::tracking::lanes::Lanewise for $item {
            type Block = $block;

            #[inline(always)]
            fn pick(condition: bool, yes: Self, no: Self) -> Self {
                Self { $($field: $crate::tracking::lanes::pick(condition, yes.$field, no.$field),)* }
            }
        }

        impl $crate::tracking::lanes::Block for $block {
            type Item = $item;

            #[inline(always)]
            fn get(&self, lane: usize) -> $item {
                $item { $($field: $crate::tracking::lanes::Block::get(&self.$field, lane),)* }
            }

            #[inline(always)]
            fn set(&mut self, lane: usize, item: $item) {
                $($crate::tracking::lanes::Block::set(&mut self.$field, lane, item.$field);)*
            }
        }
    };
}
pub(crate) use lanewise;

/// `yes` if `condition` holds and `no` if not, without a branch.
#[inline(always)]
pub(crate) fn pick<T: Lanewise>(condition: bool, yes: T, no: T) -> T {
    T::pick(condition, yes, no)
}

/// Runs `work`, which must be inlined, with the processor's best instructions.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    dispatch!(Level::new(), _simd => work())
}

/// The item at `index` of a table of blocks.
#[inline(always)]
pub(crate) fn item<B: Block>(blocks: &[B], index: usize) -> B::Item {
    blocks[index / LANES].get(index % LANES)
}

/// A block of what `item` gives for each lane.
#[inline(always)]
pub(crate) fn block_of<T: Lanewise>(mut item: impl FnMut(usize) -> T) -> T::Block {
    let mut block = T::Block::default();
    for lane in 0..LANES {
        block.set(lane, item(lane));
    }
    block
}

/// Runs `kernel` on each lane.
#[inline(always)]
pub(crate) fn each_lane<B: Block>(block: &mut B, kernel: impl Fn(usize, &mut B::Item)) {
    for lane in 0..LANES {
        let mut item = block.get(lane);
        kernel(lane, &mut item);
        block.set(lane, item);
    }
}

lanewise! {
    /// The fields of a peak that tracking reads.
    struct Measure in Measures {
        frequency_hz: f32,
        chirp_hz_per_s: f32,
        amplitude: f32,
        noise_amplitude: f32,
        window_s: f32,
        misfit: f32,
        evidence: f32,
    }
}

/// The blocks that [`tabulate`] makes of that many peaks.
pub(crate) fn blocks_for(peaks: usize) -> usize {
    peaks / LANES + 1
}

/// Fills `table` with what `kernel` makes of each peak. At least one lane of padding follows, made
/// of peaks that are all zero.
#[inline(always)]
pub(crate) fn tabulate<P, T: Lanewise>(
    sources: &[P],
    peak_of: impl Fn(&P) -> &Peak,
    table: &mut Vec<T::Block>,
    kernel: impl Fn(&Peak) -> T,
) {
    table.clear();
    for first in (0..=sources.len()).step_by(LANES) {
        let mut measures = Measures::default();
        for (lane, source) in sources[first..].iter().take(LANES).enumerate() {
            let peak = peak_of(source);
            let measure = Measure {
                frequency_hz: peak.frequency_hz,
                chirp_hz_per_s: peak.chirp_hz_per_s,
                amplitude: peak.amplitude,
                noise_amplitude: peak.noise_amplitude,
                window_s: peak.window_s,
                misfit: peak.misfit,
                evidence: peak.evidence,
            };
            measures.set(lane, measure);
        }
        let mut block = T::Block::default();
        for lane in 0..LANES {
            let measure = measures.get(lane);
            let peak = Peak {
                frequency_hz: measure.frequency_hz,
                chirp_hz_per_s: measure.chirp_hz_per_s,
                amplitude: measure.amplitude,
                noise_amplitude: measure.noise_amplitude,
                window_s: measure.window_s,
                misfit: measure.misfit,
                evidence: measure.evidence,
                ..Peak::default()
            };
            block.set(lane, kernel(&peak));
        }
        table.push(block);
    }
}
