//! Names the chains of a bucket. Anchors with the same chain produce the same output, so they are
//! interchangeable, and a group of them needs no sorting.

use super::anchors::Entry;
use super::text::Text;

/// The tag of an anchor that is interchangeable with no other. Always safe, but slower to sort.
pub const UNIQUE: u32 = 0;

const SLOTS: usize = Entry::MAX_LABEL as usize + 1;
/// A small bucket uses this many slots per anchor, so that it stays within a few cache lines.
const SLOTS_PER_ANCHOR: usize = 32;
/// How many slots to try before settling for [`UNIQUE`].
const PROBES: usize = 8;
/// The longest chain that is its own name.
const SHORT: u32 = 8;
/// 2^64 divided by the golden ratio: multiplying by it mixes well into the top bits.
const MIX: u64 = 0x9e37_79b9_7f4a_7c15;

/// Whether two entries may swap places.
#[inline(always)]
pub fn interchangeable(a: u32, b: u32) -> bool {
    (Entry(a).label() == Entry(b).label()) & (Entry(a).label() != UNIQUE)
}

/// A hash table from chains to tags; a tag is the number of a slot.
pub struct Tagger {
    names: [u64; SLOTS],
    /// One more than the last row that used each slot. A slot last used in an earlier bucket is free.
    users: [u32; SLOTS],
}

impl Default for Tagger {
    fn default() -> Self {
        Self { names: [0; SLOTS], users: [0; SLOTS] }
    }
}

impl Tagger {
    pub fn start_block(&mut self) {
        self.users.fill(0);
    }

    /// Turns the chain lengths of a bucket into tags. `start` is its first row; buckets come in order.
    #[inline(always)]
    pub fn tag(&mut self, text: Text, bucket: &mut [u32], start: u32) {
        let mask = (bucket.len() * SLOTS_PER_ANCHOR).next_power_of_two().min(SLOTS) - 1;
        for i in 0..bucket.len() {
            let entry = Entry(bucket[i]);
            let name = short_name(text, entry);
            let mut slot = home(name) & mask;
            let available = (self.users[slot] <= start) | (self.names[slot] == name);
            if available & (entry.label() <= SHORT) & (slot != UNIQUE as usize) {
                self.names[slot] = name;
            } else {
                slot = self.search(text, entry, bucket, start, mask);
            }
            self.users[slot] = start + i as u32 + 1;
            bucket[i] = Entry::new(entry.position(), slot as u32).0;
        }
    }

    #[cold]
    fn search(&mut self, text: Text, entry: Entry, bucket: &[u32], start: u32, mask: usize) -> usize {
        let len = entry.label();
        if len == Entry::MAX_LABEL {
            return UNIQUE as usize;
        }
        let chain = text.preceding(entry.position(), len);
        let name = if len <= SHORT { short_name(text, entry) } else { long_name(chain) };
        for slot in
            (home(name)..).take(PROBES).map(|slot| slot & mask).filter(|&slot| slot != UNIQUE as usize)
        {
            let Some(user) = self.users[slot].checked_sub(start + 1) else {
                self.names[slot] = name;
                return slot;
            };
            let user = Entry(bucket[user as usize]).position();
            if self.names[slot] == name && (len <= SHORT || text.preceding(user, len) == chain) {
                return slot;
            }
        }
        UNIQUE as usize
    }
}

#[inline(always)]
fn home(name: u64) -> usize {
    (name.wrapping_mul(MIX) >> (64 - SLOTS.ilog2())) as usize
}

/// The chain, padded in front with 0xFF. No chain starts with 0xFF, since it starts with a rise.
#[inline(always)]
fn short_name(text: Text, entry: Entry) -> u64 {
    let padding = (u64::MAX >> 8).wrapping_shr(entry.label().wrapping_sub(1).wrapping_mul(8));
    u64::from_le_bytes(*text.behind(entry.0)) | padding
}

/// A hash and the length of the chain, after two zero bytes, with which no short name starts.
fn long_name(chain: &[u8]) -> u64 {
    let words = chain.as_chunks::<8>().0.iter().chain(chain.last_chunk());
    let hash =
        words.fold(0_u64, |hash, &word| (hash.rotate_left(32) ^ u64::from_le_bytes(word)).wrapping_mul(MIX));
    hash & !0xffff_ffff | (chain.len() as u64) << 16
}
