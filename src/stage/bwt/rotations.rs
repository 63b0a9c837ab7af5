//! Sorts rotations in linear time, by way of a suffix sort.
//!
//! If a text is smaller than all its other rotations, its suffixes order exactly as its rotations do.

use super::sais;
use crate::memory::window;

/// The shortest prefix of which `block` is a whole number of copies.
pub fn root(mut block: &[u8]) -> &[u8] {
    let (mut unfactored, mut prime) = (block.len(), 2);
    while unfactored > 1 {
        if prime > unfactored / prime {
            prime = unfactored;
        }
        while unfactored.is_multiple_of(prime) {
            unfactored /= prime;
            let period = block.len() / prime;
            if block[period..] == block[..block.len() - period] {
                block = &block[..period];
            }
        }
        prime += 1;
    }
    block
}

/// How much scratch [`sort`] needs for a root of this length.
pub fn scratch_len(len: usize) -> usize {
    2 * len + size_of::<u64>()
}

/// Fills `order` with all rotations of `root`, sorted, as positions in its least rotation.
/// Returns where in `root` that starts, and its bytes.
pub fn sort<'a>(root: &[u8], scratch: &'a mut [u8], order: &mut [u32]) -> (usize, &'a [u8]) {
    let doubled = &mut scratch[..scratch_len(root.len())];
    doubled
        .chunks_mut(root.len().max(1))
        .filter(|_| !root.is_empty())
        .for_each(|copy| copy.copy_from_slice(&root[..copy.len()]));
    let turn = least_rotation(doubled, root.len());
    let turned = &doubled[turn..][..root.len()];
    sais::sort_suffixes(turned, 256, order);
    (turn, turned)
}

/// Two candidates are compared at a time. If one loses after `same` equal bytes, so would each of the
/// `same` starts after it. No two rotations of a root are equal, so one always loses.
fn least_rotation(doubled: &[u8], len: usize) -> usize {
    let word = |at: usize| u64::from_be_bytes(*window(doubled, at));
    let (mut best, mut rival) = (0, 1);
    while rival < len {
        let mut same = 0;
        while word(best + same) == word(rival + same) {
            same += size_of::<u64>();
        }
        let (ours, theirs) = (word(best + same), word(rival + same));
        same += (ours ^ theirs).leading_zeros() as usize / 8;
        if ours < theirs {
            rival += same + 1;
        } else {
            best = rival.max(best + same + 1);
            rival = best + 1;
        }
    }
    best
}
