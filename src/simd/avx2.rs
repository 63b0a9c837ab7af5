//! Kernels for AVX2 with BMI2: Intel since Haswell, AMD since Excavator.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::portable::finish_partition;
use super::{Kernels, MtfList, Spill, Split};

/// Proof that the processor has AVX2, BMI1, BMI2, LZCNT, MOVBE and POPCNT.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let supported = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("movbe")
            && is_x86_feature_detected!("popcnt");
        supported.then_some(Self(()))
    }

    #[inline(always)]
    fn equal_bits(self, a: __m256i, b: __m256i) -> u32 {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b)) as u32 }
    }
}

/// For each 8-bit mask, the lanes that it selects, in order.
static SELECTED_LANES: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut mask = 0;
    while mask < 256 {
        let (mut rest, mut count) = (mask, 0);
        while rest != 0 {
            table[mask][count] = rest.trailing_zeros() as u8;
            rest &= rest - 1;
            count += 1;
        }
        mask += 1;
    }
    table
};

impl Kernels for Avx2 {
    type List = List;

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // A function with the baseline's features cannot inline `enabled`, so this keeps it apart.
        #[inline(never)]
        fn apart<R>(_: Avx2, work: impl FnOnce() -> R) -> R {
            // SAFETY: the `Avx2` proves that `detect` found each of these features.
            unsafe { enabled(work) }
        }
        apart(self, work)
    }

    #[inline(always)]
    fn equal_mask(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        let (a, b): ([__m256i; 2], [__m256i; 2]) = (cast(*a), cast(*b));
        u64::from(self.equal_bits(a[0], b[0])) | u64::from(self.equal_bits(a[1], b[1])) << 32
    }

    #[inline(always)]
    fn less_mask(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        let (x, y): ([__m256i; 2], [__m256i; 2]) = (cast(*a), cast(*b));
        // SAFETY: `self` proves AVX2.
        let larger = unsafe { [_mm256_max_epu8(x[0], y[0]), _mm256_max_epu8(x[1], y[1])] };
        !self.equal_mask(a, &cast(larger))
    }

    #[inline(always)]
    fn common_prefix(self, a: &[u8; 32], b: &[u8; 32]) -> usize {
        self.equal_bits(cast(*a), cast(*b)).trailing_ones() as usize
    }

    #[inline(always)]
    fn partition(self, keys: &mut [u32], values: &mut [u32], pivot: u32, spill: &mut Spill) -> Split {
        assert!(keys.len() == values.len() && spill.holds(keys.len()));
        let mut split = Split::default();
        for at in (0..keys.len() & !7).step_by(8) {
            // SAFETY: `self` proves AVX2. Each access covers 8 items from `at` or from a count in
            // `split`, which is at most `at`; `at + 8 <= keys.len()`, and no slice is shorter.
            unsafe {
                let key = _mm256_loadu_si256(keys.as_ptr().add(at).cast());
                let value = _mm256_loadu_si256(values.as_ptr().add(at).cast());
                let pivot = _mm256_set1_epi32(pivot as i32);
                let equal = _mm256_movemask_ps(cast(_mm256_cmpeq_epi32(key, pivot))) as u8;
                let at_most = _mm256_cmpeq_epi32(_mm256_min_epu32(key, pivot), key);
                let greater = !(_mm256_movemask_ps(cast(at_most)) as u8);
                let less = !(equal | greater);
                macro_rules! append {
                    ($to:expr, $part:ident, $vector:expr) => {
                        let lanes = cast([SELECTED_LANES[usize::from($part)], [0; 8]]);
                        let packed = _mm256_permutevar8x32_epi32($vector, _mm256_cvtepu8_epi32(lanes));
                        _mm256_storeu_si256($to.as_mut_ptr().add(split.$part).cast(), packed);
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
        finish_partition(keys, values, pivot, spill, split)
    }

    #[inline(always)]
    fn prefetch<T>(self, item: &T) {
        // SAFETY: SSE is part of x86-64, and a prefetch accesses nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast()) }
    }

    #[inline(always)]
    fn list(self, order: &[u8; 256]) -> List {
        let tail: [__m256i; 8] = cast(*order);
        List { head: cast(tail[0]), tail }
    }
}

/// The first 32 bytes live in two registers. Only [`Avx2::list`] makes one, so it proves AVX2 too.
pub struct List {
    head: [__m128i; 2],
    /// The whole list; its first vector is out of date.
    tail: [__m256i; 8],
}

/// A byte shuffle that yields zero.
const NONE: u8 = 0x80;

/// For each rank in the head, the shuffles that make the new low half from the low and the high half,
/// and the new high half likewise.
static HEAD_SHUFFLES: [[[u8; 16]; 4]; 32] = {
    let mut table = [[[NONE; 16]; 4]; 32];
    let mut i = 0;
    while i < 32 * 32 {
        let (rank, to) = (i / 32, i % 32);
        let from = if to == 0 { rank } else { to - (to <= rank) as usize };
        table[rank][to / 16 * 2 + from / 16][to % 16] = from as u8 % 16;
        i += 1;
    }
    table
};

/// The 256 bytes from index `255 - rank` are a mask of the list up to and including `rank`.
static UP_TO: [[u8; 256]; 2] = [[0xff; 256], [0; 256]];

impl MtfList for List {
    #[inline(always)]
    fn take(&mut self, rank: u8) -> u8 {
        let (rank, [low, high]) = (usize::from(rank), self.head);
        if let Some(&shuffles) = HEAD_SHUFFLES.get(rank) {
            let by: [__m128i; 4] = cast(shuffles);
            // SAFETY: `self` proves AVX2.
            unsafe {
                self.head[0] = _mm_or_si128(_mm_shuffle_epi8(low, by[0]), _mm_shuffle_epi8(high, by[1]));
                self.head[1] = _mm_or_si128(_mm_shuffle_epi8(low, by[2]), _mm_shuffle_epi8(high, by[3]));
                return _mm_cvtsi128_si32(self.head[0]) as u8;
            }
        }
        let byte = bytemuck::bytes_of(&self.tail)[rank];
        let moving = UP_TO.as_flattened()[255 - rank..][..256].as_chunks::<32>().0;
        // SAFETY: `self` proves AVX2.
        unsafe {
            self.head =
                [_mm_alignr_epi8::<15>(low, _mm_set1_epi8(byte as i8)), _mm_alignr_epi8::<15>(high, low)];
            let mut before = _mm256_set_m128i(high, low);
            for (vector, &moving) in self.tail.iter_mut().zip(moving).skip(1) {
                let shifted =
                    _mm256_alignr_epi8::<15>(*vector, _mm256_permute2x128_si256::<0x21>(before, *vector));
                before = *vector;
                *vector = _mm256_blendv_epi8(*vector, shifted, cast(moving));
            }
        }
        byte
    }
}
