//! Undoes the transform by following links from each row to the row of the rotation one byte earlier.
//!
//! One such walk waits for a cache miss at every step. So the path is cut into *segments* at rows spread
//! over the table, many segments are walked in lockstep, and their bytes are joined afterwards.

use super::POSITION_BITS;
use crate::format::MAX_BLOCK;
use crate::memory::{Aligned, Pages, window_mut};
use crate::simd::{Cpu, Kernels, dispatch, outlined};

/// How many segments are walked at once: about as many misses as a core can have in flight.
const LANES: usize = 32;
/// So many lanes are stepped without loop overhead.
const UNROLLED: usize = 8;
/// Each lane's share of `Trails`. It is an odd number of cache lines, so lanes use different cache sets.
const TRAIL: usize = (1 << POSITION_BITS) / LANES - 64;
/// Shorter segments cost more to start and join; longer ones leave lanes idle at the end.
const SEGMENT_LEN: usize = 512;
/// Below this, the table is so near that one walk does as well.
const LOCKSTEP_FROM: usize = 8 * 1024;
/// How many links are stored at once. Most runs are shorter, and so need no loop.
const BURST: usize = 8;

const ROWS: usize = 1 << POSITION_BITS;
type Links = [u32; ROWS + BURST];
type Trails = [[u8; TRAIL]; LANES];
/// The latest bytes of each trail. Writing straight to the trails would need a TLB entry per lane.
type Fresh = [[u8; FRESH]; LANES];
const FRESH: usize = 64;

/// A row's byte in the low 8 bits, and above them how many earlier rows have the same byte.
/// The first row of a segment leads out of the table instead: to [`BEYOND`] plus the segment's number.
#[derive(Clone, Copy)]
struct Link(u32);

const BEYOND: u32 = 1 << POSITION_BITS;

impl Link {
    const ONE_MORE: u32 = 1 << 8;

    /// No column has rows before those of byte 0, so a link with that byte can lead anywhere.
    fn to(row: u32) -> Self {
        Self(row * Self::ONE_MORE)
    }

    #[inline(always)]
    fn byte(self) -> u8 {
        self.0 as u8
    }

    /// The row of the rotation that starts with this row's byte.
    #[inline(always)]
    fn target(self, first_rows: &[u32; 256]) -> u32 {
        self.0 / Self::ONE_MORE + first_rows[usize::from(self.byte())]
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
    /// Appends runs, given as a byte and a count. At [`TooLong`], the column is of no further use.
    #[inline(always)]
    pub fn append(
        &mut self,
        kernels: impl Kernels,
        runs: impl Iterator<Item = (u8, u64)>,
    ) -> Result<(), TooLong> {
        let (links, next_links, mut len) = (&mut *self.links, &mut *self.next_links, self.len);
        for (byte, count) in runs {
            let link = next_links[usize::from(byte)];
            next_links[usize::from(byte)] = link.wrapping_add((count as u32).wrapping_mul(Link::ONE_MORE));
            kernels.ramp(link, Link::ONE_MORE, window_mut(links, len % ROWS));
            if count > BURST as u64 {
                if count > self.limit.saturating_sub(len) as u64 {
                    return Err(TooLong);
                }
                let bursts = links[len..][..(count as usize).next_multiple_of(BURST)].as_chunks_mut().0;
                for (i, burst) in (0..).zip(bursts) {
                    kernels.ramp(link + i * BURST as u32 * Link::ONE_MORE, Link::ONE_MORE, burst);
                }
            }
            len += count as usize;
        }
        self.grow_to(len)
    }

    /// Appends runs of one.
    #[inline(always)]
    pub fn append_singles(&mut self, bytes: &[u8]) -> Result<(), TooLong> {
        let start = self.len;
        self.grow_to(start + bytes.len())?;
        for (link, &byte) in self.links[start..self.len].iter_mut().zip(bytes) {
            *link = self.next_links[usize::from(byte)];
            self.next_links[usize::from(byte)] = *link + Link::ONE_MORE;
        }
        Ok(())
    }

    #[inline(always)]
    fn grow_to(&mut self, len: usize) -> Result<(), TooLong> {
        self.len = len;
        if len <= self.limit { Ok(()) } else { Err(TooLong) }
    }

    pub fn rows(&self) -> usize {
        self.len
    }
}

#[derive(Clone, Copy)]
struct Segment {
    /// Its first row, and the link that was there.
    row: u32,
    link: Link,
    /// Its bytes lie at `from..to` in the trail of `lane`; it was walked downwards from `to`.
    lane: usize,
    from: usize,
    to: usize,
    /// The row at which the lockstep walk left it: normally one that names the next segment.
    stop: u32,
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
        self.links.prepare(expected, size_of::<u32>());
        self.next_links = std::array::from_fn(|byte| byte as u32);
        ColumnWriter {
            links: &mut self.links,
            next_links: &mut self.next_links,
            len: 0,
            limit: limit.min(MAX_BLOCK),
        }
    }

