//! Kernels for AVX-512 with VBMI2: Intel since Ice Lake, AMD since Zen 4.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::avx2::Avx2;
use super::{Far, Kernels, MtfList, Spill, Split, Words, operators};
use crate::memory::{Aligned, window, window_mut};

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

    /// Lane `i` gets lane `i ^ flip`.
    #[inline(always)]
    fn partners(self, vector: __m512i, flip: u32) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe {
            _mm512_permutexvar_epi32(_mm512_xor_si512(self.lane_numbers().0, self.splat(flip).0), vector)
        }
    }

    /// Puts each lane and its partner in order.
    #[inline(always)]
    fn exchange(self, vector: __m512i, flip: u32) -> __m512i {
        let partners = self.partners(vector, flip);
        let later = [0xaaaa, 0xcccc, 0xf0f0, 0xff00][flip.ilog2() as usize];
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_mask_max_epu32(_mm512_min_epu32(vector, partners), later, vector, partners) }
    }

    /// Makes sorted stretches of `LEN` lanes out of ones half as long: a stage of Batcher's bitonic sort.
    #[inline(always)]
    fn merge<const LEN: u32>(self, vector: __m512i) -> __m512i {
        let mut vector = self.exchange(vector, LEN - 1);
        for distance in [4, 2, 1] {
            if distance <= LEN / 4 {
                vector = self.exchange(vector, distance);
            }
        }
        vector
    }
}

impl Kernels for Avx512 {
    type List = List;
    type Words = Vector;

    const BYTE_LANES: usize = 64;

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
    fn shared_prefix<'a>(self, first: &[u8; 32], others: impl Iterator<Item = &'a [u8; 32]>) -> usize {
        self.0.shared_prefix(first, others)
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
    fn sort_few<const WIDTH: usize>(self, keys: &mut [u32; WIDTH], values: &mut [u32; WIDTH], len: usize) {
        const { assert!(matches!(WIDTH, 4 | 8 | 16 | 32)) };
        assert!(len <= WIDTH);
        let live = ((1_u64 << len) - 1) as u32;
        let (keys, values) = (keys.as_mut_ptr().cast::<i32>(), values.as_mut_ptr().cast::<i32>());
        // SAFETY: `self` proves AVX-512. Accesses are masked to the first `len` items, and both arrays have
        // that many. The second half is touched only if they have 32.
        unsafe {
            let big_endian =
                _mm512_broadcast_i32x4(cast([3_u8, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12]));
            let (mut numbers, mut unsorted) = ([self.splat(0).0; 2], [self.splat(0).0; 2]);
            for half in 0..WIDTH.div_ceil(16) {
                let (at, live) = (16 * half, (live >> (16 * half)) as u16);
                let text = _mm512_mask_loadu_epi32(self.splat(u32::MAX).0, live, keys.add(at));
                let indices = self.lane_numbers() + self.splat(at as u32);
                let mut vector = (Vector(_mm512_shuffle_epi8(text, big_endian))
                    & self.splat(!(WIDTH as u32 - 1))
                    | indices)
                    .0;
                vector = self.merge::<2>(vector);
                vector = self.merge::<4>(vector);
                if WIDTH >= 8 {
                    vector = self.merge::<8>(vector);
                }
                if WIDTH >= 16 {
                    vector = self.merge::<16>(vector);
                }
                (numbers[half], unsorted[half]) = (vector, _mm512_maskz_loadu_epi32(live, values.add(at)));
            }
            if WIDTH == 32 {
                let mirrored = self.partners(numbers[1], 15);
                numbers = [_mm512_min_epu32(numbers[0], mirrored), _mm512_max_epu32(numbers[0], mirrored)];
                for distance in [8, 4, 2, 1] {
                    numbers = [self.exchange(numbers[0], distance), self.exchange(numbers[1], distance)];
                }
            }
            for (half, &vector) in numbers[..WIDTH.div_ceil(16)].iter().enumerate() {
                let (at, live) = (16 * half, (live >> (16 * half)) as u16);
                let indices = (Vector(vector) & self.splat(WIDTH as u32 - 1)).0;
                _mm512_mask_storeu_epi32(keys.add(at), live, vector);
                _mm512_mask_storeu_epi32(
                    values.add(at),
                    live,
                    _mm512_permutex2var_epi32(unsorted[0], indices, unsorted[1]),
                );
            }
        }
    }

    #[inline(always)]
    fn prefetch<T>(self, items: &[T], index: usize) {
        self.0.prefetch(items, index);
    }

    #[inline(always)]
    fn load(self, words: &[u32]) -> Vector {
        Vector(cast(*window::<16, _>(words, 0)))
    }

    #[inline(always)]
    fn splat(self, word: u32) -> Vector {
        Vector(cast([word; 16]))
    }

    #[inline(always)]
    fn ramp(self, first: u32, step: u32, to: &mut [u32; 8]) {
        self.0.ramp(first, step, to);
    }

    #[inline(always)]
    fn list(self, order: &[u8; 256]) -> List {
        List(cast(*order))
    }
}

