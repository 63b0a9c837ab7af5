//! Derives the order of all rotations from that of the anchors.
//!
//! Rotations that start with the same byte order as the rotations one position later do. So a sweep over
//! sorted rotations can append the predecessor of each to the queue of its first byte. A sweep downwards
//! places the rising ones, and a sweep upwards the falling ones, while it reads off the last column.
//! Interchangeable neighbours travel as one entry, labelled with their number.

use super::anchors::{Bucket, Entry, Rows};
use super::tags::interchangeable;
use super::text::Text;
use super::{Column, POSITION_MASK, Run, Words};
use crate::simd::{Kernels, outlined};

/// The bytes before this many entries are fetched together, so that their cache misses overlap.
const BATCH: usize = 256;

/// Each byte has a stretch of `entries`. Falling rotations fill it from the front, rising ones from the
/// back, and one spare word in between takes the entries that a sweep stores but does not count.
struct Queues<'a> {
    entries: &'a mut Words,
    starts: [u32; 257],
    falling_ends: [u32; 256],
    rising_starts: [u32; 256],
}

/// Writes the last column to `runs`. `counts` says how often each byte occurs.
#[inline(always)]
pub(super) fn last_column(
    kernels: impl Kernels,
    text: Text,
    counts: &[u32; 256],
    buckets: &[Bucket],
    rows: &Rows,
    entries: &mut Words,
    runs: &mut Words,
) -> Column {
    let mut starts = [0; 257];
    for byte in 0..256 {
        starts[byte + 1] = starts[byte] + counts[byte] + 1;
    }
    let falling_ends = std::array::from_fn(|byte| starts[byte]);
    let rising_starts = std::array::from_fn(|byte| starts[byte + 1]);
    let mut queues = Queues { entries, starts, falling_ends, rising_starts };

    let mut buckets = buckets.iter().rev().peekable();
    for byte in (0..=255).rev() {
        outlined!(kernels, queues.place_rising(text, byte));
        // An anchor goes on with a fall, so it sorts before other rising rotations with its two bytes.
        while let Some(bucket) = buckets.next_if(|bucket| bucket.bytes[1] == byte) {
            outlined!(kernels, queues.place_anchors(bucket.bytes[0], &rows[bucket.rows()]));
        }
    }

    let mut output = Output { runs, column: Column { runs: 0, origin: 0 }, row: 0, last: u32::MAX };
    for byte in 0..=255 {
        let i = usize::from(byte);
        let mut next = queues.starts[i];
        while next < queues.falling_ends[i] {
            let end = queues.falling_ends[i];
            outlined!(kernels, queues.place_falling(text, byte, next, end, &mut output));
            next = end;
        }
        let (start, end) = (queues.rising_starts[i], queues.starts[i + 1]);
        outlined!(kernels, queues.place_falling(text, byte, start, end, &mut output));
    }
    output.column
}

struct Output<'a> {
    runs: &'a mut Words,
    column: Column,
    row: u32,
    last: u32,
}

#[inline(always)]
fn slot(index: u32) -> usize {
    (index & POSITION_MASK) as usize
}

/// The same number of rotations, one position earlier. It is nonsense for position 0, whose predecessor
/// is an anchor and so is never counted.
#[inline(always)]
fn predecessor(entry: u32) -> u32 {
    entry.wrapping_sub(1)
}

#[inline(always)]
fn fetch_previous(text: Text, entries: &[u32], bytes: &mut [u8; BATCH]) {
    for (byte, &entry) in bytes.iter_mut().zip(entries) {
        *byte = *text.previous(entry);
    }
}

impl Queues<'_> {
    /// Puts a sorted bucket in front of the rising queue of `byte`, merging interchangeable neighbours.
    #[inline(always)]
    fn place_anchors(&mut self, byte: u8, bucket: &[u32]) {
        let mut start = self.rising_starts[usize::from(byte)];
        for piece in bucket.rchunks(Entry::MAX_LABEL as usize) {
            let (mut later, mut count) = (0, 0);
            for &anchor in piece.iter().rev() {
                let merges = u32::from(interchangeable(later, anchor));
                count = (count & merges.wrapping_neg()) + 1;
                start = start + merges - 1;
                self.entries[slot(start)] = Entry::new(Entry(anchor).position(), count).0;
                later = anchor;
            }
        }
        self.rising_starts[usize::from(byte)] = start;
    }

    /// Sweeps down the rising queue of `byte`, which may grow meanwhile.
    #[inline(always)]
    fn place_rising(&mut self, text: Text, byte: u8) {
        let mut bytes = [0; BATCH];
        let mut end = self.starts[usize::from(byte) + 1];
        while end > self.rising_starts[usize::from(byte)] {
            let start = self.rising_starts[usize::from(byte)].max(end.saturating_sub(BATCH as u32));
            fetch_previous(text, &self.entries[start as usize..end as usize], &mut bytes);
            for (i, &previous) in bytes[..(end - start) as usize].iter().enumerate().rev() {
                let front = &mut self.rising_starts[usize::from(previous)];
                self.entries[slot(*front - 1)] = predecessor(self.entries[slot(start + i as u32)]);
                *front -= u32::from(previous <= byte);
            }
            end = start;
        }
    }

    /// Sweeps up a part of the queues of `byte`. A predecessor that rises is stored where no one will
    /// look: in the queue of a smaller byte, or behind the sweep.
    #[inline(always)]
    fn place_falling(&mut self, text: Text, byte: u8, start: u32, end: u32, output: &mut Output) {
        let mut bytes = [0; BATCH];
        let (mut runs, mut row, mut last) = (output.column.runs as u32, output.row, output.last);
        for start in (start..end).step_by(BATCH) {
            let len = BATCH.min((end - start) as usize);
            fetch_previous(text, &self.entries[start as usize..][..len], &mut bytes);
            for (i, &previous) in bytes[..len].iter().enumerate() {
                let entry = Entry(self.entries[slot(start + i as u32)]);
                let back = &mut self.falling_ends[usize::from(previous)];
                self.entries[slot(*back)] = predecessor(entry.0);
                *back += u32::from(previous >= byte);

                if entry.position() == text.origin() {
                    std::hint::cold_path();
                    output.column.origin = row;
                }
                row += entry.label();
                runs += u32::from(u32::from(previous) != last);
                last = previous.into();
                output.runs[slot(runs - 1)] = Run::new(previous, row).0;
            }
        }
        (output.column.runs, output.row, output.last) = (runs as usize, row, last);
    }
}
