//! Cuts the path through the links into *segments*.
//!
//! A shuffle gives every row another number, and the rows with the lowest numbers each start a segment. So a
//! walk can tell a start by arithmetic alone, for many rows at once, and the table needs no marks.

use crate::simd::Octet;
use crate::stage::bwt::hash::top_bits;
use crate::stage::bwt::{POSITION_BITS, POSITION_MASK};

/// About 2^20 divided by the golden ratio, whose multiples spread evenly, and its inverse modulo 2^20.
const SPREAD: u32 = 648_055;
const UNSPREAD: u32 = 255_559;
const _: () = assert!(SPREAD.wrapping_mul(UNSPREAD) & POSITION_MASK == 1);

/// The bits of a word that a row's number leaves free.
pub const SPARE_BITS: u32 = u32::BITS - POSITION_BITS;

#[derive(Clone, Copy)]
pub struct Cuts {
    /// Stirs the shuffle, so that no input can be made to have one long segment. The output does not depend on it.
    salt: u32,
    /// Added last, to give the origin the number 0.
    offset: u32,
    /// The rows with a lower number are starts. The origin has the number 0.
    count: u32,
}

impl Cuts {
    /// Cuts about every `segment_len` rows.
    pub fn new(origin: u32, segment_len: u32) -> Self {
        // The system places the stack at random. Tests must repeat.
        let secret = if cfg!(any(test, fuzzing)) { 0 } else { (&raw const origin).addr() as u64 };
        let salt = top_bits(secret ^ u64::from(origin), 1 << POSITION_BITS) as u32;
        let offset = (origin ^ salt).wrapping_mul(SPREAD).wrapping_neg();
        Self { salt, offset, count: (1 << POSITION_BITS) / segment_len }
    }

    /// How many numbers there are for segments. Some belong to rows beyond the block.
    #[inline(always)]
    pub fn count(self) -> u32 {
        self.count
    }

    #[inline(always)]
    pub fn number(self, row: u32) -> u32 {
        (row ^ self.salt).wrapping_mul(SPREAD).wrapping_add(self.offset) & POSITION_MASK
    }

    /// The numbers of eight rows, each above `mark`, which fits in [`SPARE_BITS`].
    #[inline(always)]
    pub fn marked_numbers<T: Octet>(self, rows: T, mark: u32) -> T {
        let spread = (rows ^ rows.filled(self.salt)) * rows.filled(SPREAD << SPARE_BITS);
        spread + rows.filled(self.offset << SPARE_BITS | mark)
    }

    /// The row that has `number`.
    #[inline(always)]
    pub fn row(self, number: u32) -> u32 {
        (number.wrapping_sub(self.offset).wrapping_mul(UNSPREAD) ^ self.salt) & POSITION_MASK
    }
}
