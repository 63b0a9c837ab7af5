//! Finds where cutting a slice into several blocks makes it smaller.
//!
//! A statistic of the bytes proposes each cut, and compressing both sides decides.

use std::ops::Range;

use crate::stage::rle1;

/// Cuts fall on multiples of about this.
const CELL: usize = 2048;
/// Nothing shorter is cut: the tables of one more block would eat the gain.
const SHORTEST: usize = 8 * CELL;
/// Each level of cuts costs at most one more quick compression of the slice.
const MAX_DEPTH: usize = 7;
/// A cut that loses can lead to ones that win. It is followed up, once, if it loses under one part in this many.
const TOLERANCE: u64 = 100;

/// A stretch of the slice, and its size in bits as one block.
#[derive(Clone)]
struct Piece {
    bytes: Range<usize>,
    bits: u64,
}

struct Cutter<'a, F> {
    packed: &'a [u8],
    /// For each cell, how often each byte occurs before it.
    counts: Vec<[u32; 256]>,
    measure: F,
}

/// Divides `packed` into blocks. `measure` gives the size in bits of one; theirs add up to no more than the whole's.
pub fn choose(packed: &[u8], measure: impl FnMut(&[u8]) -> u64) -> Vec<Range<usize>> {
    let mut counts = vec![[0; 256]];
    for cell in packed.chunks(CELL) {
        let mut sums = counts[counts.len() - 1];
        cell.iter().for_each(|&byte| sums[usize::from(byte)] += 1);
        counts.push(sums);
    }
    let mut cutter = Cutter { packed, counts, measure };
    let whole = cutter.piece(0..packed.len());
    let pieces = cutter.divide(whole, MAX_DEPTH, true);
    cutter.rejoin(pieces).into_iter().map(|piece| piece.bytes).collect()
}

impl<F: FnMut(&[u8]) -> u64> Cutter<'_, F> {
    fn piece(&mut self, bytes: Range<usize>) -> Piece {
        Piece { bits: (self.measure)(&self.packed[bytes.clone()]), bytes }
    }

    fn divide(&mut self, whole: Piece, depth: usize, may_lose: bool) -> Vec<Piece> {
        let Some(cut) = self.propose(&whole.bytes).filter(|_| depth > 0) else { return vec![whole] };
        let sides = [self.piece(whole.bytes.start..cut), self.piece(cut..whole.bytes.end)];
        let loss = (sides[0].bits + sides[1].bits).saturating_sub(whole.bits);
        if loss > if may_lose { whole.bits / TOLERANCE } else { 0 } {
            return vec![whole];
        }
        let pieces = sides.map(|side| self.divide(side, depth - 1, loss == 0)).concat();
        if pieces.iter().map(|piece| piece.bits).sum::<u64>() < whole.bits { pieces } else { vec![whole] }
    }

    /// Undoes cuts that were only a way to better ones.
    fn rejoin(&mut self, pieces: Vec<Piece>) -> Vec<Piece> {
        if pieces.len() <= 2 {
            return pieces;
        }
        let mut kept: Vec<Piece> = Vec::new();
        for piece in pieces {
            let last = kept.last_mut().map(|last| (self.piece(last.bytes.start..piece.bytes.end), last));
            match last {
                Some((joined, last)) if joined.bits <= last.bits + piece.bits => *last = joined,
                _ => kept.push(piece),
            }
        }
        kept
    }

    /// The place at which the bytes before and after are most unlike.
    fn propose(&self, bytes: &Range<usize>) -> Option<usize> {
        let (first, last) = (bytes.start / CELL, bytes.end.div_ceil(CELL));
        let margin = ((last - first) / 32).max(2);
        let cost = |&cell: &usize| self.entropy(first, cell) + self.entropy(cell, last);
        let cell = (first + margin..last.saturating_sub(margin))
            .filter(|_| bytes.len() >= SHORTEST)
            .min_by_key(cost)?;
        (cell * CELL..(cell + 1) * CELL).find(|&at| rle1::can_cut(self.packed, at))
    }

    /// The bits that these cells take if each byte is coded on its own, times 65536.
    fn entropy(&self, from: usize, to: usize) -> u64 {
        let counts = self.counts[to].iter().zip(&self.counts[from]).map(|(to, from)| to - from);
        weighted_log(counts.clone().sum()).saturating_sub(counts.map(weighted_log).sum())
    }
}

/// About `65536 * count * log2(count)`, in integers so that every machine cuts alike.
fn weighted_log(count: u32) -> u64 {
    /// log2(1 + x) is within 0.008 of x + BULGE * x * (1 - x), in units of 1/65536.
    const BULGE: u64 = 22_713;
    let (count, whole) = (u64::from(count), (count | 1).ilog2());
    let fraction = (count << 16 >> whole) & 0xffff;
    count * ((u64::from(whole) << 16) + fraction + ((BULGE * fraction * (65536 - fraction)) >> 32))
}
