//! Kernels for AVX2 with BMI2: Intel since Haswell, AMD since Excavator.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::portable::finish_partition;
use super::{Far, Kernels, MtfList, Spill, Split, Words, operators};
use crate::memory::{window, window_mut};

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
    type Words = Vector;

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
    fn shared_prefix<'a>(self, first: &[u8; 32], others: impl Iterator<Item = &'a [u8; 32]>) -> usize {
        let zero = self.splat(0).0;
        let mut differences = zero;
        for other in others {
            // SAFETY: `self` proves AVX2.
            differences =
                unsafe { _mm256_or_si256(differences, _mm256_xor_si256(cast(*first), cast(*other))) };
        }
        self.equal_bits(differences, zero).trailing_ones() as usize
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
    fn prefetch<T>(self, items: &[T], index: usize) {
        // SAFETY: SSE is part of x86-64, and a prefetch accesses nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(index).cast()) }
    }

    #[inline(always)]
    fn load(self, words: &[u32]) -> Vector {
        Vector(cast(*window::<8, _>(words, 0)))
    }

    #[inline(always)]
    fn splat(self, word: u32) -> Vector {
        Vector(cast([word; 8]))
    }

    #[inline(always)]
    fn ramp(self, first: u32, step: u32, to: &mut [u32; 8]) {
        (self.splat(first) + self.load(&std::array::from_fn::<_, 8, _>(|i| i as u32 * step))).store(to);
    }

    #[inline(always)]
    fn list(self, order: &[u8; 256]) -> List {
        let tail: [__m256i; 8] = cast(*order);
        List { head: cast(tail[0]), tail }
    }
}

/// Only the methods of [`Avx2`] make one, so it proves the same.
#[derive(Clone, Copy)]
pub struct Vector(__m256i);

operators!(Vector,
    Add::add(a, b: Self) {
        // SAFETY: a `Vector` proves AVX2.
        unsafe { _mm256_add_epi32(a.0, b.0) }
    }
    Sub::sub(a, b: Self) {
        // SAFETY: a `Vector` proves AVX2.
        unsafe { _mm256_sub_epi32(a.0, b.0) }
    }
    BitAnd::bitand(a, b: Self) {
        // SAFETY: a `Vector` proves AVX2.
        unsafe { _mm256_and_si256(a.0, b.0) }
    }
    BitOr::bitor(a, b: Self) {
        // SAFETY: a `Vector` proves AVX2.
        unsafe { _mm256_or_si256(a.0, b.0) }
    }
    Shl::shl(a, bits: u32) {
        // SAFETY: a `Vector` proves AVX2.
        unsafe { _mm256_sllv_epi32(a.0, cast([bits; 8])) }
    }
    Shr::shr(a, bits: u32) {
        // SAFETY: a `Vector` proves AVX2.
        unsafe { _mm256_srlv_epi32(a.0, cast([bits; 8])) }
    }
);

impl Words for Vector {
    const LANES: usize = 8;

    #[inline(always)]
    fn store(self, words: &mut [u32]) {
        *window_mut::<8, _>(words, 0) = cast(self.0);
    }

    #[inline(always)]
    fn store_selected(self, mask: u32, words: &mut [u32]) {
        // SAFETY: a `Vector` proves AVX2.
        let packed = unsafe {
            _mm256_permutevar8x32_epi32(
                self.0,
                _mm256_cvtepu8_epi32(cast([SELECTED_LANES[mask as usize % 256], [0; 8]])),
            )
        };
        Self(packed).store(words);
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        // SAFETY: a `Vector` proves AVX2.
        unsafe { _mm256_movemask_ps(cast(_mm256_cmpeq_epi32(self.0, other.0))) as u32 }
    }

    #[inline(always)]
    fn less(self, other: Self) -> u32 {
        // SAFETY: a `Vector` proves AVX2.
        unsafe { _mm256_movemask_ps(cast(_mm256_cmpgt_epi32(other.0, self.0))) as u32 }
    }

    #[inline(always)]
    fn preceded_by(self, earlier: Self) -> Self {
        // SAFETY: a `Vector` proves AVX2.
        Self(unsafe {
            _mm256_alignr_epi8::<12>(self.0, _mm256_permute2x128_si256::<0x21>(earlier.0, self.0))
        })
    }

    #[inline(always)]
    fn running_sum(self) -> Self {
        // SAFETY: a `Vector` proves AVX2.
        unsafe {
            let pairs = self + Self(_mm256_slli_si256::<4>(self.0));
            let halves = pairs + Self(_mm256_slli_si256::<8>(pairs.0));
            let totals = _mm256_shuffle_epi32::<0xff>(halves.0);
            halves + Self(_mm256_permute2x128_si256::<0x08>(totals, totals))
        }
    }

    #[inline(always)]
    fn last(self) -> Self {
        // SAFETY: a `Vector` proves AVX2.
        Self(unsafe { _mm256_permutevar8x32_epi32(self.0, cast([7_u32; 8])) })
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
    fn take_all(&mut self, ranks: &mut [u8], far: Far) {
        let [mut low, mut high] = self.head;
        // SAFETY: `self` proves AVX2.
        unsafe {
            if far.from_16 == 0 {
                for slot in ranks {
                    low = _mm_shuffle_epi8(low, cast(HEAD_SHUFFLES[usize::from(*slot % 16)][0]));
                    *slot = _mm_cvtsi128_si32(low) as u8;
                }
            } else {
                for slot in ranks {
                    let rank = usize::from(*slot);
                    if let Some(&shuffles) = HEAD_SHUFFLES.get(rank) {
                        let by: [__m128i; 4] = cast(shuffles);
                        (low, high) = (
                            _mm_or_si128(_mm_shuffle_epi8(low, by[0]), _mm_shuffle_epi8(high, by[1])),
                            _mm_or_si128(_mm_shuffle_epi8(low, by[2]), _mm_shuffle_epi8(high, by[3])),
                        );
                    } else {
                        let byte = _mm_set1_epi8(self.shift_tail(_mm256_set_m128i(high, low), rank) as i8);
                        (low, high) = (_mm_alignr_epi8::<15>(low, byte), _mm_alignr_epi8::<15>(high, low));
                    }
                    *slot = _mm_cvtsi128_si32(low) as u8;
                }
            }
        }
        self.head = [low, high];
    }
}

impl List {
    /// Takes the byte at `rank` out of the tail, and moves those before it up by one.
    #[inline(always)]
    fn shift_tail(&mut self, head: __m256i, rank: usize) -> u8 {
        let byte = bytemuck::bytes_of(&self.tail)[rank];
        let moving = UP_TO.as_flattened()[255 - rank..][..256].as_chunks::<32>().0;
        let mut before = head;
        for (vector, &moving) in self.tail.iter_mut().zip(moving).skip(1) {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let shifted =
                    _mm256_alignr_epi8::<15>(*vector, _mm256_permute2x128_si256::<0x21>(before, *vector));
                before = *vector;
                *vector = _mm256_blendv_epi8(*vector, shifted, cast(moving));
            }
        }
        byte
    }
}