/// Only the methods of [`Avx512`] make one, so it proves the same.
#[derive(Clone, Copy)]
pub struct Vector(__m512i);

operators!(Vector,
    Add::add(a, b: Self) {
        // SAFETY: a `Vector` proves AVX-512.
        unsafe { _mm512_add_epi32(a.0, b.0) }
    }
    Sub::sub(a, b: Self) {
        // SAFETY: a `Vector` proves AVX-512.
        unsafe { _mm512_sub_epi32(a.0, b.0) }
    }
    BitAnd::bitand(a, b: Self) {
        // SAFETY: a `Vector` proves AVX-512.
        unsafe { _mm512_and_si512(a.0, b.0) }
    }
    BitOr::bitor(a, b: Self) {
        // SAFETY: a `Vector` proves AVX-512.
        unsafe { _mm512_or_si512(a.0, b.0) }
    }
    Shl::shl(a, bits: u32) {
        // SAFETY: a `Vector` proves AVX-512.
        unsafe { _mm512_sllv_epi32(a.0, cast([bits; 16])) }
    }
    Shr::shr(a, bits: u32) {
        // SAFETY: a `Vector` proves AVX-512.
        unsafe { _mm512_srlv_epi32(a.0, cast([bits; 16])) }
    }
);

impl Words for Vector {
    const LANES: usize = 16;

    #[inline(always)]
    fn store(self, words: &mut [u32]) {
        *window_mut::<16, _>(words, 0) = cast(self.0);
    }

    #[inline(always)]
    fn store_selected(self, mask: u32, words: &mut [u32]) {
        // SAFETY: a `Vector` proves AVX-512.
        Self(unsafe { _mm512_mask_compress_epi32(self.0, mask as u16, self.0) }).store(words);
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        // SAFETY: a `Vector` proves AVX-512.
        unsafe { _mm512_cmpeq_epi32_mask(self.0, other.0).into() }
    }

    #[inline(always)]
    fn less(self, other: Self) -> u32 {
        // SAFETY: a `Vector` proves AVX-512.
        unsafe { _mm512_cmplt_epi32_mask(self.0, other.0).into() }
    }

    #[inline(always)]
    fn preceded_by(self, earlier: Self) -> Self {
        // SAFETY: a `Vector` proves AVX-512.
        Self(unsafe { _mm512_alignr_epi32::<15>(self.0, earlier.0) })
    }

    #[inline(always)]
    fn running_sum(self) -> Self {
        // SAFETY: a `Vector` proves AVX-512.
        unsafe {
            let zero = _mm512_setzero_si512();
            let sums = self + Self(_mm512_alignr_epi32::<15>(self.0, zero));
            let sums = sums + Self(_mm512_alignr_epi32::<14>(sums.0, zero));
            let sums = sums + Self(_mm512_alignr_epi32::<12>(sums.0, zero));
            sums + Self(_mm512_alignr_epi32::<8>(sums.0, zero))
        }
    }

    #[inline(always)]
    fn last(self) -> Self {
        // SAFETY: a `Vector` proves AVX-512.
        Self(unsafe { _mm512_permutexvar_epi32(cast([15_u32; 16]), self.0) })
    }
}

/// The whole list lives in four registers. Only [`Avx512::list`] makes one, so it proves AVX-512 too.
pub struct List([__m512i; 4]);

