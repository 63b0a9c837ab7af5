//! Cuts the path through the links into *segments*.
//!
//! A shuffle gives every row another number, and the rows with the lowest numbers each start a segment. So a
//! walk can tell a start by arithmetic alone, for many rows at once, and the table needs no marks.

use crate::simd::Octet;
use crate::stage::bwt::hash::{stir, top_bits};

/// The shuffle multiplies, modulo a power of two that is no less than the number of rows.
#[derive(Clone, Copy)]
pub struct Cuts {
    /// How many bits of a word a number leaves free.
    spare_bits: u32,
    /// Stirs the shuffle, so that no input can be made to have one long segment. The output does not depend on it.
    salt: u32,
    /// The modulus divided by the golden ratio, whose multiples spread evenly. It is odd, and so has an inverse.
    factor: u32,
    inverse: u32,
    /// Added last, to give the origin the number 0.
    offset: u32,
    /// The rows with a lower number are starts.
    count: u32,
}

impl Cuts {
    /// Cuts a block of so many `rows`, at the origin and about every `segment_len` rows. There are more rows than that.
    pub fn new(rows: u32, origin: u32, segment_len: u32) -> Self {
        let modulus = rows.next_power_of_two();
        let spare_bits = u32::BITS - modulus.ilog2();
        // The system places the stack at random. Tests must repeat.
        let secret = if cfg!(any(test, fuzzing)) { 0 } else { (&raw const origin).addr() as u64 };
        let salt = top_bits(secret ^ u64::from(origin), modulus as usize) as u32;
        let factor = stir(1) >> spare_bits | 1;
        let offset = (origin ^ salt).wrapping_mul(factor).wrapping_neg();
        Self { spare_bits, salt, factor, inverse: inverse_of(factor), offset, count: modulus / segment_len }
    }

    /// How many numbers there are for segments. Some belong to rows beyond the block.
    #[inline(always)]
    pub fn count(self) -> u32 {
        self.count
    }

    #[inline(always)]
    pub fn number(self, row: u32) -> u32 {
        self.reduced((row ^ self.salt).wrapping_mul(self.factor).wrapping_add(self.offset))
    }

    /// The row that has `number`.
    #[inline(always)]
    pub fn row(self, number: u32) -> u32 {
        self.reduced(number.wrapping_sub(self.offset).wrapping_mul(self.inverse) ^ self.salt)
    }

    /// The numbers of eight rows in the top bits of their words, each above `mark`, which is below 4096.
    #[inline(always)]
    pub fn marked_numbers<T: Octet>(self, rows: T, mark: u32) -> T {
        let spread = (rows ^ rows.filled(self.salt)) * rows.filled(self.factor << self.spare_bits);
        spread + rows.filled(self.offset << self.spare_bits | mark)
    }

    /// How far those numbers are from the bottom of their words.
    #[inline(always)]
    pub fn spare_bits(self) -> u32 {
        self.spare_bits
    }

    #[inline(always)]
    fn reduced(self, number: u32) -> u32 {
        number & u32::MAX >> self.spare_bits
    }
}

/// The inverse of an odd number modulo 2^32, by Newton's method. It starts with three right bits, and doubles them.
fn inverse_of(odd: u32) -> u32 {
    (0..4).fold(odd, |inverse, _| inverse.wrapping_mul(2_u32.wrapping_sub(odd.wrapping_mul(inverse))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_rows_give_each_other_and_the_origin_comes_first() {
        for (rows, origin) in [(256, 0), (257, 256), (9000, 4711), (900_000, 899_999)] {
            let cuts = Cuts::new(rows, origin, 64);
            assert_eq!(cuts.number(origin), 0);
            assert!((0..rows).all(|row| cuts.row(cuts.number(row)) == row));
        }
    }
}
