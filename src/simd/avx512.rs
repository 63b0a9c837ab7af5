//! Kernels for AVX-512 with VBMI2: Intel since Ice Lake, AMD since Zen 4.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::avx2::Avx2;
use super::{Kernels, MtfList, Spill, Split};

/// Proof that the processor has all of [`Avx2`], GFNI, and AVX-512 F, BW, CD, DQ, VL, VBMI and VBMI2.
#[derive(Clone, Copy, Debug)]
pub struct Avx512(Avx2);

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let supported = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512cd")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("gfni");
        Avx2::detect().filter(|_| supported).map(Self)
    }
}

impl Kernels for Avx512 {
    type List = List;

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt,gfni")]
        #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,avx512vbmi,avx512vbmi2")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // A function with the baseline's features cannot inline `enabled`, so this keeps it apart.
        #[inline(never)]
        fn apart<R>(_: Avx512, work: impl FnOnce() -> R) -> R {
            // SAFETY: the `Avx512` proves that `detect` found each of these features.
            unsafe { enabled(work) }
        }
        apart(self, work)
    }

    #[inline(always)]
    fn equal_mask(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cmpeq_epi8_mask(cast(*a), cast(*b)) }
    }

    #[inline(always)]
    fn less_mask(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cmplt_epu8_mask(cast(*a), cast(*b)) }
    }

    #[inline(always)]
    fn common_prefix(self, a: &[u8; 32], b: &[u8; 32]) -> usize {
        self.0.common_prefix(a, b)
    }

    #[inline(always)]
    fn partition(self, keys: &mut [u32], values: &mut [u32], pivot: u32, spill: &mut Spill) -> Split {
        assert!(keys.len() == values.len() && spill.holds(keys.len()));
        let mut split = Split::default();
        for at in (0..keys.len()).step_by(16) {
            // SAFETY: `self` proves AVX-512. `live` covers at most `keys.len() - at` items, and every
            // access is masked by it and starts at `at` or at a count in `split`, which is at most
            // `at`. No slice is shorter than `keys`.
            unsafe {
                let live = _bzhi_u32(!0, (keys.len() - at).min(16) as u32) as u16;
                let key = _mm512_maskz_loadu_epi32(live, keys.as_ptr().add(at).cast());
                let value = _mm512_maskz_loadu_epi32(live, values.as_ptr().add(at).cast());
                let pivot = _mm512_set1_epi32(pivot as i32);
                let less = _mm512_mask_cmplt_epu32_mask(live, key, pivot);
                let equal = _mm512_mask_cmpeq_epu32_mask(live, key, pivot);
                let greater = _mm512_mask_cmpgt_epu32_mask(live, key, pivot);
                // Compressing straight to memory is microcoded on Zen 4, and far slower.
                macro_rules! append {
                    ($to:expr, $part:ident, $vector:expr) => {
                        let packed = _mm512_mask_compress_epi32($vector, $part, $vector);
                        _mm512_mask_storeu_epi32($to.as_mut_ptr().add(split.$part).cast(), live, packed);
                    };
                }
                append!(keys, less, key);
                append!(values, less, value);
                append!(spill.equal_values, equal, value);
                append!(spill.greater_keys, greater, key);
                append!(spill.greater_values, greater, value);
                split.less += less.count_ones() as usize;
                split.equal += equal.count_ones() as usize;
                split.greater += greater.count_ones() as usize;
            }
        }
        split
    }

    #[inline(always)]
    fn prefetch<T>(self, item: &T) {
        self.0.prefetch(item);
    }

    #[inline(always)]
    fn list(self, order: &[u8; 256]) -> List {
        List(cast(*order))
    }
}

/// The whole list lives in four registers. Only [`Avx512::list`] makes one, so it proves AVX-512 too.
pub struct List([__m512i; 4]);

/// For each rank in the first vector, the permutation that moves it to the front.
static TO_FRONT: [[u8; 64]; 64] = {
    let mut table = [[0; 64]; 64];
    let mut i = 0;
    while i < 64 * 64 {
        let (rank, to) = (i / 64, i % 64);
        table[rank][to] = if to == 0 { rank } else { to - (to <= rank) as usize } as u8;
        i += 1;
    }
    table
};

/// The 256 bytes from index `255 - rank` are -1 up to and including `rank`, and then 0.
static UP_TO: [[u8; 256]; 2] = [[0xff; 256], [0; 256]];

impl MtfList for List {
    #[inline(always)]
    fn take(&mut self, rank: u8) -> u8 {
        let [a, b, c, d] = self.0;
        // SAFETY: `self` proves AVX-512.
        unsafe {
            if let Some(&permutation) = TO_FRONT.get(usize::from(rank)) {
                self.0[0] = _mm512_permutexvar_epi8(cast(permutation), a);
            } else {
                let at = _mm512_set1_epi8(rank as i8);
                let (low, high) = (_mm512_permutexvar_epi8(at, b), _mm512_permutex2var_epi8(c, at, d));
                let byte = _mm512_mask_blend_epi8(_mm512_movepi8_mask(at), low, high);
                let moving = UP_TO.as_flattened()[255 - usize::from(rank)..][..256].as_chunks::<64>().0;
                let identity = cast(TO_FRONT[0]);
                // Index -1 picks the last byte of the vector before.
                for (i, (vector, before)) in [(a, byte), (b, a), (c, b), (d, c)].into_iter().enumerate() {
                    self.0[i] =
                        _mm512_permutex2var_epi8(vector, _mm512_add_epi8(identity, cast(moving[i])), before);
                }
            }
            _mm512_cvtsi512_si32(self.0[0]) as u8
        }
    }
}
