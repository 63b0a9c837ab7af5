//! Sorts groups of a few members, without a branch that depends on the text.
//!
//! Groups wait in one queue per size, so that every loop runs as often as it did for the group before.
//! Each round skips what all members share, so it is sure to split the group, and the ties it leaves go
//! to queues of smaller sizes.

use super::anchors::Rows;
use super::groups::{Budget, OverBudget};
use super::tags::interchangeable;
use super::text::Text;
use crate::memory::{window, window_mut};
use crate::simd::{Kernels, outlined};

pub const MAX_LEN: usize = 32;
/// So many groups make long runs of each size, while their text is still likely to be cached.
const CROWD: usize = 1024;

#[derive(Clone, Copy)]
struct Waiting {
    start: u32,
    depth: u32,
}

/// A sorted group whose ties are still to be queued. Bit `i` of the masks stands for its `i`th row.
#[derive(Clone, Copy, Default)]
struct Ties {
    start: u32,
    depth: u32,
    /// The rows that have another key than the row before.
    firsts: u32,
    /// The rows that tie with the row before, and are not interchangeable with it.
    open: u32,
}

#[derive(Default)]
pub struct SmallGroups {
    /// The queue at index `i` holds groups of `i + 1` members.
    queues: [Vec<Waiting>; MAX_LEN],
    pushed: usize,
    ties: Vec<Ties>,
}

impl SmallGroups {
    pub fn clear(&mut self) {
        self.queues.iter_mut().for_each(Vec::clear);
        self.pushed = 0;
    }

    #[inline(always)]
    pub fn push(&mut self, start: u32, len: u32, depth: u32) {
        self.queues[len as usize - 1].push(Waiting { start, depth });
        self.pushed += 1;
    }

    pub fn is_crowded(&self) -> bool {
        self.pushed >= CROWD
    }

    /// Sorts all waiting groups.
    #[inline(always)]
    pub fn sort(
        &mut self,
        kernels: impl Kernels,
        text: Text,
        rows: &mut Rows,
        budget: &mut Budget,
    ) -> Result<(), OverBudget> {
        for len in (3..=MAX_LEN).rev() {
            let (smaller, [queue, ..]) = self.queues.split_at_mut(len - 1) else { unreachable!() };
            budget.spend(queue.len() * len * 2 * Budget::KEY)?;
            self.ties.resize(self.ties.len().max(queue.len()), Ties::default());
            let ties = &mut self.ties[..queue.len()];
            let tied = match len {
                ..=4 => outlined!(kernels, sort_all::<4>(kernels, text, rows, len, queue, ties, budget)),
                5..=8 => outlined!(kernels, sort_all::<8>(kernels, text, rows, len, queue, ties, budget)),
                9..=16 => outlined!(kernels, sort_all::<16>(kernels, text, rows, len, queue, ties, budget)),
                _ => outlined!(kernels, sort_all::<32>(kernels, text, rows, len, queue, ties, budget)),
            }?;
            outlined!(kernels, queue_ties(&ties[..tied], len, smaller));
        }
        outlined!(kernels, sort_pairs(kernels, text, rows, &self.queues[1], budget))?;
        self.clear();
        Ok(())
    }
}

/// Sorts groups of `len` members, at most `LANES`, by one key. Returns how many have open ties.
#[inline(always)]
fn sort_all<const LANES: usize>(
    kernels: impl Kernels,
    text: Text,
    rows: &mut Rows,
    len: usize,
    queue: &[Waiting],
    ties: &mut [Ties],
    budget: &mut Budget,
) -> Result<usize, OverBudget> {
    assert!(len <= LANES);
    let mut tied = 0;
    for &Waiting { start, mut depth } in queue {
        let members: [u32; LANES] = *window(rows, start as usize);
        loop {
            let same = shared(kernels, text, &members[..len], depth);
            depth += same;
            if same < 32 {
                break;
            }
            budget.spend_comparing(32 * len as u32)?;
        }

        // Each member's place is the number of smaller keys. Signed, because SSE2 compares only those.
        let mut keys = [0; LANES];
        for i in 0..len {
            keys[i] = (text.key(members[i], depth) ^ 1 << 31) as i32;
        }
        let mut places = [0_u32; LANES];
        for &other in &keys[..len] {
            for i in 0..LANES {
                places[i] += u32::from(other < keys[i]);
            }
        }

        let sorted: &mut [u32; LANES] = window_mut(rows, start as usize);
        let (mut free, mut firsts) = (u32::MAX, 0);
        for i in 0..len {
            let first = 1_u32.wrapping_shl(places[i]);
            let row = (free & first.wrapping_neg()).trailing_zeros();
            sorted[row as usize % LANES] = members[i];
            free ^= 1_u32.wrapping_shl(row);
            firsts |= first;
        }
        let mut open = 0;
        for i in (1..len).rev() {
            open = (open | u32::from(!interchangeable(sorted[i - 1], sorted[i]))) << 1;
        }
        open &= !firsts;
        ties[tied] = Ties { start, depth: depth + 4, firsts, open };
        tied += usize::from(open != 0);
    }
    Ok(tied)
}

/// How many of the 32 bytes at `depth` all members share.
#[inline(always)]
fn shared(kernels: impl Kernels, text: Text, members: &[u32], depth: u32) -> u32 {
    let first: &[u8; 32] = text.at(members[0], depth);
    let mut differences = [0; 32];
    for &member in &members[1..] {
        let bytes: &[u8; 32] = text.at(member, depth);
        for i in 0..32 {
            differences[i] |= first[i] ^ bytes[i];
        }
    }
    kernels.common_prefix(&differences, &[0; 32]) as u32
}

#[inline(always)]
fn queue_ties(ties: &[Ties], len: usize, queues: &mut [Vec<Waiting>]) {
    for ties in ties {
        let bounds = u64::from(ties.firsts) | 1 << len;
        let mut open = u64::from(ties.open);
        while open != 0 {
            let before = open ^ (open - 1);
            let (first, end) = ((bounds & before).ilog2(), (bounds & !before).trailing_zeros());
            queues[(end - first - 1) as usize].push(Waiting { start: ties.start + first, depth: ties.depth });
            open &= u64::MAX << end;
        }
    }
}

#[inline(always)]
fn sort_pairs(
    kernels: impl Kernels,
    text: Text,
    rows: &mut Rows,
    queue: &[Waiting],
    budget: &mut Budget,
) -> Result<(), OverBudget> {
    for &Waiting { start, depth } in queue {
        let pair: &mut [u32; 2] = window_mut(rows, start as usize);
        let [a, b] = *pair;
        let parting = text.mismatch(kernels, a, b, depth);
        let swap = text.at::<1>(a, parting) > text.at::<1>(b, parting);
        (pair[usize::from(swap)], pair[usize::from(!swap)]) = (a, b);
        budget.spend_comparing(parting - depth)?;
    }
    Ok(())
}
