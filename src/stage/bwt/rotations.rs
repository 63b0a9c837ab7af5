//! Sorts rotations in linear time, by way of a suffix sort.
//!
//! If a text is smaller than all its other rotations, its suffixes order exactly as its rotations do.

use super::sais;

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

/// Fills `turned` with the least rotation of `root`, and `order` with the positions in `turned` of all
/// rotations, sorted. Returns where in `root` that least rotation starts.
pub fn sort(root: &[u8], turned: &mut [u8], order: &mut [u32]) -> usize {
    let turn = least_rotation(root);
    let (head, tail) = turned.split_at_mut(root.len() - turn);
    head.copy_from_slice(&root[turn..]);
    tail.copy_from_slice(&root[..turn]);
    sais::sort_suffixes(turned, 256, order);
    turn
}

/// Two candidates are compared at a time. If one loses after `same` equal bytes, so would each of the
/// `same` starts after it.
fn least_rotation(root: &[u8]) -> usize {
    let at = |i: usize| root[if i < root.len() { i } else { i - root.len() }];
    let (mut best, mut rival, mut same) = (0, 1, 0);
    while rival < root.len() && same < root.len() {
        match at(best + same).cmp(&at(rival + same)) {
            std::cmp::Ordering::Equal => same += 1,
            std::cmp::Ordering::Less => (rival, same) = (rival + same + 1, 0),
            std::cmp::Ordering::Greater => {
                best = rival.max(best + same + 1);
                (rival, same) = (best + 1, 0);
            }
        }
    }
    best
}
