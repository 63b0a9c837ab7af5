//! Decodes blocks ahead of their turn, on the guess that each magic starts one.
//!
//! This only ever saves the serial decoder work. A result is used if the decoder arrives at exactly its
//! start; whatever fails here is tried again there, so errors do not depend on the number of threads.

use std::collections::VecDeque;
use std::io::Read;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::chunks::Chunk;
use super::window::Window;
use crate::block::decode::Decoded;
use crate::block::plain::Store;
use crate::error::Result;
use crate::format::bit_reader::BitReader;
use crate::format::index::BlockEntry;
use crate::format::{LONGEST_BLOCK, MAGIC_BITS, MAX_BLOCK};
use crate::pipeline::engine::Engine;
use crate::pipeline::queue::Queue;
use crate::pipeline::stash::Loan;

/// Work is counted in bytes read and made. This is what a block costs before it has either.
const WORK_PER_BLOCK: u64 = 400;
/// Small blocks are batched up to this much work, which makes handing a job over a small part of it.
/// A fuzzer's inputs are tiny, and should reach the workers too.
const WORK_PER_JOB: u64 = if cfg!(fuzzing) { 1000 } else { 100_000 };
/// The work of a full block of incompressible data.
const FULL_BLOCK: u64 = 2 * MAX_BLOCK as u64;
/// Wrong guesses may cost one part in this many of the serial decoder's work.
const WASTE_SHARE: u64 = 8;
/// A magic this few bits after another may well be the first block's byte map, and so is no sign that
/// that block has arrived.
const TOO_NEAR: u64 = 512;
/// How long to wait for the rest of a block before the serial decoder takes it on.
const PATIENCE: Duration = Duration::from_millis(2);

/// A block that passed its CRC check.
#[derive(Clone, Copy)]
pub struct Found {
    pub start: u64,
    pub end: u64,
    pub decoded: Decoded,
}

impl Found {
    /// Its entry in an index, if its contents start at `offset`.
    pub fn entry(&self, offset: u64) -> BlockEntry {
        let checksum = self.decoded.checksum;
        BlockEntry {
            bit_offset: self.start,
            bit_len: self.end - self.start,
            offset,
            len: checksum.len.into(),
            crc: checksum.crc,
        }
    }

    fn work(&self) -> u64 {
        work(self.end - self.start, self.decoded.packed_len)
    }
}

fn work(bits: u64, rows: usize) -> u64 {
    WORK_PER_BLOCK + bits / 8 + rows as u64
}

struct Batch {
    found: VecDeque<Found>,
    store: Loan<Store>,
    /// Whether it stopped before its last magic, because its blocks were larger than expected.
    overflowed: bool,
}

pub struct Lookahead {
    engine: Arc<Engine>,
    queue: Queue<Batch>,
    /// The first and last magic of each job in the queue.
    jobs: VecDeque<RangeInclusive<u64>>,
    batch: Option<Batch>,
    /// Magics from this bit on are not wanted.
    pub horizon: u64,
    /// Magics before this bit have been given to a job.
    submitted: u64,
    /// The length of the last block's contents, as a guess at the next ones'.
    typical_len: u64,
    /// Guesses are paid from this, and right ones refunded. It may be overdrawn by a full queue's work.
    credit: Arc<AtomicI64>,
}

impl Lookahead {
    pub fn new(engine: Arc<Engine>) -> Self {
        let credit = Arc::default();
        let queue = Queue::new(engine.clone());
        Self {
            engine,
            queue,
            jobs: VecDeque::new(),
            batch: None,
            horizon: u64::MAX,
            submitted: 0,
            typical_len: 0,
            credit,
        }
    }

    /// Where the contents of the block that [`Self::take`] returned last are.
    pub fn store(&self) -> Option<&Store> {
        self.batch.as_ref().map(|batch| &*batch.store)
    }

    /// Notes a block that the serial decoder had to decode itself.
    pub fn missed(&mut self, block: &Found) {
        self.typical_len = block.decoded.checksum.len.into();
        self.credit.fetch_add((block.work() / WASTE_SHARE) as i64, Relaxed);
    }

    /// The block that starts at the bit `start`, if a worker has decoded it or is about to.
    pub fn take(&mut self, window: &mut Window<impl Read>, start: u64) -> Result<Option<Found>> {
        if !self.engine.may_be_parallel() {
            return Ok(None);
        }
        self.submitted = self.submitted.max(start);
        loop {
            if let Some(found) = self.take_from_batch(start) {
                self.typical_len = found.decoded.checksum.len.into();
                self.credit.fetch_add(found.work() as i64, Relaxed);
                self.submit(window);
                return Ok(Some(found));
            }
            while self.jobs.pop_front_if(|job| *job.end() < start).is_some() {
                self.queue.skip();
            }
            let wants_input = self.submit(window);
            if !self.jobs.front().is_some_and(|job| job.contains(&start)) {
                return Ok(None);
            }
            match window.feed.receiver() {
                Some(input) if wants_input && !self.queue.is_ready() => self.queue.wait_or(input),
                _ => {
                    self.batch = self.queue.pop()?;
                    self.jobs.pop_front();
                }
            }
        }
    }

