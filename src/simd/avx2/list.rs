//! The decoder's move-to-front list in AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;

use crate::simd::{Far, MtfList};

/// The first 32 bytes live in two registers. Only `Avx2::list` makes one, so it proves AVX2 too.
pub struct List {
    pub(super) head: [__m128i; 2],
    /// The whole list; its first vector is out of date.
    pub(super) tail: [__m256i; 8],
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
