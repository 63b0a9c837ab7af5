//! Kernels in plain Rust, for any processor. They also define what the others must compute.

use super::{Kernels, MtfList, Spill, Split};
use crate::memory::{window, window_mut};

/// No instructions beyond the target's baseline.
#[derive(Clone, Copy, Debug)]
pub struct Portable;

impl Kernels for Portable {
    type List = List;

    #[inline(never)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn equal_mask(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        mask_where(a, b, |a, b| a == b)
    }

    #[inline(always)]
    fn less_mask(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        mask_where(a, b, |a, b| a < b)
    }

    #[inline(always)]
    fn common_prefix(self, a: &[u8; 32], b: &[u8; 32]) -> usize {
        for at in [0, 16] {
            let difference = u128::from_le_bytes(*window(a, at)) ^ u128::from_le_bytes(*window(b, at));
            if difference != 0 {
                return at + difference.trailing_zeros() as usize / 8;
            }
        }
        32
    }

    #[inline(always)]
    fn partition(self, keys: &mut [u32], values: &mut [u32], pivot: u32, spill: &mut Spill) -> Split {
        assert!(keys.len() == values.len() && spill.holds(keys.len()));
        finish_partition(keys, values, pivot, spill, Split::default())
    }

    #[inline(always)]
    fn prefetch<T>(self, _: &T) {}

    #[inline(always)]
    fn list(self, order: &[u8; 256]) -> List {
        List { head: u128::from_le_bytes(*window(order, 0)), tail: *window(order, HEAD) }
    }
}

#[inline(always)]
fn mask_where(a: &[u8; 64], b: &[u8; 64], test: impl Fn(u8, u8) -> bool) -> u64 {
    /// Multiplying by this gathers the low bits of eight bytes in the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0; 64];
    for i in 0..64 {
        flags[i] = u8::from(test(a[i], b[i]));
    }
    let mut mask = 0;
    for (i, &word) in flags.as_chunks().0.iter().enumerate() {
        mask |= u64::from_le_bytes(word).wrapping_mul(GATHER) >> 56 << (8 * i);
    }
    mask
}

/// Partitions the items that `split` does not count yet. Each is stored in all three places and counted
/// in one, which is faster than a branch that cannot be predicted.
#[inline(always)]
pub(super) fn finish_partition(
    keys: &mut [u32],
    values: &mut [u32],
    pivot: u32,
    spill: &mut Spill,
    split: Split,
) -> Split {
    let Split { mut less, mut equal, mut greater } = split;
    let len = keys.len();
    let (values, equal_values) = (&mut values[..len], &mut spill.equal_values[..len]);
    let (greater_keys, greater_values) = (&mut spill.greater_keys[..len], &mut spill.greater_values[..len]);
    for i in less + equal + greater..len {
        let (key, value) = (keys[i], values[i]);
        (keys[less], values[less]) = (key, value);
        equal_values[equal] = value;
        (greater_keys[greater], greater_values[greater]) = (key, value);
        less += usize::from(key < pivot);
        equal += usize::from(key == pivot);
        greater += usize::from(key > pivot);
    }
    Split { less, equal, greater }
}

const HEAD: usize = 16;

/// The first 16 bytes live in registers.
pub struct List {
    head: u128,
    tail: [u8; 256 - HEAD],
}

/// For each rank, the bits of the head up to and including it.
static UP_TO: [u128; HEAD] = {
    let mut masks = [0; HEAD];
    let mut rank = 0;
    while rank < HEAD {
        masks[rank] = u128::MAX >> (8 * (HEAD - 1 - rank));
        rank += 1;
    }
    masks
};

impl MtfList for List {
    #[inline(always)]
    fn take(&mut self, rank: u8) -> u8 {
        let rank = usize::from(rank);
        if rank < HEAD {
            let half = if rank < 8 { self.head as u64 } else { (self.head >> 64) as u64 };
            let byte = (half >> (rank % 8 * 8)) as u8;
            self.head ^= (self.head ^ (self.head << 8 | u128::from(byte))) & UP_TO[rank];
            byte
        } else {
            let byte = self.tail[rank - HEAD];
            self.tail.copy_within(..rank - HEAD, 1);
            *window_mut(&mut self.tail, 0) = [(self.head >> 120) as u8];
            self.head = self.head << 8 | u128::from(byte);
            byte
        }
    }
}
