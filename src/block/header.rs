//! Reads the fields of a block that come before its symbols.

use crate::error::Damage;
use crate::format::bit_reader::{AnyBits, EndOfInput};
use crate::format::byte_set::ByteSet;
use crate::format::{MAX_ALPHABET, MAX_CODE_LEN, MAX_TABLES, MIN_TABLES};
use crate::stage::huffman::Lengths;
use crate::stage::huffman::selectors::Recent;

/// Why a block could not be decoded. The reader is left where it was noticed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    EndOfInput,
    Damage(Damage),
}

impl From<EndOfInput> for Fault {
    fn from(_: EndOfInput) -> Self {
        Self::EndOfInput
    }
}

impl From<Damage> for Fault {
    fn from(damage: Damage) -> Self {
        Self::Damage(damage)
    }
}

/// A part of a block that has just been read.
#[derive(Clone, Copy, Debug)]
pub enum Part<'a> {
    Magic,
    Crc(u32),
    Randomised(bool),
    Origin(u32),
    ByteMap(&'a ByteSet),
    TableCount(usize),
    SelectorCount(usize),
    Selectors(&'a [u8]),
    Table(usize, &'a [u8]),
    /// The coded symbols, which stand for so many bytes after RLE1.
    Symbols(usize),
}

/// Is told each part, and the bit offset at which it ends.
pub type Observer<'a> = &'a mut dyn FnMut(Part, u64);

/// The fields of fixed size.
pub struct Header {
    pub crc: u32,
    pub randomised: bool,
    pub origin: u32,
    pub used: ByteSet,
}

impl Header {
    /// Reads from after the magic up to the end of the byte map.
    pub fn read(input: &mut AnyBits, limit: usize, observe: Observer) -> Result<Self, Fault> {
        let crc = input.take(32)?;
        observe(Part::Crc(crc), input.position());
        let randomised = input.take(1)? == 1;
        observe(Part::Randomised(randomised), input.position());
        let origin = input.take(24)?;
        observe(Part::Origin(origin), input.position());
        if origin as usize >= limit {
            return Err(Damage::Origin { origin }.into());
        }
        let used = ByteSet::read(input)?;
        observe(Part::ByteMap(&used), input.position());
        if used.as_slice().is_empty() {
            return Err(Damage::EmptyByteMap.into());
        }
        Ok(Self { crc, randomised, origin, used })
    }
}

/// The selectors and code lengths.
#[derive(Default)]
pub struct Coding {
    pub selectors: Vec<u8>,
    pub tables: Vec<Lengths>,
}

impl Coding {
    /// Reads from after the byte map up to the first symbol.
    pub fn read(&mut self, input: &mut AnyBits, alphabet: usize, observe: Observer) -> Result<(), Fault> {
        let tables = input.take(3)? as usize;
        observe(Part::TableCount(tables), input.position());
        if !(MIN_TABLES..=MAX_TABLES).contains(&tables) {
            return Err(Damage::TableCount { count: tables as u8 }.into());
        }
        let selectors = input.take(15)? as usize;
        observe(Part::SelectorCount(selectors), input.position());
        if selectors == 0 {
            return Err(Damage::TooFewSelectors.into());
        }

        self.selectors.clear();
        let mut recent = Recent::default();
        for _ in 0..selectors {
            let rank = input.take_unary(tables as u32)?.ok_or(Damage::Selector)?;
            self.selectors.push(recent.take(rank));
        }
        observe(Part::Selectors(&self.selectors), input.position());

        self.tables.resize(tables, [0; MAX_ALPHABET]);
        for (number, table) in self.tables.iter_mut().enumerate() {
            read_lengths(input, &mut table[..alphabet])?;
            observe(Part::Table(number, &table[..alphabet]), input.position());
        }
        Ok(())
    }
}

/// Each length is reached from the one before in steps, none of which may leave the valid range.
pub fn read_lengths(input: &mut AnyBits, lengths: &mut [u8]) -> Result<(), Fault> {
    let mut current = input.take(5)? as u8;
    for length in lengths {
        loop {
            if !(1..=MAX_CODE_LEN).contains(&current) {
                return Err(Damage::CodeLength { length: current }.into());
            }
            if input.take(1)? == 0 {
                break;
            }
            current = current + 1 - 2 * input.take(1)? as u8;
        }
        *length = current;
    }
    Ok(())
}
