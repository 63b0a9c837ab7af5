//! A set of rows that is made of ranges which do not overlap.

use std::ops::Range;

/// A bit marks each row at which the set starts or stops, so a range of any length takes two flips to insert.
#[derive(Default)]
pub struct RowSet {
    edges: Vec<u64>,
    len: u32,
}

impl RowSet {
    /// Makes it an empty set of the first so many `rows`.
    pub fn clear(&mut self, rows: u32) {
        self.edges.clear();
        self.edges.resize((rows / u64::BITS) as usize + 1, 0);
        self.len = 0;
    }

    pub fn len(&self) -> u32 {
        self.len
    }

    #[inline(always)]
    pub fn insert(&mut self, rows: Range<u32>) {
        for row in [rows.start, rows.end] {
            self.edges[(row / u64::BITS) as usize] ^= 1 << (row % u64::BITS);
        }
        self.len += rows.end - rows.start;
    }

    /// Prepares for [`Self::contains`], by starting the set again in each word that it reaches into.
    #[inline(always)]
    pub fn finish(&mut self) {
        let mut is_inside = 0;
        for edges in &mut self.edges {
            let flips = u64::from(edges.count_ones() % 2);
            *edges ^= is_inside;
            is_inside ^= flips;
        }
    }

    #[inline(always)]
    pub fn contains(&self, row: u32) -> bool {
        let edges_so_far = self.edges[(row / u64::BITS) as usize] << (!row % u64::BITS);
        edges_so_far.count_ones() % 2 == 1
    }
}
