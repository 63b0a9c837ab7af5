//! Finds the anchors and buckets them by their first two bytes.
//!
//! A rotation *rises* if it sorts before the one that starts a byte later, and *falls* otherwise. An
//! *anchor* rises and is followed by a fall. Its *chain* is the bytes back to the previous anchor.
//!
//! ```text
//! m i s s i s s i p p i
//! \ / \ \ / \ \ / \ \ /     anchors at the four i's; the chain of the second is "iss"
//! ```

use std::ops::Range;

use super::text::Text;
use super::{POSITION_BITS, POSITION_MASK, Scratch};
use crate::format::byte_set::ByteSet;
use crate::memory::Pages;
use crate::simd::{Kernels, outlined};

/// One [`Entry`] per anchor. At most every other position is one, which leaves room to read past the end.
pub type Rows = [u32; 1 << (POSITION_BITS - 1)];

/// A position, and twelve bits that each step uses in its own way: the length of an anchor's chain, then
/// its tag, then the number of rotations that the position stands for.
#[derive(Clone, Copy)]
pub struct Entry(pub u32);

impl Entry {
    pub const MAX_LABEL: u32 = u32::MAX >> POSITION_BITS;

    #[inline(always)]
    pub fn new(position: u32, label: u32) -> Self {
        Self(label << POSITION_BITS | position)
    }

    #[inline(always)]
    pub fn position(self) -> u32 {
        self.0 & POSITION_MASK
    }

    #[inline(always)]
    pub fn label(self) -> u32 {
        self.0 >> POSITION_BITS
    }
}

/// The anchors that start with the same two bytes, in order of position.
#[derive(Clone, Copy)]
pub struct Bucket {
    pub bytes: [u8; 2],
    start: u32,
    end: u32,
}

impl Bucket {
    #[inline(always)]
    pub fn rows(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Default)]
pub struct Buckets {
    /// A counter for each pair of bytes. All are zero between blocks.
    counters: Pages<[u32; 1 << 16]>,
    /// A bit for each position that is an anchor.
    marks: Vec<u64>,
    buckets: Vec<Bucket>,
}

impl Buckets {
    /// Fills `rows` with the anchors, labelled with the lengths of their chains, and returns the buckets
    /// that are not empty, ordered by their second byte.
    #[inline(always)]
    pub fn fill(
        &mut self,
        kernels: impl Kernels,
        text: Text,
        used: &ByteSet,
        rows: &mut Rows,
        scratch: &mut Scratch,
    ) -> &[Bucket] {
        let (counters, marks) = (&mut *self.counters, &mut self.marks);
        outlined!(kernels, mark(kernels, text, marks));
        let count = outlined!(kernels, list_and_count(text, marks, scratch, counters));
        // The origin lies in the last chain, so that anchor must find its exact row.
        scratch[count - 1] = Entry::new(text.len() - 1, Entry::MAX_LABEL).0;

        self.buckets.clear();
        let mut start = 0;
        for (i, &second) in used.as_slice().iter().enumerate() {
            for &first in &used.as_slice()[..i] {
                let bytes = [first, second];
                let counter = &mut counters[index(bytes)];
                if *counter > 0 {
                    let end = start + std::mem::replace(counter, start);
                    self.buckets.push(Bucket { bytes, start, end });
                    start = end;
                }
            }
        }
        outlined!(kernels, scatter(text, &scratch[..count], counters, rows));
        self.buckets.iter().for_each(|bucket| counters[index(bucket.bytes)] = 0);
        &self.buckets
    }
}

#[inline(always)]
fn index(bytes: [u8; 2]) -> usize {
    u16::from_le_bytes(bytes).into()
}

#[inline(always)]
fn mark(kernels: impl Kernels, text: Text, marks: &mut Vec<u64>) {
    marks.resize(text.len().div_ceil(64) as usize, 0);
    // The text ends in an anchor, so what follows it counts as falling.
    let (mut inside, mut next_rises) = (u64::MAX >> (text.len().wrapping_neg() % 64), false);
    for (i, anchors) in marks.iter_mut().enumerate().rev() {
        let (bytes, next) = (text.at(i as u32 * 64, 0), text.at(i as u32 * 64, 1));
        let rises = rising(
            kernels.less_mask(bytes, next) & inside,
            kernels.equal_mask(bytes, next) & inside,
            next_rises,
        );
        *anchors = rises & !(rises >> 1 | u64::from(next_rises) << 63);
        (inside, next_rises) = (u64::MAX, rises & 1 == 1);
    }
}

/// Which of 64 positions rise, given which bytes are less than the next one and which equal to it.
/// Where a byte equals the next, the rotation goes the way the next one does.
#[inline(always)]
pub fn rising(less: u64, mut equal: u64, next_rises: bool) -> u64 {
    let mut rises = less | equal & u64::from(next_rises) << 63;
    for distance in [1, 2, 4, 8, 16, 32] {
        rises |= equal & rises >> distance;
        equal &= equal >> distance;
    }
    rises
}

#[inline(always)]
fn list_and_count(text: Text, marks: &[u64], list: &mut Scratch, counters: &mut [u32; 1 << 16]) -> usize {
    let (mut count, mut previous) = (0, u32::MAX);
    for (i, &(mut anchors)) in marks.iter().enumerate() {
        while anchors != 0 {
            let position = i as u32 * 64 + anchors.trailing_zeros();
            anchors &= anchors - 1;
            let chain = position.wrapping_sub(previous).min(Entry::MAX_LABEL);
            list[count % list.len()] = Entry::new(position, chain).0;
            counters[index(*text.at(position, 0))] += 1;
            (count, previous) = (count + 1, position);
        }
    }
    count
}

#[inline(always)]
fn scatter(text: Text, list: &[u32], next_rows: &mut [u32; 1 << 16], rows: &mut Rows) {
    for &entry in list {
        let next = &mut next_rows[index(*text.at(entry, 0))];
        rows[*next as usize % rows.len()] = entry;
        *next += 1;
    }
}
