//! Sorts each bucket by three-way quicksort, and drops every part whose members are interchangeable.

use std::ops::Range;

use super::Scratch;
use super::anchors::{Bucket, Entry, Rows};
use super::keys::Keys;
use super::small_groups::{self, SmallGroups};
use super::tags::{Tagger, UNIQUE};
use super::text::Text;
use crate::memory::{Pages, window};
use crate::simd::{Kernels, Spill, Split, outlined};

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
    const PER_SPLIT: usize = 100;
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
        let offset = ((u64::from((self.0 as u32).wrapping_mul(0x9e37_79b9)) * third as u64) >> 32) as usize;
        [items[offset], items[2 * third - 1 - offset], items[2 * third + offset]]
    }
}

/// Rows whose rotations agree before `depth`.
#[derive(Clone, Copy)]
struct Group {
    start: u32,
    len: u32,
    depth: u32,
    /// The keys that were loaded at that depth, if any.
    keys: Option<Keys>,
}

impl Group {
    #[inline(always)]
    fn rows(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

#[derive(Default)]
pub struct GroupSorter {
    tagger: Pages<Tagger>,
    large: Vec<Group>,
    small: SmallGroups,
}

impl GroupSorter {
    /// Tags the anchors and puts them in order, but for the order among interchangeable ones.
    #[inline(always)]
    pub fn sort(
        &mut self,
        kernels: impl Kernels,
        text: Text,
        buckets: &[Bucket],
        rows: &mut Rows,
        scratch: [&mut Scratch; 2],
        mut budget: Budget,
    ) -> Result<(), OverBudget> {
        self.tagger.start_block();
        self.large.clear();
        self.small.clear();
        // The longest bucket decides how far apart these lie, which spares small blocks many pages.
        let room = buckets.iter().map(|bucket| bucket.rows().len()).max().unwrap_or(0) + Spill::SLACK;
        let [(keys, equal_values), (greater_keys, greater_values)] =
            scratch.map(|words| words.split_at_mut(room));
        let mut spill = Spill { equal_values, greater_keys, greater_values };

        for bucket in buckets {
            let (start, len) = (bucket.rows().start as u32, bucket.rows().len() as u32);
            outlined!(kernels, self.tagger.tag(text, &mut rows[bucket.rows()]));
            self.schedule(rows, Group { start, len, depth: 2, keys: None });
            while let Some(group) = self.large.pop() {
                let keys = &mut keys[(group.start - start) as usize..][..group.len as usize];
                self.split(kernels, text, group, rows, keys, &mut spill, &mut budget)?;
            }
            if self.small.is_crowded() {
                self.small.sort(kernels, text, rows, &mut budget)?;
            }
        }
        self.small.sort(kernels, text, rows, &mut budget)
    }

    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "they are borrowed from different owners")]
    fn split(
        &mut self,
        kernels: impl Kernels,
        text: Text,
        group: Group,
        rows: &mut Rows,
        keys: &mut [u32],
        spill: &mut Spill,
        budget: &mut Budget,
    ) -> Result<(), OverBudget> {
        let members = &mut rows[group.rows()];
        let kind = match group.keys {
            Some(kind) => kind,
            None => Keys::load(kernels, text, members, group.depth, keys, budget)?,
        };
        budget.spend(keys.len() + Budget::PER_SPLIT)?;
        let [a, b, c] = budget.sample(keys);
        let pivot = a.max(b).min(a.min(b).max(c));
        let Split { less, equal, greater } = kernels.partition(keys, members, pivot, spill);
        members[less..][..equal].copy_from_slice(&spill.equal_values[..equal]);
        members[less + equal..].copy_from_slice(&spill.greater_values[..greater]);
        keys[less + equal..].copy_from_slice(&spill.greater_keys[..greater]);

        let part = |offset: usize, len: usize| Group {
            start: group.start + offset as u32,
            len: len as u32,
            depth: group.depth,
            keys: Some(kind),
        };
        self.schedule(rows, part(less + equal, greater));
        self.schedule(
            rows,
            Group { depth: kind.depth_after(pivot, group.depth), keys: None, ..part(less, equal) },
        );
        self.schedule(rows, part(0, less));
        Ok(())
    }

    #[inline(always)]
    fn schedule(&mut self, rows: &Rows, group: Group) {
        if group.len < 2 || is_settled(rows, group.rows()) {
            return;
        }
        if group.len as usize <= small_groups::MAX_LEN {
            self.small.push(group.start, group.len, group.depth);
        } else {
            self.large.push(group);
        }
    }
}

/// Whether all members have one tag.
#[inline(always)]
fn is_settled(rows: &Rows, members: Range<usize>) -> bool {
    const LANES: usize = 16;
    let first = rows[members.start];
    let mixed = |at: usize| {
        let left = (members.end - at) as i32;
        let mut differences = 0;
        for (lane, &entry) in window::<LANES, _>(rows, at).iter().enumerate() {
            differences |= if (lane as i32) < left { entry ^ first } else { 0 };
        }
        Entry(differences).label() != 0
    };
    let mut at = members.start;
    while !mixed(at) {
        at += LANES;
        if at >= members.end {
            return Entry(first).label() != UNIQUE;
        }
    }
    false
}
