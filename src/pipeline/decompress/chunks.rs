//! Reads compressed input in chunks, and scans them for block magics.

use std::io::Read;
use std::sync::Arc;

use crate::error::Result;
use crate::format::bit_reader::{EndOfInput, Supply};
use crate::format::scan::Scanner;
use crate::pipeline::engine::Engine;
use crate::pipeline::feed::{Producer, read_some};
use crate::pipeline::stash::{Loan, Stash};

/// A piece of the input, shared by the jobs that need it.
pub struct Chunk {
    /// Its offset in the input.
    pub start: u64,
    bytes: Bytes,
}

enum Bytes {
    Lent(Loan<Vec<u8>>, usize),
    /// A short read does not hold on to a whole buffer.
    Copied(Box<[u8]>),
}

impl Chunk {
    pub fn empty(start: u64) -> Self {
        Self { start, bytes: Bytes::Copied(Box::default()) }
    }

    pub fn joined(&self, next: &Self) -> Self {
        Self { start: self.start, bytes: Bytes::Copied([self.bytes(), next.bytes()].concat().into()) }
    }

    pub fn bytes(&self) -> &[u8] {
        match &self.bytes {
            Bytes::Lent(buffer, len) => &buffer[..*len],
            Bytes::Copied(bytes) => bytes,
        }
    }

    pub fn end(&self) -> u64 {
        self.start + self.bytes().len() as u64
    }
}

/// Consecutive chunks, at least one.
impl Supply for &[Arc<Chunk>] {
    fn piece(&self) -> &[u8] {
        self[0].bytes()
    }

    fn advance(&mut self) -> Result<(), EndOfInput> {
        *self = self.get(1..).filter(|rest| !rest.is_empty()).ok_or(EndOfInput)?;
        Ok(())
    }
}

/// A chunk, and the bit offsets of the magics that end in it.
pub struct Scanned {
    pub chunk: Chunk,
    pub magics: Vec<u64>,
}

pub struct ChunkReader<R> {
    pub reader: R,
    offset: u64,
    /// All bytes read from this offset on were zero.
    pub zeros_from: u64,
    scanner: Option<Scanner>,
    buffers: Stash<Vec<u8>>,
    /// The lengths of the last two reads.
    reads: [usize; 2],
}

impl<R> ChunkReader<R> {
    /// Half of what a pipe holds, so that a busy pipe fills every read.
    const READ: usize = 32 << 10;
    /// No source that is keeping up delivers less than this at a time.
    const TRICKLE: usize = 4 << 10;

    pub fn new(reader: R, engine: &Engine) -> Self {
        let scanner = engine.may_be_parallel().then(|| Scanner::new(0));
        Self {
            reader,
            offset: 0,
            zeros_from: 0,
            scanner,
            buffers: engine.chunks.clone(),
            reads: [Self::READ; 2],
        }
    }

    /// Scans even if there is no pool to use the magics.
    pub fn scanning(self) -> Self {
        Self { scanner: Some(Scanner::new(self.offset)), ..self }
    }

    /// Notes that the reader has been moved to `offset`.
    pub fn restart(&mut self, offset: u64) {
        (self.offset, self.zeros_from, self.reads) = (offset, offset, [Self::READ; 2]);
        self.scanner.iter_mut().for_each(|scanner| *scanner = Scanner::new(offset));
    }
}

impl<R: Read> Producer for ChunkReader<R> {
    type Item = Scanned;
    /// A megabyte: about the most that a block takes.
    const BACKLOG: usize = 32;

    fn produce(&mut self) -> Result<Option<Scanned>> {
        let mut buffer = self.buffers.lend();
        buffer.resize(Self::READ, 0);
        let len = read_some(&mut self.reader, &mut buffer)?;
        let mut magics = Vec::new();
        if let Some(scanner) = &mut self.scanner {
            scanner.scan(&buffer[..len], |bit| magics.push(bit));
        }
        if let Some(last) = buffer[..len].iter().rposition(|&byte| byte != 0) {
            self.zeros_from = self.offset + last as u64 + 1;
        }
        let bytes = if len > Self::READ * 3 / 4 {
            Bytes::Lent(buffer, len)
        } else {
            Bytes::Copied(buffer[..len].into())
        };
        let chunk = Chunk { start: self.offset, bytes };
        (self.offset, self.reads) = (chunk.end(), [self.reads[1], len]);
        Ok((len > 0).then_some(Scanned { chunk, magics }))
    }

    /// A source that has run dry gives what it has left, which is less than it gave before.
    fn seems_idle(&self) -> bool {
        self.reads[1] < self.reads[0].max(Self::TRICKLE)
    }
}
