//! Items side by side, a field to a row, so that a loop over them becomes SIMD.
//!
//! A kernel is plain code on one item. It must be inlined, and choose with [`pick`] in place of a
//! branch. Nothing is fused or reordered, so every instruction set gives the same bits.

use std::convert::identity;
use std::hint::select_unpredictable;

use super::simd::WIDTH;

/// A value of which `WIDTH` can be stored as one block.
pub(crate) trait Lanewise: Copy {
    type Block: Block<Item = Self>;

    fn pick(condition: bool, yes: Self, no: Self) -> Self;
    /// Takes the bits of each field in turn from `word`, or gives them to it.
    fn read(word: &mut impl FnMut() -> u32) -> Self;
    fn write(self, word: &mut impl FnMut(u32));
}

pub(crate) trait Block: Copy + Default {
    type Item;

    fn get(&self, lane: usize) -> Self::Item;
    fn set(&mut self, lane: usize, item: Self::Item);
}

/// One field of a block. Flags are as wide as numbers, so that all rows have one stride.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(crate) struct Row<T>(pub [T; WIDTH]);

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
    ($($item:ty: $block:ty, $from_word:expr, $to_word:expr;)*) => {$(
        impl Lanewise for $item {
            type Block = $block;

            #[inline(always)]
            fn pick(condition: bool, yes: Self, no: Self) -> Self {
                select_unpredictable(condition, yes, no)
            }

            #[inline(always)]
            fn read(word: &mut impl FnMut() -> u32) -> Self {
                $from_word(word())
            }

            #[inline(always)]
            fn write(self, word: &mut impl FnMut(u32)) {
                word($to_word(self));
            }
        }
    )*};
}
scalars! {
    f32: Row<f32>, f32::from_bits, f32::to_bits;
    u32: Row<u32>, identity, identity;
    i32: Row<i32>, u32::cast_signed, i32::cast_unsigned;
    bool: Flags, |word| word != 0, u32::from;
}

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
            $($field_vis $field: <$kind as $crate::numeric::lanes::Lanewise>::Block,)*
        }

        impl $crate::numeric::lanes::Lanewise for $item {
            type Block = $block;

            #[inline(always)]
            fn pick(condition: bool, yes: Self, no: Self) -> Self {
                Self { $($field: $crate::numeric::lanes::pick(condition, yes.$field, no.$field),)* }
            }

            #[inline(always)]
            fn read(word: &mut impl FnMut() -> u32) -> Self {
                Self { $($field: $crate::numeric::lanes::Lanewise::read(word),)* }
            }

            #[inline(always)]
            fn write(self, word: &mut impl FnMut(u32)) {
                $($crate::numeric::lanes::Lanewise::write(self.$field, word);)*
            }
        }

        impl $crate::numeric::lanes::Block for $block {
            type Item = $item;

            #[inline(always)]
            fn get(&self, lane: usize) -> $item {
                $item { $($field: $crate::numeric::lanes::Block::get(&self.$field, lane),)* }
            }

            #[inline(always)]
            fn set(&mut self, lane: usize, item: $item) {
                $($crate::numeric::lanes::Block::set(&mut self.$field, lane, item.$field);)*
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

/// A block of what `item` gives for each lane.
#[inline(always)]
pub(crate) fn block_of<T: Lanewise>(mut item: impl FnMut(usize) -> T) -> T::Block {
    let mut block = T::Block::default();
    for lane in 0..WIDTH {
        block.set(lane, item(lane));
    }
    block
}

/// Runs `kernel` on each lane.
#[inline(always)]
pub(crate) fn each_lane<B: Block>(block: &mut B, kernel: impl Fn(usize, &mut B::Item)) {
    for lane in 0..WIDTH {
        let mut item = block.get(lane);
        kernel(lane, &mut item);
        block.set(lane, item);
    }
}
