//! The head of the decoder's move-to-front list in AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::Avx2;
use crate::simd::HEAD;

/// A byte shuffle that yields zero.
const NONE: u8 = 0x80;

/// For each rank in two heads, the shuffles that make the new first from the first and the second, and the new
/// second likewise.
static TO_FRONT: [[[u8; HEAD]; 4]; 2 * HEAD] = {
    let mut table = [[[NONE; HEAD]; 4]; 2 * HEAD];
    let mut i = 0;
    while i < 2 * HEAD * 2 * HEAD {
        let (rank, to) = (i / (2 * HEAD), i % (2 * HEAD));
        let from = if to == 0 { rank } else { to - (to <= rank) as usize };
        table[rank][to / HEAD * 2 + from / HEAD][to % HEAD] = (from % HEAD) as u8;
        i += 1;
    }
    table
};

#[inline(always)]
pub fn take_near(_: Avx2, head: &mut [u8; HEAD], ranks: &mut [u8]) -> usize {
    let mut bytes = cast(*head);
    let mut taken = 0;
    for slot in ranks {
        let Some(&[shuffle, ..]) = TO_FRONT[..HEAD].get(usize::from(*slot)) else { break };
        // SAFETY: the `Avx2` proves AVX2.
        bytes = unsafe { _mm_shuffle_epi8(bytes, cast(shuffle)) };
        *slot = cast::<_, [u8; HEAD]>(bytes)[0];
        taken += 1;
    }
    *head = cast(bytes);
    taken
}

#[inline(always)]
pub fn take_farther(_: Avx2, heads: &mut [[u8; HEAD]; 2], ranks: &mut [u8]) -> usize {
    let [mut first, mut second]: [__m128i; 2] = cast(*heads);
    let mut taken = 0;
    for slot in ranks {
        let Some(&shuffles) = TO_FRONT.get(usize::from(*slot)) else { break };
        let by: [__m128i; 4] = cast(shuffles);
        // SAFETY: the `Avx2` proves AVX2.
        (first, second) = unsafe {
            (
                _mm_or_si128(_mm_shuffle_epi8(first, by[0]), _mm_shuffle_epi8(second, by[1])),
                _mm_or_si128(_mm_shuffle_epi8(first, by[2]), _mm_shuffle_epi8(second, by[3])),
            )
        };
        *slot = cast::<_, [u8; HEAD]>(first)[0];
        taken += 1;
    }
    *heads = cast([first, second]);
    taken
}
