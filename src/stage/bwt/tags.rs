//! Names the chains of a bucket. Anchors with the same chain produce the same output, so they are
//! interchangeable, and a group of them needs no sorting.

use super::POSITION_BITS;
use super::anchors::Entry;
use super::text::Text;
use crate::simd::{Kernels, Words};

/// The tag of an anchor that is interchangeable with no other. Always safe, but slower to sort.
pub const UNIQUE: u32 = Entry::MAX_LABEL;

/// A short chain's tag is normally its *home* slot. These take 20 kB, so they stay in the first-level cache.
const HOMES: usize = 2048;
/// The slots after the homes take long chains, and short ones whose home is taken.
const SLOTS: usize = UNIQUE as usize;
/// How many of those to try before settling for [`UNIQUE`].
const PROBES: usize = 8;
/// The longest chain that is its own name.
const SHORT: u32 = 8;
/// Names are fetched this many at a time, so that the cache misses overlap.
const BATCH: usize = 128;
/// 2^64 divided by the golden ratio: multiplying by it mixes well into the top bits.
const MIX: u64 = 0x9e37_79b9_7f4a_7c15;

/// The mask of the lanes in which the two entries may swap places.
#[inline(always)]
pub fn interchangeable<K: Kernels>(kernels: K, a: K::Words, b: K::Words) -> u32 {
    let tags = a >> POSITION_BITS;
    tags.equal(b >> POSITION_BITS) & !tags.equal(kernels.splat(UNIQUE))
}

/// A hash table from chains to tags; a tag is the number of a slot.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Tagger {
    batch: [u64; BATCH],
    names: [u64; SLOTS],
    /// For the slots after the homes, an anchor that has the chain.
    examples: [u32; SLOTS],
    /// The bucket that last used each slot. To any other bucket the slot is free.
    users: [u16; SLOTS],
    bucket: u16,
    padding: u32,
}

impl Tagger {
    pub fn start_block(&mut self) {
        self.users.fill(0);
        self.bucket = 0;
    }

    /// Turns the chain lengths of a bucket into tags.
    #[inline(always)]
    pub fn tag(&mut self, text: Text, bucket: &mut [u32]) {
        self.bucket += 1;
        let user = self.bucket;
        for entries in bucket.chunks_mut(BATCH) {
            self.batch
                .iter_mut()
                .zip(&*entries)
                .for_each(|(name, &entry)| *name = short_name(text, Entry(entry)));
            for (i, place) in (0..BATCH).zip(entries) {
                let (entry, name) = (Entry(*place), self.batch[i]);
                let mut slot = home(name);
                // One comparison, since whether a chain is new to the bucket cannot be predicted.
                let clash = (self.names[slot] ^ name).wrapping_mul(u64::from(self.users[slot] == user));
                if entry.label() <= SHORT && clash == 0 {
                    (self.names[slot], self.users[slot]) = (name, user);
                } else {
                    slot = self.search(text, entry);
                }
                *place = Entry::new(entry.position(), slot as u32).0;
            }
        }
    }

    #[cold]
    fn search(&mut self, text: Text, entry: Entry) -> usize {
        let len = entry.label();
        if len == Entry::MAX_LABEL {
            return UNIQUE as usize;
        }
        let chain = text.preceding(entry.position(), len);
        let name = if len <= SHORT { short_name(text, entry) } else { long_name(chain) };
        for slot in (HOMES + home(name.rotate_left(29))..SLOTS).chain(HOMES..).take(PROBES) {
            if self.users[slot] != self.bucket {
                (self.names[slot], self.users[slot], self.examples[slot]) =
                    (name, self.bucket, entry.position());
                return slot;
            }
            if self.names[slot] == name && (len <= SHORT || text.preceding(self.examples[slot], len) == chain)
            {
                return slot;
            }
        }
        UNIQUE as usize
    }
}

#[inline(always)]
fn home(name: u64) -> usize {
    (name.wrapping_mul(MIX) >> (64 - HOMES.ilog2())) as usize
}

/// The chain, padded in front with 0xFF. No chain starts with 0xFF, since it starts with a rise.
#[inline(always)]
fn short_name(text: Text, entry: Entry) -> u64 {
    /// By the length modulo 8.
    static PADDING: [u64; 8] = [0, !0 >> 8, !0 >> 16, !0 >> 24, !0 >> 32, !0 >> 40, !0 >> 48, !0 >> 56];
    u64::from_le_bytes(*text.behind(entry.0)) | PADDING[entry.label() as usize % 8]
}

/// A hash and the length of the chain, after two zero bytes, with which no short name starts.
fn long_name(chain: &[u8]) -> u64 {
    let words = chain.as_chunks::<8>().0.iter().chain(chain.last_chunk());
    let hash =
        words.fold(0_u64, |hash, &word| (hash.rotate_left(32) ^ u64::from_le_bytes(word)).wrapping_mul(MIX));
    hash & !0xffff_ffff | (chain.len() as u64) << 16
}
