//! Undoes the transform by following links from each row to the row of the rotation one byte earlier.
//!
//! One such walk waits for a cache miss at every step. So the path is cut into *segments* at rows spread
//! over the table, many segments are walked in lockstep, and their bytes are joined afterwards.

use super::{HUGE_PAGES_FROM, POSITION_BITS, POSITION_MASK};
use crate::format::MAX_BLOCK;
use crate::memory::{Pages, window_mut};
use crate::simd::{Cpu, Kernels, dispatch, outlined};

/// How many segments are walked at once: about as many misses as a core can have in flight.
const LANES: usize = 32;
/// Each lane's share of `Trails`. It is an odd number of cache lines, so lanes use different cache sets.
const TRAIL: usize = (1 << POSITION_BITS) / LANES - 64;
/// Shorter segments cost more to start and join; longer ones leave lanes idle at the end.
const SEGMENT_LEN: usize = 512;
/// Below this, the table is so near that one walk does as well.
const LOCKSTEP_FROM: usize = 8 * 1024;
/// How many links are stored at once. Most runs are shorter, and so need no loop.
const BURST: usize = 8;

type Links = [u32; 1 << POSITION_BITS];
type Trails = [[u8; TRAIL]; LANES];

/// A row's byte in the low 8 bits, and above them how many earlier rows have the same byte.
/// At the start of a segment there is instead [`Link::SEGMENT`], and the segment's number.
#[derive(Clone, Copy)]
struct Link(u32);

impl Link {
    const SEGMENT: u32 = 1 << 31;
    const ONE_MORE: u32 = 1 << 8;

    #[inline(always)]
    fn byte(self) -> u8 {
        self.0 as u8
    }

    #[inline(always)]
    fn segment(self) -> Option<usize> {
        self.0.checked_sub(Self::SEGMENT).map(|number| number as usize)
    }

    /// The row of the rotation that starts with this row's byte.
    #[inline(always)]
    fn target(self, first_rows: &[u32; 256]) -> usize {
        (((self.0 >> 8) + first_rows[usize::from(self.byte())]) & POSITION_MASK) as usize
    }
}

/// The column has more rows than were allowed.
#[derive(Debug)]
pub struct TooLong;

/// Takes the last column, run by run.
pub struct ColumnWriter<'a> {
    links: &'a mut Links,
    next_links: &'a mut [u32; 256],
    len: usize,
    limit: usize,
}

impl ColumnWriter<'_> {
    #[inline(always)]
    pub fn append(&mut self, byte: u8, count: u32) -> Result<(), TooLong> {
        let (start, end) = (self.len, self.len + count as usize);
        if end > self.limit.min(MAX_BLOCK) {
            return Err(TooLong);
        }
        let next = &mut self.next_links[usize::from(byte)];
        let link = *next;
        *next += count * Link::ONE_MORE;
        let mut burst = std::array::from_fn(|i| link + i as u32 * Link::ONE_MORE);
        *window_mut::<BURST, _>(self.links, start) = burst;
        if count as usize > BURST {
            for at in (start + BURST..end).step_by(BURST) {
                burst = burst.map(|link| link + BURST as u32 * Link::ONE_MORE);
                *window_mut(self.links, at) = burst;
            }
        }
        self.len = end;
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.len
    }
}

#[derive(Clone, Copy)]
struct Segment {
    /// The link of its first row.
    link: Link,
    /// Its bytes lie at `from..to` in the trail of `lane`; it was walked downwards from `to`.
    lane: usize,
    from: usize,
    to: usize,
    /// The row at which the lockstep walk left it: normally the start of another segment.
    stop: usize,
}

/// The inverse transform, with buffers that serve block after block.
pub struct Unsorter {
    links: Pages<Links>,
    trails: Pages<Trails>,
    /// For each byte, the link of its next row.
    next_links: [u32; 256],
    segments: Vec<Segment>,
}

impl Default for Unsorter {
    fn default() -> Self {
        Self { links: Pages::default(), trails: Pages::default(), next_links: [0; 256], segments: Vec::new() }
    }
}

