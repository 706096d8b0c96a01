//! The instruction set, chosen at run time.

use std::sync::LazyLock;

use pulp::Arch;

/// The environment variable that names an instruction set, for tests and benchmarks.
const VARIABLE: &str = "HAPS_SIMD";

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Simd {
    /// The name by which the instruction set is chosen and reported.
    pub name: &'static str,
    arch: Arch,
}

static CHOSEN: LazyLock<Result<Simd, String>> = LazyLock::new(|| {
    let available = Simd::available();
    let Ok(wanted) = std::env::var(VARIABLE) else {
        return Ok(available[0]);
    };
    available.iter().copied().find(|simd| simd.name == wanted).ok_or_else(|| {
        let names: Vec<_> = available.iter().map(|simd| simd.name).collect();
        format!("{VARIABLE} is `{wanted}`, but this processor has only: {}", names.join(", "))
    })
});

impl Simd {
    /// The instruction sets that this processor has, the widest first.
    pub fn available() -> Vec<Self> {
        let mut sets = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            use pulp::x86::{V3, V4};
            sets.extend(V4::try_new().map(|v4| Self { name: "avx512", arch: Arch::V4(v4) }));
            sets.extend(V3::try_new().map(|v3| Self { name: "avx2", arch: Arch::V3(v3) }));
        }
        sets.push(Self { name: "portable", arch: Arch::Scalar });
        sets
    }

    /// The one that `HAPS_SIMD` names, or the widest if it is unset.
    pub fn requested() -> Result<Self, String> {
        CHOSEN.clone()
    }

    /// The one that `HAPS_SIMD` names if this processor has it, or else the widest.
    pub fn chosen() -> Self {
        Self::requested().unwrap_or_else(|_| Self::available()[0])
    }

    /// Runs `kernel` compiled for this instruction set. The closure, and all that it calls, must
    /// be `#[inline(always)]`; anything else is compiled for the portable set.
    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.arch.dispatch(kernel)
    }

    /// Runs a `kernel` that is written in vectors, for loops in which the compiler finds none.
    #[inline(always)]
    pub fn run_vectors<K: pulp::WithSimd>(self, kernel: K) -> K::Output {
        self.arch.dispatch(kernel)
    }
}
