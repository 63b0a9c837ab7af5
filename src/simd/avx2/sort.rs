//! Sorts up to 32 keys in AVX2, by Batcher's bitonic network.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::Avx2;
use super::vector::Vector;
use crate::simd::{Kernels, Words};

const LANES: usize = Vector::LANES;

impl Avx2 {
    /// [`Kernels::sort_few`] for a width of `N` vectors, which is 1, 2 or 4.
    #[inline(always)]
    pub(super) fn sort_vectors<const N: usize>(self, keys: &mut [u32], values: &mut [u32], len: usize) {
        let mut numbers = [self.splat(0).0; N];
        let mut unsorted = numbers;
        for i in 0..N {
            let indices = self.lane_numbers() + self.splat((i * LANES) as u32);
            let text = self.read_key(self.load(&keys[i * LANES..]), indices, len);
            numbers[i] = self.sort_lanes((text & self.splat(!(N * LANES - 1) as u32) | indices).0);
            unsorted[i] = self.load(&values[i * LANES..]).0;
        }
        if N >= 2 {
            for pair in numbers.chunks_exact_mut(2) {
                self.merge(pair);
            }
        }
        if N == 4 {
            self.merge(&mut numbers);
        }
        for (i, &numbers) in numbers.iter().enumerate() {
            Vector(numbers).store(&mut keys[i * LANES..]);
            Vector(self.pick(&unsorted, numbers)).store(&mut values[i * LANES..]);
        }
    }

    /// Reads text as big-endian numbers. Those whose index is `len` or more become the greatest.
    #[inline(always)]
    fn read_key(self, text: Vector, indices: Vector, len: usize) -> Vector {
        const BIG_ENDIAN: [u8; 16] = [3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12];
        // SAFETY: `self` proves AVX2.
        unsafe {
            let beyond = _mm256_cmpgt_epi32(indices.0, _mm256_set1_epi32(len as i32 - 1));
            Vector(_mm256_or_si256(_mm256_shuffle_epi8(text.0, cast([BIG_ENDIAN; 2])), beyond))
        }
    }

    /// The lesser of each two lanes, and the greater.
    #[inline(always)]
    fn order(self, a: __m256i, b: __m256i) -> (__m256i, __m256i) {
        // SAFETY: `self` proves AVX2.
        unsafe { (_mm256_min_epu32(a, b), _mm256_max_epu32(a, b)) }
    }

    /// Lane `i` gets lane `i ^ flip`.
    #[inline(always)]
    fn partners(self, vector: __m256i, flip: u32) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_permutevar8x32_epi32(vector, (self.lane_numbers() ^ self.splat(flip)).0) }
    }

    /// Puts each lane and its partner in order.
    #[inline(always)]
    fn exchange(self, vector: __m256i, flip: u32) -> __m256i {
        let (lesser, greater) = self.order(vector, self.partners(vector, flip));
        // SAFETY: `self` proves AVX2.
        unsafe {
            match flip {
                1 => _mm256_blend_epi32::<0b1010_1010>(lesser, greater),
                2 | 3 => _mm256_blend_epi32::<0b1100_1100>(lesser, greater),
                _ => _mm256_blend_epi32::<0b1111_0000>(lesser, greater),
            }
        }
    }

    #[inline(always)]
    fn sort_lanes(self, vector: __m256i) -> __m256i {
        let twos = self.exchange(vector, 1);
        let fours = self.exchange(self.exchange(twos, 3), 1);
        self.exchange(self.exchange(self.exchange(fours, 7), 2), 1)
    }

    /// Sorts two or four vectors whose halves are sorted.
    #[inline(always)]
    fn merge(self, vectors: &mut [__m256i]) {
        let (low, high) = vectors.split_at_mut(vectors.len() / 2);
        // The high half is left with each vector mirrored. That does no harm, since all its vectors are.
        for (low, high) in low.iter_mut().zip(high.iter_mut().rev()) {
            (*low, *high) = self.order(*low, self.partners(*high, 7));
        }
        for half in [low, high] {
            if let [first, second] = half {
                (*first, *second) = self.order(*first, *second);
            }
        }
        for vector in vectors {
            *vector = self.exchange(self.exchange(self.exchange(*vector, 4), 2), 1);
        }
    }

    /// The lanes of `vectors` that the low bits of `indices` name.
    #[inline(always)]
    fn pick<const N: usize>(self, vectors: &[__m256i; N], indices: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mut picked = *vectors;
            for vector in &mut picked {
                *vector = _mm256_permutevar8x32_epi32(*vector, indices);
            }
            // Each further bit of an index chooses between two vectors.
            for bit in 0..N.ilog2() {
                let is_second = Vector(indices) << (31 - LANES.ilog2() - bit);
                for i in 0..N >> (bit + 1) {
                    picked[i] = cast(_mm256_blendv_ps(
                        cast(picked[2 * i]),
                        cast(picked[2 * i + 1]),
                        cast(is_second.0),
                    ));
                }
            }
            picked[0]
        }
    }
}