impl Unsorter {
    /// Starts a column of at most `limit` rows. `expected` is a rough guess at how many.
    pub fn column(&mut self, limit: usize, expected: usize) -> ColumnWriter<'_> {
        if expected >= HUGE_PAGES_FROM {
            self.links.prefer_huge();
        }
        self.next_links = std::array::from_fn(|byte| byte as u32);
        ColumnWriter { links: &mut self.links, next_links: &mut self.next_links, len: 0, limit }
    }

    /// Fills `block`, which is as long as the column, from the row `origin`, which is in it.
    /// `used` lists, in order, at least the bytes in the column.
    pub fn restore(&mut self, cpu: Cpu, used: &[u8], origin: usize, block: &mut [u8]) {
        let mut first_rows = [0; 256];
        used.iter().fold(0, |row, &byte| {
            first_rows[usize::from(byte)] = row;
            row + self.next_links[usize::from(byte)] / Link::ONE_MORE
        });
        self.segments.clear();
        if block.len() >= LOCKSTEP_FROM {
            self.cut_segments(origin, block.len());
            let (links, trails) = (&mut *self.links, &mut *self.trails);
            dispatch!(cpu, |kernels| walk(kernels, links, &first_rows, &mut self.segments, trails));
        }
        let cycle = self.join(&first_rows, origin, block);

        // The walk is back early if the block is periodic. Repeating the cycle is also what bzip2 makes
        // of a column that is no transform at all.
        if cycle < block.len() {
            block.copy_within(block.len() - cycle.., 0);
            let mut filled = cycle;
            while filled < block.len() {
                let more = filled.min(block.len() - filled);
                block.copy_within(..more, filled);
                filled += more;
            }
        }
    }

    /// Starts one segment in every stretch of rows, and in its own stretch at the origin. The row within
    /// a stretch is scrambled, because repetitive text visits rows in regular patterns.
    fn cut_segments(&mut self, origin: usize, len: usize) {
        let stretch = SEGMENT_LEN.min(len / LANES / 8);
        for (number, start) in (0..len).step_by(stretch).enumerate() {
            let rows = start..len.min(start + stretch);
            let scrambled = ((number as u64).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize;
            let row = if rows.contains(&origin) { origin } else { start + ((scrambled * rows.len()) >> 32) };
            let link = Link(std::mem::replace(&mut self.links[row], Link::SEGMENT | number as u32));
            self.segments.push(Segment { link, lane: 0, from: 0, to: 0, stop: row });
        }
    }

    /// Fills `block` from its end until the walk is back at `origin`, and returns how much that took.
    /// What the lockstep walk did not reach is walked here.
    fn join(&self, first_rows: &[u32; 256], origin: usize, block: &mut [u8]) -> usize {
        let (links, trails) = (&*self.links, &*self.trails);
        let (mut row, mut end) = (origin, block.len());
        loop {
            let mut link = Link(links[row]);
            let segment = link.segment().map(|number| &self.segments[number]);
            if let Some(segment) = segment.filter(|segment| segment.from < segment.to) {
                let bytes = &trails[segment.lane][segment.from..segment.to];
                block[end - bytes.len()..end].copy_from_slice(bytes);
                (row, end) = (segment.stop, end - bytes.len());
            } else {
                link = segment.map_or(link, |segment| segment.link);
                block[end - 1] = link.byte();
                (row, end) = (link.target(first_rows), end - 1);
            }
            if row == origin {
                return block.len() - end;
            }
        }
    }
}

/// Walks the segments in lockstep, until all are done or the trails are full.
#[inline(always)]
fn walk(
    kernels: impl Kernels,
    links: &mut Links,
    first_rows: &[u32; 256],
    segments: &mut [Segment],
    trails: &mut Trails,
) {
    // A lane with nothing left to do circles on a spare row. No column has rows before byte 0.
    const IDLE: usize = POSITION_MASK as usize;
    links[IDLE] = IDLE as u32 * Link::ONE_MORE;

    let mut rows = [IDLE as u32; LANES];
    let mut walking = [None::<usize>; LANES];
    let (mut started, mut finished, mut at) = (0, 0, TRAIL - 1);
    let mut vacant = u32::MAX >> (32 - LANES);
    let mut stops = rows;
    loop {
        while vacant != 0 {
            let lane = vacant.trailing_zeros() as usize;
            vacant &= vacant - 1;
            if let Some(number) = walking[lane].take() {
                (segments[number].from, segments[number].stop) = (at + 1, stops[lane] as usize);
                finished += 1;
            }
            rows[lane] = IDLE as u32;
            if let Some(segment) = segments.get_mut(started) {
                (segment.lane, segment.to) = (lane, at + 1);
                trails[lane][at] = segment.link.byte();
                rows[lane] = segment.link.target(first_rows) as u32;
                kernels.prefetch(&links[rows[lane] as usize]);
                walking[lane] = Some(started);
                started += 1;
            }
        }
        if finished == segments.len() || at == 0 {
            break;
        }
        at = outlined!(
            kernels,
            step_until_stop(kernels, links, first_rows, &mut rows, &mut stops, trails, at)
        );
        for lane in 0..LANES {
            vacant |= (links[stops[lane] as usize] >> 31) << lane;
        }
    }
    for (number, row) in walking.into_iter().zip(rows) {
        if let Some(number) = number {
            (segments[number].from, segments[number].stop) = (at, row as usize);
        }
    }
}

/// Steps all lanes, writing their bytes below `at`, until one has stepped from the start of a segment.
/// Leaves in `stops` where each was before that step, and returns where its bytes went.
#[inline(always)]
fn step_until_stop(
    kernels: impl Kernels,
    links: &Links,
    first_rows: &[u32; 256],
    rows: &mut [u32; LANES],
    stops: &mut [u32; LANES],
    trails: &mut Trails,
    at: usize,
) -> usize {
    for at in (0..at.min(TRAIL)).rev() {
        let mut seen = 0;
        for lane in 0..LANES {
            let link = Link(links[(rows[lane] & POSITION_MASK) as usize]);
            let target = link.target(first_rows);
            kernels.prefetch(&links[target]);
            stops[lane] = rows[lane];
            rows[lane] = target as u32;
            trails[lane][at] = link.byte();
            seen |= link.0;
        }
        if seen >= Link::SEGMENT {
            return at;
        }
    }
    0
}