/// For each rank in the first vector, the permutation that moves it to the front.
static TO_FRONT: Aligned<[[u8; 64]; 64]> = {
    let mut table = [[0; 64]; 64];
    let mut i = 0;
    while i < 64 * 64 {
        let (rank, to) = (i / 64, i % 64);
        table[rank][to] = if to == 0 { rank } else { to - (to <= rank) as usize } as u8;
        i += 1;
    }
    Aligned(table)
};

/// The permutations that move the first 0 to 64 bytes of a vector up by one. Index -1 picks the last byte
/// of the vector before. The unused entries spare a bounds check.
static SHIFTS: Aligned<[[u8; 64]; 128]> = {
    let mut table = [[0; 64]; 128];
    let mut i = 0;
    while i < 65 * 64 {
        let (moved, to) = (i / 64, i % 64);
        table[moved][to] = (to as u8).wrapping_sub((to < moved) as u8);
        i += 1;
    }
    Aligned(table)
};

/// For each rank, where in [`SHIFTS`] the shift of each vector of the list starts.
static SHIFTS_FOR: [[u16; 4]; 256] = {
    let mut table = [[0; 4]; 256];
    let mut i = 0;
    while i < 256 * 4 {
        let moved = (i / 4 + 1_usize).saturating_sub(i % 4 * 64);
        table[i / 4][i % 4] = if moved < 64 { moved as u16 } else { 64 } * 64;
        i += 1;
    }
    table
};

/// If at least one rank in this many is beyond the first vector, a branch on that is missed too often.
const OFTEN: usize = 4;

impl List {
    #[inline(always)]
    fn take_near(&mut self, rank: u8) -> u8 {
        // SAFETY: `self` proves AVX-512.
        unsafe {
            self.0[0] = _mm512_permutexvar_epi8(cast(TO_FRONT.0[usize::from(rank % 64)]), self.0[0]);
            _mm512_cvtsi512_si32(self.0[0]) as u8
        }
    }

    #[inline(always)]
    fn take_any(&mut self, rank: u8) -> u8 {
        let ([a, b, c, d], starts) = (self.0, &SHIFTS_FOR[usize::from(rank)]);
        let shift =
            |i: usize| cast(*window::<64, _>(SHIFTS.0.as_flattened(), usize::from(starts[i]) & (127 * 64)));
        // SAFETY: `self` proves AVX-512.
        unsafe {
            let rank = _mm512_set1_epi8(rank as i8);
            let (low, high) = (_mm512_permutex2var_epi8(a, rank, b), _mm512_permutex2var_epi8(c, rank, d));
            let byte = _mm512_mask_blend_epi8(_mm512_movepi8_mask(rank), low, high);
            self.0 = [
                _mm512_mask_permutexvar_epi8(byte, !1, shift(0), a),
                _mm512_permutex2var_epi8(b, shift(1), a),
                _mm512_permutex2var_epi8(c, shift(2), b),
                _mm512_permutex2var_epi8(d, shift(3), c),
            ];
            _mm512_cvtsi512_si32(byte) as u8
        }
    }
}

impl MtfList for List {
    #[inline(always)]
    fn take_all(&mut self, ranks: &mut [u8], far: Far) {
        let mut list = List(self.0);
        if far.from_16 == 0 {
            // SAFETY: `self` proves AVX-512.
            unsafe {
                let mut low = _mm512_castsi512_si128(list.0[0]);
                for slot in ranks {
                    low = _mm_shuffle_epi8(
                        low,
                        cast(*window::<16, _>(&TO_FRONT.0[usize::from(*slot % 64)], 0)),
                    );
                    *slot = _mm_cvtsi128_si32(low) as u8;
                }
                list.0[0] = _mm512_inserti32x4::<0>(list.0[0], low);
            }
        } else if far.from_64 * OFTEN < ranks.len() {
            for slot in ranks {
                *slot = if *slot < 64 { list.take_near(*slot) } else { list.take_any(*slot) };
            }
        } else {
            for slot in ranks {
                *slot = list.take_any(*slot);
            }
        }
        *self = list;
    }
}
