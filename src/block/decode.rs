//! Decompresses one block.

use super::header::{Coding, Fault, Header, Observer, Part};
use super::plain::{Checksum, Store, Stored};
use crate::error::Damage;
use crate::format::bit_reader::AnyBits;
use crate::format::{GROUP_LEN, MAX_BLOCK, randomised};
use crate::simd::{Cpu, dispatch, outlined};
use crate::stage::bwt::inverse::{TooLong, Unsorter};
use crate::stage::huffman::decode::{Ending, Group, Table};
use crate::stage::mtf;
use crate::stage::rle1::MissingCount;

/// A table that is selected this often is worth its lookup table.
const BUSY: usize = 4;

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
        // The origin is some row, a symbol makes two or so, and blocks tend to be alike.
        let expected =
            (header.origin as usize).max(2 * GROUP_LEN * self.coding.selectors.len()).max(self.packed.len());
        let column = self.unsorter.column(limit, expected);
        let (coding, tables, rows) = (&self.coding, &mut self.tables, &mut self.rows);
        dispatch!(cpu, |kernels| {
            let mut mtf = mtf::Decoder::new(kernels, &header.used, column);
            read_groups(
                input,
                &header,
                coding,
                tables,
                #[inline(always)]
                |group, len| {
                    let pushed = outlined!(kernels, mtf.push(kernels, group, len));
                    *rows = mtf.column.rows();
                    pushed
                },
            )
        })?;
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

    /// Reads to the end of the block whose magic has just been read, without working out its contents.
    pub fn skim(&mut self, input: &mut AnyBits) -> Result<(), Fault> {
        let header = Header::read(input, MAX_BLOCK, &mut |_, _| {})?;
        self.coding.read(input, header.used.alphabet_len(), &mut |_, _| {})?;
        read_groups(input, &header, &self.coding, &mut self.tables, |_, _| Ok(()))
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

/// Shows each group of symbols, and how many it has, to `take`.
#[inline(always)]
fn read_groups(
    input: &mut AnyBits,
    header: &Header,
    coding: &Coding,
    tables: &mut Vec<Table>,
    mut take: impl FnMut(&Group, usize) -> Result<(), TooLong>,
) -> Result<(), Fault> {
    tables.resize_with(tables.len().max(coding.tables.len()), Table::default);
    for (number, (table, lengths)) in (0..).zip(tables.iter_mut().zip(&coding.tables)) {
        let uses = coding.selectors.iter().filter(|&&selector| selector == number).take(BUSY).count();
        if uses > 0 {
            table.build(&lengths[..header.used.alphabet_len()], uses == BUSY);
        }
    }

    let mut group = Group::default();
    for &selector in &coding.selectors {
        let (len, ending) = tables[usize::from(selector)].read_group(input, &mut group);
        // What a cut-off group holds depends on how much input had arrived, so it must not decide the error.
        if ending != Ending::EndOfInput {
            take(&group, len).map_err(|TooLong| Damage::BlockTooLong)?;
        }
        match ending {
            Ending::Full => {}
            Ending::EndOfBlock => return Ok(()),
            Ending::UnknownCode => return Err(Damage::UnknownCode.into()),
            Ending::EndOfInput => return Err(Fault::EndOfInput),
        }
    }
    Err(Damage::TooFewSelectors.into())
}
