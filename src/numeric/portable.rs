//! Sines, powers and logarithms with the same last bit on every system.
//!
//! The standard library calls the system's, which round differently. One such bit can tip a later
//! choice, and give a transposed partial another phase. `clippy.toml` keeps them out.

use libm::Libm;

macro_rules! functions {
    ($($name:ident($($other:ident)?) = $function:ident,)+) => {
        pub(crate) trait Portable: Sized {
            $(fn $name(self $(, $other: Self)?) -> Self;)+
        }

        impl Portable for f32 {
            $(#[inline]
            fn $name(self $(, $other: Self)?) -> Self {
                Libm::<Self>::$function(self $(, $other)?)
            })+
        }

        impl Portable for f64 {
            $(#[inline]
            fn $name(self $(, $other: Self)?) -> Self {
                Libm::<Self>::$function(self $(, $other)?)
            })+
        }
    };
}

functions! {
    portable_sin() = sin,
    portable_cos() = cos,
    portable_tan() = tan,
    portable_sinh() = sinh,
    portable_exp() = exp,
    portable_exp2() = exp2,
    portable_ln() = log,
    portable_log2() = log2,
    portable_log10() = log10,
    portable_powf(exponent) = pow,
    portable_hypot(other) = hypot,
}
