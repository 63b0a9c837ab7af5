//! Places in compressed data, where blocks start at any bit.

use std::ops::{Add, Sub};

/// The offset of a bit. A plain `u64` offset always counts bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bit(pub u64);

impl Bit {
    pub const START: Self = Self(0);
    /// Beyond any input.
    pub const NEVER: Self = Self(u64::MAX);

    /// The first bit of a byte.
    pub fn of_byte(byte: u64) -> Self {
        Self(byte.saturating_mul(8))
    }

    /// The byte that holds it.
    pub fn byte(self) -> u64 {
        self.0 / 8
    }

    /// How many bytes the bits before it touch.
    pub fn bytes_before(self) -> u64 {
        self.0.div_ceil(8)
    }

    /// So many bits earlier, or the start.
    pub fn back(self, bits: u64) -> Self {
        Self(self.0.saturating_sub(bits))
    }
}

impl Add<u64> for Bit {
    type Output = Self;

    fn add(self, bits: u64) -> Self {
        Self(self.0.saturating_add(bits))
    }
}

/// The number of bits from `earlier` to here, or 0 if it is not earlier.
impl Sub for Bit {
    type Output = u64;

    fn sub(self, earlier: Self) -> u64 {
        self.0.saturating_sub(earlier.0)
    }
}
