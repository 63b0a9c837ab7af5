//! Selectors are move-to-front coded, and each rank is written in unary: that many ones and a zero.

use crate::format::MAX_TABLES;

/// The tables, most recently selected first, four bits each.
#[derive(Clone, Copy)]
pub struct Recent(u32);

impl Default for Recent {
    fn default() -> Self {
        Self(0x54_3210)
    }
}

impl Recent {
    /// Selects the table at `rank`, and returns it.
    #[inline]
    pub fn take(&mut self, rank: u32) -> u8 {
        let table = self.0 >> (4 * rank) & 0xf;
        let moved = (0x10 << (4 * rank)) - 1;
        self.0 = self.0 & !moved | (self.0 << 4 | table) & moved;
        table as u8
    }

    #[inline]
    pub fn rank(self, table: u8) -> u32 {
        debug_assert!(usize::from(table) < MAX_TABLES);
        // The table's digit becomes zero, and the lowest zero digit is the first to borrow.
        let others = self.0 ^ (u32::from(table) * 0x11_1111);
        (others.wrapping_sub(0x11_1111) & !others & 0x88_8888).trailing_zeros() / 4
    }

    /// Selects `table`, and returns the rank it had.
    #[inline]
    pub fn select(&mut self, table: u8) -> u32 {
        let rank = self.rank(table);
        self.take(rank);
        rank
    }
}
