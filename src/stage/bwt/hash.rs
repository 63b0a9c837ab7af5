//! Hashing by multiplication.

/// 2^64 divided by the golden ratio: multiplying by it mixes well into the top bits.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The hash of some words after one more. Its top bits are the best.
#[inline(always)]
pub fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(32) ^ word).wrapping_mul(GOLDEN)
}

/// A number below `slots`, which is a power of two, that depends on all of `word`.
#[inline(always)]
pub fn top_bits(word: u64, slots: usize) -> usize {
    (mix(0, word) >> (u64::BITS - slots.ilog2())) as usize
}

/// The hash of one short word. Its top bits are the best.
#[inline(always)]
pub fn stir(word: u32) -> u32 {
    word.wrapping_mul((GOLDEN >> u32::BITS) as u32)
}

/// The hash of at least eight bytes.
#[inline]
pub fn hash(bytes: &[u8]) -> u64 {
    let words = bytes.as_chunks().0.iter().chain(bytes.last_chunk());
    words.fold(0, |hash, &word| mix(hash, u64::from_le_bytes(word)))
}