    fn take_from_batch(&mut self, start: u64) -> Option<Found> {
        let batch = self.batch.as_mut()?;
        while batch.found.pop_front_if(|found| found.start < start).is_some() {}
        if batch.found.is_empty() && std::mem::take(&mut batch.overflowed) {
            // The later jobs are likely too long as well, so start over with the new `typical_len`.
            self.jobs.drain(..).for_each(|_| self.queue.skip());
            self.submitted = start + 1;
        }
        batch.found.pop_front_if(|found| found.start == start)
    }

    fn has_credit(&self) -> bool {
        let credit = self.credit.load(Relaxed);
        credit >= 0 || credit.unsigned_abs() < self.engine.slots() as u64 * FULL_BLOCK
    }

    /// Fills the queue as far as the input at hand allows. Returns whether more input would help.
    fn submit(&mut self, window: &mut Window<impl Read>) -> bool {
        while self.submitted < self.horizon && self.queue.has_room() && self.has_credit() {
            if let Some((magics, chunks)) = self.next_job(window) {
                let (first, last) = (magics[0], magics[magics.len() - 1]);
                self.jobs.push_back(first..=last);
                self.submitted = last + 1;
                let (engine, credit) = (self.engine.clone(), self.credit.clone());
                let is_last = window.magics.back() == Some(&last) || last + 1 >= self.horizon;
                self.queue.submit(is_last, move || decode_batch(&engine, &magics, &chunks, &credit));
                continue;
            }
            let allowed = LONGEST_BLOCK + self.jobs.len() as u64 * MAX_BLOCK as u64;
            let has_all =
                window.magics.back().is_some_and(|&last| last.saturating_sub(TOO_NEAR) >= self.horizon);
            if has_all || window.has_ended() || window.weight_ahead() > allowed {
                break;
            }
            if !window.poll(if self.queue.is_empty() { PATIENCE } else { Duration::ZERO }) {
                return true;
            }
        }
        false
    }

    /// The next magics, if they make enough work and their blocks seem to have arrived.
    fn next_job(&self, window: &Window<impl Read>) -> Option<(Vec<u64>, Vec<Arc<Chunk>>)> {
        let (magics, input_end) = (&window.magics, window.end() * 8);
        let first = magics.partition_point(|&magic| magic < self.submitted);
        let first_bit = *magics.get(first)?;
        let last = (first..magics.partition_point(|&magic| magic < self.horizon)).find(|&i| {
            let (blocks, end) = ((i + 1 - first) as u64, magics.get(i + 1).map_or(input_end, |&next| next));
            blocks * (WORK_PER_BLOCK + self.typical_len) + (end - first_bit) / 2 >= WORK_PER_JOB
        })?;
        let beyond = magics.get(magics.partition_point(|&magic| magic < magics[last] + TOO_NEAR)).copied();
        let last_bit =
            beyond.or_else(|| (window.has_ended() || window.ends_in_trailer()).then_some(input_end))?;
        Some((magics.range(first..=last).copied().collect(), window.share(first_bit, last_bit)))
    }
}

fn decode_batch(engine: &Engine, magics: &[u64], chunks: &[Arc<Chunk>], credit: &AtomicI64) -> Batch {
    let mut decoder = engine.decoders.lend();
    let mut batch = Batch { found: VecDeque::new(), store: engine.stores.lend(), overflowed: false };
    batch.store.clear();
    let mut spent = 0;
    for &start in magics {
        if batch.found.back().is_some_and(|found| start < found.end) {
            continue;
        }
        if batch.store.is_full() || spent > FULL_BLOCK {
            batch.overflowed = true;
            break;
        }
        let chunks = &chunks[chunks.partition_point(|chunk| chunk.end() <= start / 8)..];
        let mut input = BitReader::new(chunks, chunks[0].start);
        if input.skip_to(start + u64::from(MAGIC_BITS)).is_ok() {
            let decoded = engine.codec.decode(&mut decoder, &mut input, &mut batch.store);
            batch.found.extend(decoded.map(|decoded| Found { start, end: input.position(), decoded }));
            spent += work(input.position() - start, decoder.rows());
        }
    }
    credit.fetch_sub(spent as i64, Relaxed);
    batch
}
