//! Reads the symbols of a block, group by group.

use super::header::{Fault, Preamble};
use crate::error::Damage;
use crate::format::bit_reader::AnyBits;
use crate::stage::bwt::inverse::TooLong;
use crate::stage::huffman::decode::{Ending, Group, Table};

/// A table that is selected this often is worth its lookup table.
const BUSY: usize = 4;

/// The Huffman tables of one block after another.
#[derive(Default)]
pub struct Tables(Vec<Table>);

impl Tables {
    pub fn build(&mut self, Preamble { header, coding }: &Preamble) {
        self.0.resize_with(self.0.len().max(coding.tables.len()), Table::default);
        for (number, (table, lengths)) in (0..).zip(self.0.iter_mut().zip(&coding.tables)) {
            let uses = coding.selectors.iter().filter(|&&selector| selector == number).take(BUSY).count();
            if uses > 0 {
                table.build(&lengths[..header.used.alphabet_len()], uses == BUSY);
            }
        }
    }

    /// Reads up to the end of the block. `take` is shown each group, how many symbols that has, and the input.
    #[inline(always)]
    pub fn read_groups(
        &self,
        input: &mut AnyBits,
        selectors: &[u8],
        mut take: impl FnMut(&Group, usize, &AnyBits) -> Result<(), TooLong>,
    ) -> Result<(), Fault> {
        let mut group = Group::default();
        for &selector in selectors {
            let (len, ending) = self.0[usize::from(selector)].read_group(input, &mut group);
            // What a cut-off group holds depends on how much input had arrived, so it must not decide the error.
            if ending != Ending::EndOfInput {
                take(&group, len, input).map_err(|TooLong| Damage::BlockTooLong)?;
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
}

/// Finds the end of a block without working out its contents. It can stop wherever the input does.
pub struct Skimmer {
    tables: Tables,
    /// How many groups lie before `position`.
    passed: usize,
    position: u64,
}

impl Skimmer {
    /// A skimmer for the symbols that start at the bit `position`.
    pub fn new(preamble: &Preamble, position: u64) -> Self {
        let mut tables = Tables::default();
        tables.build(preamble);
        Self { tables, passed: 0, position }
    }

    /// Where the input must stand for the next call to [`Self::skim`].
    pub fn position(&self) -> u64 {
        self.position
    }

    /// After [`Fault::EndOfInput`] this may be called again.
    pub fn skim(&mut self, preamble: &Preamble, input: &mut AnyBits) -> Result<(), Fault> {
        self.tables.read_groups(input, &preamble.coding.selectors[self.passed..], |_, _, input| {
            self.passed += 1;
            self.position = input.position();
            Ok(())
        })
    }
}
