//! The decoder's move-to-front list in AVX-512.

use std::arch::x86_64::*;

use bytemuck::cast;

use crate::memory::{Aligned, window};
use crate::simd::{Far, MtfList};

/// The whole list lives in four registers. Only `Avx512::list` makes one, so it proves AVX-512 too.
pub struct List(pub(super) [__m512i; 4]);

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
