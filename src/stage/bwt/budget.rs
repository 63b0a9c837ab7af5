//! Counts the work of the lazy sort, so that it can be given up in time.

use super::hash::stir;

/// The lazy sort would take longer than the linear one.
#[derive(Debug)]
pub struct OverBudget;

/// The work that the lazy sort may still do, in units of about one item partitioned.
pub struct Budget(usize);

impl Budget {
    #[cfg(any(test, feature = "internals"))]
    pub const UNLIMITED: Self = Self(usize::MAX);
    pub const TEXT_KEY: usize = 3;
    pub const NEAR_KEY: usize = 6;
    pub const FAR_KEY: usize = 20;
    pub const SMALL_GROUP_MEMBER: usize = 8;
    pub const PER_SPLIT: usize = 100;
    /// Real data needs 4 to 12 units per byte. This many take about half of the linear sort's time.
    const PER_BYTE: usize = 18;
    const BYTES_COMPARED_PER_UNIT: usize = 16;

    pub fn for_block(len: usize) -> Self {
        Self(len * Self::PER_BYTE)
    }

    #[inline(always)]
    pub fn spend(&mut self, work: usize) -> Result<(), OverBudget> {
        self.0 = self.0.checked_sub(work).ok_or(OverBudget)?;
        Ok(())
    }

    #[inline(always)]
    pub fn spend_comparing(&mut self, bytes: u32) -> Result<(), OverBudget> {
        self.spend(bytes as usize / Self::BYTES_COMPARED_PER_UNIT)
    }

    /// One item from each third. What is left of the budget stirs the choice, so that regular input does
    /// not meet the same bad pivot again and again.
    #[inline(always)]
    pub fn sample(&self, items: &[u32]) -> [u32; 3] {
        let third = items.len() / 3;
        let fraction = u64::from(stir(self.0 as u32));
        let offset = ((fraction * third as u64) >> 32) as usize;
        [items[offset], items[2 * third - 1 - offset], items[2 * third + offset]]
    }
}
