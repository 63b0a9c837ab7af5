//! Applies the output limit to reads at any offset.

use crate::error::{Error, Result};

pub struct Quota {
    limit: u64,
    produced: u64,
    /// The end of the furthest read.
    reach: u64,
}

impl Quota {
    pub fn new(limit: u64) -> Self {
        Self { limit, produced: 0, reach: 0 }
    }

    /// How many bytes may be read from `position` on. It fails if that is none.
    pub fn left_at(&self, position: u64) -> Result<u64> {
        // While all reads stay below the limit, they cannot yield more different bytes than it allows.
        let below_limit = if self.reach <= self.limit { self.limit.saturating_sub(position) } else { 0 };
        let left = self.limit.saturating_sub(self.produced).max(below_limit);
        if left > 0 { Ok(left) } else { Err(Error::OutputLimit { limit: self.limit }) }
    }

    pub fn spend(&mut self, len: u64, end: u64) {
        self.produced = self.produced.saturating_add(len);
        self.reach = self.reach.max(end);
    }
}
