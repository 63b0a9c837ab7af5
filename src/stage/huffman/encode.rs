//! Writes selectors, tables and symbols.

use super::plan::Plan;
use super::selectors::Recent;
use super::{LONGEST_WRITTEN, SYMBOL_SLOTS};
use crate::format::GROUP_LEN;
use crate::format::bit_writer::{BitWriter, Burst};
use crate::simd::{Cpu, dispatch};

/// So many of the longest codes fit in one field.
const CODES_PER_FIELD: usize = (BitWriter::MAX_FIELD / LONGEST_WRITTEN as u32) as usize;

/// The canonical code of each symbol.
pub struct Codes {
    values: [u32; SYMBOL_SLOTS],
    lengths: [u8; SYMBOL_SLOTS],
}

impl Codes {
    pub fn new(lengths: &[u8]) -> Self {
        let mut next = [0; LONGEST_WRITTEN as usize + 2];
        lengths.iter().for_each(|&length| next[usize::from(length) + 1] += 1);
        (2..next.len()).for_each(|length| next[length] = (next[length - 1] + next[length]) << 1);
        let mut codes = Self { values: [0; SYMBOL_SLOTS], lengths: [0; SYMBOL_SLOTS] };
        for (symbol, &length) in lengths.iter().enumerate() {
            (codes.values[symbol], codes.lengths[symbol]) = (next[usize::from(length)], length);
            next[usize::from(length)] += 1;
        }
        codes
    }

    #[inline(always)]
    pub fn write(&self, symbols: &[impl Copy + Into<usize>], out: &mut Burst) {
        let (fields, rest) = symbols.as_chunks::<CODES_PER_FIELD>();
        for field in fields {
            self.write_field(field, out);
        }
        if !rest.is_empty() {
            self.write_field(rest, out);
        }
    }

    #[inline(always)]
    fn write_field(&self, symbols: &[impl Copy + Into<usize>], out: &mut Burst) {
        let (mut width, mut value) = (0, 0);
        for &symbol in symbols {
            let symbol = symbol.into() % SYMBOL_SLOTS;
            width += u32::from(self.lengths[symbol]);
            value = value << self.lengths[symbol] | u64::from(self.values[symbol]);
        }
        out.put(width, value);
    }
}

/// Writes everything from the selectors to the end of the block.
pub fn write(cpu: Cpu, plan: &Plan, symbols: &[u16], out: &mut BitWriter) {
    let mut recent = Recent::default();
    for &selector in &plan.selectors {
        let rank = recent.select(selector);
        out.put(rank + 1, (2 << rank) - 2);
    }
    let tables = plan.tables.iter().map(|table| &table[..plan.alphabet]);
    tables.clone().for_each(|lengths| write_lengths(lengths, out));

    let codes: Vec<Codes> = tables.map(Codes::new).collect();
    dispatch!(cpu, |_kernels| {
        out.burst(
            plan.symbol_bits(),
            #[inline(always)]
            |out| {
                for (group, &selector) in symbols.chunks(GROUP_LEN).zip(&plan.selectors) {
                    let codes = &codes[usize::from(selector)];
                    // A length that is known lets the loop be unrolled.
                    match group.as_array::<GROUP_LEN>() {
                        Some(whole) => codes.write(whole, out),
                        None => codes.write(group, out),
                    }
                }
            },
        );
    });
}

/// How many bits symbols with these counts take.
pub fn coded_bits(lengths: &[u8], counts: &[u32]) -> u64 {
    lengths.iter().zip(counts).map(|(&length, &count)| u64::from(length) * u64::from(count)).sum()
}

/// Each length is reached from the one before in steps: `10` up, `11` down, `0` to stop.
pub fn write_lengths(lengths: &[u8], out: &mut BitWriter) {
    let mut current = lengths[0];
    out.put(5, current.into());
    for &length in lengths {
        let steps = if length > current { 0xaaaa_aaaa_aaaa_aaaa } else { u64::MAX };
        let width = 2 * u32::from(length.abs_diff(current));
        out.put(width + 1, (steps & ((1 << width) - 1)) << 1);
        current = length;
    }
}
