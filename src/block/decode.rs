//! Decompresses one block.

use super::header::{Coding, Fault, Header, Observer, Part};
use super::plain::{Checksum, Store, Stored};
use crate::error::Damage;
use crate::format::bit_reader::{AnyBits, BitBuffer};
use crate::format::{GROUP_LEN, MAX_CODE_LEN, randomised};
use crate::memory::window;
use crate::simd::{Cpu, Kernels, dispatch};
use crate::stage::bwt::inverse::{ColumnWriter, TooLong, Unsorter};
use crate::stage::huffman::decode::{QUICK_BITS, Table};
use crate::stage::mtf;
use crate::stage::rle1::MissingCount;

/// So many short codes can be read after one refill.
const CODES_PER_REFILL: usize = (BitBuffer::REFILLED / QUICK_BITS) as usize;
/// A group never fetches this many bytes, so an offset modulo this needs no bounds check.
const GROUP_BYTES: usize = 256;
const _: () = assert!(GROUP_LEN.is_multiple_of(CODES_PER_REFILL));
const _: () = assert!(GROUP_LEN * MAX_CODE_LEN as usize / 8 + 8 < GROUP_BYTES);

/// A block that has passed its CRC check.
#[derive(Clone, Copy, Debug)]
pub struct Decoded {
    pub checksum: Checksum,
    /// Its length after RLE1.
    pub packed_len: usize,
    pub contents: Stored,
}

/// The buffers of one decompressing thread.
#[derive(Default)]
pub struct BlockDecoder {
    coding: Coding,
    tables: Vec<Table>,
    unsorter: Unsorter,
    packed: Vec<u8>,
    /// How many rows the last block had, whether or not it was decoded in the end.
    rows: usize,
}

impl BlockDecoder {
    /// Decodes the block whose magic has just been read, and adds its contents to `store`.
    /// It may hold `limit` bytes after RLE1.
    pub fn decode(
        &mut self,
        cpu: Cpu,
        input: &mut AnyBits,
        limit: usize,
        store: &mut Store,
        observe: Observer,
    ) -> Result<Decoded, Fault> {
        self.rows = 0;
        let header = Header::read(input, limit, observe)?;
        self.coding.read(input, header.used.alphabet_len(), observe)?;
        // The origin is some row, and a symbol makes at least about one.
        let expected = (2 * header.origin as usize).max(2 * GROUP_LEN * self.coding.selectors.len());
        let column = self.unsorter.column(limit, expected);
        let (coding, tables, rows) = (&self.coding, &mut self.tables, &mut self.rows);
        dispatch!(cpu, |kernels| read_column(kernels, input, &header, coding, tables, column, rows))?;
        observe(Part::Symbols(self.rows), input.position());
        if header.origin as usize >= self.rows {
            return Err(Damage::Origin { origin: header.origin }.into());
        }

        self.packed.resize(self.packed.len().max(self.rows), 0);
        let packed = &mut self.packed[..self.rows];
        self.unsorter.restore(cpu, header.used.as_slice(), header.origin as usize, packed);
        if header.randomised {
            randomised::restore(packed);
        }
        let (contents, checksum) = store.add(cpu, packed).map_err(|MissingCount| Damage::UnfinishedRun)?;
        if checksum.crc != header.crc {
            return Err(Damage::BlockCrc { stored: header.crc, computed: checksum.crc }.into());
        }
        Ok(Decoded { checksum, packed_len: self.rows, contents })
    }

    /// The last block's bytes after RLE1, or as many as it claimed to have: a measure of the work done.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The bytes after RLE1 of the block that was just decoded.
    pub fn packed(&self) -> &[u8] {
        &self.packed[..self.rows]
    }
}

/// What ends the symbols of a block.
enum Stop {
    EndOfBlock,
    Fault(Fault),
}

impl From<TooLong> for Stop {
    fn from(_: TooLong) -> Self {
        Self::Fault(Damage::BlockTooLong.into())
    }
}

#[inline(always)]
fn read_column(
    kernels: impl Kernels,
    input: &mut AnyBits,
    header: &Header,
    coding: &Coding,
    tables: &mut Vec<Table>,
    column: ColumnWriter,
    rows: &mut usize,
) -> Result<(), Fault> {
    let alphabet = header.used.alphabet_len();
    tables.resize_with(tables.len().max(coding.tables.len()), Table::default);
    for (table, lengths) in tables.iter_mut().zip(&coding.tables) {
        table.build(&lengths[..alphabet]);
    }

    let last_symbol = alphabet as u32 - 1;
    let mut mtf = mtf::Decoder::new(kernels, &header.used, column);
    let mut outcome = Err(Damage::TooFewSelectors.into());
    for &selector in &coding.selectors {
        let table = &tables[usize::from(selector)];
        let group = if let Some(bytes) = input.unfetched().first_chunk() {
            let (mut buffer, mut fetched) = (input.buffer(), 0);
            let group = read_group_quickly(bytes, &mut buffer, &mut fetched, table, last_symbol, &mut mtf);
            input.resume(buffer, fetched);
            group
        } else {
            read_group_patiently(input, table, last_symbol, &mut mtf)
        };
        outcome = match group {
            Ok(()) => continue,
            Err(Stop::EndOfBlock) => Ok(()),
            Err(Stop::Fault(fault)) => Err(fault),
        };
        break;
    }
    *rows = mtf.column.rows();
    outcome
}

/// Reads a group when all the input that it can need is at hand.
#[inline(always)]
fn read_group_quickly(
    bytes: &[u8; GROUP_BYTES + 8],
    buffer: &mut BitBuffer,
    fetched: &mut usize,
    table: &Table,
    last_symbol: u32,
    mtf: &mut mtf::Decoder<impl Kernels>,
) -> Result<(), Stop> {
    let mut refill =
        |buffer: &mut BitBuffer| *fetched += buffer.refill(window(bytes, *fetched % GROUP_BYTES));
    for _ in 0..GROUP_LEN / CODES_PER_REFILL {
        refill(buffer);
        for _ in 0..CODES_PER_REFILL {
            let code = if let Some(code) = table.quick(*buffer) {
                buffer.skip(code.bits());
                code
            } else {
                std::hint::cold_path();
                refill(buffer);
                let code = table.search(*buffer).ok_or(Stop::Fault(Damage::UnknownCode.into()))?;
                buffer.skip(code.bits());
                if code.symbol() == last_symbol {
                    return Err(Stop::EndOfBlock);
                }
                refill(buffer);
                code
            };
            mtf.push(code.symbol())?;
        }
    }
    Ok(())
}

/// Reads a group near the end of the input at hand.
#[inline(always)]
fn read_group_patiently(
    input: &mut AnyBits,
    table: &Table,
    last_symbol: u32,
    mtf: &mut mtf::Decoder<impl Kernels>,
) -> Result<(), Stop> {
    for _ in 0..GROUP_LEN {
        match table.read(input).map_err(|end| Stop::Fault(end.into()))? {
            None => return Err(Stop::Fault(Damage::UnknownCode.into())),
            Some(symbol) if symbol == last_symbol => return Err(Stop::EndOfBlock),
            Some(symbol) => mtf.push(symbol)?,
        }
    }
    Ok(())
}