    /// Fills `block`, which is as long as the column, from the row `origin`, which is in it.
    /// `used` lists, in order, at least the bytes in the column. Returns the block's period.
    pub fn restore(&mut self, cpu: Cpu, used: &[u8], origin: usize, block: &mut [u8]) -> usize {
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
        let cycle = self.join(&first_rows, origin as u32, block);
        repeat_cycle(block, cycle);
        cycle
    }

    /// Starts one segment in every stretch of rows, and in its own stretch at the origin. The row within
    /// a stretch is scrambled, because repetitive text visits rows in regular patterns.
    fn cut_segments(&mut self, origin: usize, len: usize) {
        let stretch = SEGMENT_LEN.min(len / LANES / 8);
        for (number, start) in (0..len).step_by(stretch).enumerate() {
            let rows = start..len.min(start + stretch);
            let scrambled = ((number as u64).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize;
            let row = if rows.contains(&origin) { origin } else { start + ((scrambled * rows.len()) >> 32) };
            let link = Link(std::mem::replace(&mut self.links[row], Link::to(BEYOND + number as u32).0));
            self.segments.push(Segment { row: row as u32, link, lane: 0, from: 0, to: 0, stop: 0 });
        }
    }

    /// Fills `block` from its end until the walk is back at `origin`, and returns how much that took.
    /// What the lockstep walk did not reach is walked here.
    fn join(&self, first_rows: &[u32; 256], origin: u32, block: &mut [u8]) -> usize {
        let (links, trails) = (&*self.links, &*self.trails);
        let segment_at = |row: u32| row.checked_sub(BEYOND).map(|number| &self.segments[number as usize]);
        let (mut row, mut end) = (origin, block.len());
        loop {
            let link = segment_at(row).is_none().then(|| Link(links[row as usize]));
            let target = link.map_or(row, |link| link.target(first_rows));
            match segment_at(target) {
                Some(segment) if segment.from < segment.to => {
                    let bytes = &trails[segment.lane][segment.from..segment.to];
                    block[end - bytes.len()..end].copy_from_slice(bytes);
                    (row, end) = (segment.stop, end - bytes.len());
                }
                segment => {
                    let link =
                        segment.map(|segment| segment.link).or(link).expect("a row has a link or a segment");
                    block[end - 1] = link.byte();
                    (row, end) = (link.target(first_rows), end - 1);
                }
            }
            if segment_at(row).map_or(row, |segment| segment.row) == origin {
                return block.len() - end;
            }
        }
    }
}

/// Like [`Unsorter::restore`], for a column too long for its links: one plain walk.
pub fn restore_long(column: &[u8], origin: usize, text: &mut [u8]) -> usize {
    let mut next_rows = super::histogram(column);
    next_rows.iter_mut().fold(0, |row, count| row + std::mem::replace(count, row));
    let link = |&byte: &u8| {
        next_rows[usize::from(byte)] += 1;
        next_rows[usize::from(byte)] - 1
    };
    let links: Vec<u32> = column.iter().map(link).collect();
    let rows =
        std::iter::successors(Some(origin), |&row| Some(links[row] as usize).filter(|&next| next != origin));
    let cycle = text.iter_mut().rev().zip(rows).map(|(byte, row)| *byte = column[row]).count();
    repeat_cycle(text, cycle);
    cycle
}

/// Fills `block` with copies of its last `cycle` bytes. A walk is back early if the block is periodic.
/// Repeating the cycle is also what bzip2 makes of a column that is no transform at all.
fn repeat_cycle(block: &mut [u8], cycle: usize) {
    if cycle < block.len() {
        block.copy_within(block.len() - cycle.., 0);
    }
    let mut filled = cycle;
    while filled < block.len() {
        let more = filled.min(block.len() - filled);
        block.copy_within(..more, filled);
        filled += more;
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
    // A lane with nothing left to do circles on a spare row.
    const IDLE: u32 = BEYOND - 1;
    links[IDLE as usize] = Link::to(IDLE).0;

    let (mut rows, Aligned(fresh)) = ([BEYOND; LANES], &mut Aligned([[0; FRESH]; LANES]));
    let mut walking = [None::<usize>; LANES];
    let (mut started, mut finished, mut at) = (0, 0, TRAIL - 1);
    loop {
        let mut vacant =
            (0..LANES).fold(0_u64, |vacant, lane| vacant | u64::from(rows[lane] >= BEYOND) << lane);
        while vacant != 0 {
            let lane = vacant.trailing_zeros() as usize;
            vacant &= vacant - 1;
            if let Some(number) = walking[lane].take() {
                (segments[number].from, segments[number].stop) = (at + 1, rows[lane]);
                finished += 1;
            }
            rows[lane] = IDLE;
            if let Some(segment) = segments.get_mut(started) {
                (segment.lane, segment.to) = (lane, at + 1);
                fresh[lane][at % FRESH] = segment.link.byte();
                rows[lane] = segment.link.target(first_rows);
                kernels.prefetch(links, rows[lane] as usize);
                walking[lane] = Some(started);
                started += 1;
            }
        }
        if finished == segments.len() || at == 0 {
            break;
        }
        at = outlined!(kernels, step_until_stop(kernels, links, first_rows, &mut rows, fresh, trails, at));
    }
    flush(fresh, trails, at);
    for (number, row) in walking.into_iter().zip(rows) {
        if let Some(number) = number {
            (segments[number].from, segments[number].stop) = (at, row);
        }
    }
}

#[inline(always)]
fn flush(fresh: &Fresh, trails: &mut Trails, at: usize) {
    trails.iter_mut().zip(fresh).for_each(|(trail, bytes)| *window_mut(trail, at / FRESH * FRESH) = *bytes);
}

/// Steps all lanes, writing their bytes below `at`, until one has left the table.
/// Returns where the bytes of the last step went.
#[inline(always)]
fn step_until_stop(
    kernels: impl Kernels,
    links: &Links,
    first_rows: &[u32; 256],
    rows: &mut [u32; LANES],
    fresh: &mut Fresh,
    trails: &mut Trails,
    at: usize,
) -> usize {
    for at in (0..at.min(TRAIL)).rev() {
        if at % FRESH == FRESH - 1 {
            flush(fresh, trails, at + 1);
        }
        let mut seen = 0;
        for (rows, fresh) in
            rows.as_chunks_mut::<UNROLLED>().0.iter_mut().zip(fresh.as_chunks_mut::<UNROLLED>().0)
        {
            for lane in 0..UNROLLED {
                let link = Link(links[rows[lane] as usize % ROWS]);
                let target = link.target(first_rows);
                kernels.prefetch(links, target as usize);
                (rows[lane], fresh[lane][at % FRESH]) = (target, link.byte());
                seen |= target;
            }
        }
        if seen >= BEYOND {
            return at;
        }
    }
    0
}
