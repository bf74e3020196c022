//! The instruction sets that loops are compiled for, and the proof that this processor has one.
#![allow(unsafe_code)]

use std::sync::LazyLock;

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Detected),
}

/// Only `Isa::available` makes one, so a vector variant is proof that its features are there.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy, Debug)]
pub(crate) struct Detected(());

impl Isa {
    /// Slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let vector = (is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt"))
        .then_some(Self::Avx2(Detected(())));
        #[cfg(not(target_arch = "x86_64"))]
        let vector = None;
        std::iter::once(Self::Portable).chain(vector)
    }

    /// The fastest, unless `SCARECROW_PORTABLE` is set: the benchmark compares the two that way.
    pub fn best() -> Self {
        static BEST: LazyLock<Isa> = LazyLock::new(|| {
            let wanted =
                std::env::var_os("SCARECROW_PORTABLE").is_none_or(|value| value.is_empty());
            Isa::available().last().filter(|_| wanted).unwrap_or(Isa::Portable)
        });
        *BEST
    }
}

/// Runs a closure that is compiled once for each instruction set, and returns its value. Functions
/// that it calls gain from that only if they are `#[inline(always)]`.
///
/// Each use declares its own `avx2`, so a profile names it after the function around it.
macro_rules! vectorized {
    ($isa:expr, || $loops:expr) => {
        vectorized!(@run $isa, #[inline(always)] || $loops)
    };
    ($isa:expr, move || $loops:expr) => {
        vectorized!(@run $isa, #[inline(always)] move || $loops)
    };
    (@run $isa:expr, $loops:expr) => {{
        #[inline(always)]
        fn run<R>(isa: $crate::solver::execution::Isa, loops: impl FnOnce() -> R) -> R {
            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
            fn avx2<R>(loops: impl FnOnce() -> R) -> R {
                loops()
            }
            match isa {
                $crate::solver::execution::Isa::Portable => loops(),
                #[cfg(target_arch = "x86_64")]
                #[allow(unsafe_code)]
                // SAFETY: the variant exists only where the processor has these features.
                $crate::solver::execution::Isa::Avx2(_) => unsafe { avx2(loops) },
            }
        }
        run($isa, $loops)
    }};
}
pub(crate) use vectorized;

/// Calls the function of this name in the caller's module `portable` or `avx2`. The latter may need
/// the features that `Isa::available` looks for, and no others.
macro_rules! dispatch {
    ($isa:expr, $kernel:ident($($argument:expr),*)) => {
        match $isa {
            $crate::solver::execution::Isa::Portable => portable::$kernel($($argument),*),
            #[cfg(target_arch = "x86_64")]
            #[allow(unsafe_code)]
            // SAFETY: the variant exists only where the processor has these functions' features.
            $crate::solver::execution::Isa::Avx2(_) => unsafe { avx2::$kernel($($argument),*) },
        }
    };
}
pub(crate) use dispatch;

/// Hints that `address`, which may be any, will soon be used.
#[inline(always)]
pub(crate) fn prefetch<T>(_address: *const T) {
    // SAFETY: every x86-64 has it, and it cannot fault, whatever the address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}
