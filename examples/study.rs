//! Prices bzip2's design choices on a file: `study FILE`.
//!
//! Each table changes one choice and keeps the others as bzip2 has them. The variants are only priced,
//! never written. The table search is the textbook one, so that all variants are treated alike.

use std::ops::Range;

use pibz::transform::{self, Alphabet};
use rayon::prelude::*;

/// The magic, CRC, flag, origin pointer and the two counts.
const HEADER_BITS: u64 = 48 + 32 + 1 + 24 + 3 + 15;

#[derive(Clone, Copy, PartialEq)]
enum Selectors {
    Unary,
    MoveToFront,
    Fixed,
}

#[derive(Clone, Copy, PartialEq)]
enum Deltas {
    /// Two bits per step and one to stop.
    Bzip2,
    /// The distance in unary, and a sign unless it is zero.
    SignAndUnary,
}

#[derive(Clone, Copy, PartialEq)]
struct Design {
    block_size: usize,
    zero_runs: bool,
    tables: usize,
    rounds: usize,
    group_len: usize,
    selectors: Selectors,
    deltas: Deltas,
}

const BZIP2: Design = Design {
    block_size: 900_000,
    zero_runs: true,
    tables: 6,
    rounds: 4,
    group_len: 50,
    selectors: Selectors::MoveToFront,
    deltas: Deltas::Bzip2,
};

/// Bits spent on symbols, selectors, tables, and the rest.
type Bill = [u64; 4];

fn studies() -> Vec<(&'static str, Vec<(String, Design)>)> {
    fn vary<T: Copy + ToString>(
        values: impl IntoIterator<Item = T>,
        design: fn(T) -> Design,
    ) -> Vec<(String, Design)> {
        values.into_iter().map(|value| (value.to_string(), design(value))).collect()
    }
    let selectors = [
        ("unary", Selectors::Unary),
        ("move-to-front", Selectors::MoveToFront),
        ("fixed width", Selectors::Fixed),
    ];
    let deltas = [("bzip2", Deltas::Bzip2), ("sign + unary", Deltas::SignAndUnary)];
    let block_sizes = [25_000, 100_000, 300_000, 500_000, 900_000, 2_000_000, 8_000_000];
    vec![
        ("zero-run coding", vary(["with", "without"], |name| Design { zero_runs: name == "with", ..BZIP2 })),
        ("tables", vary(1..=16, |tables| Design { tables, ..BZIP2 })),
        ("rounds", vary(1..=7, |rounds| Design { rounds, ..BZIP2 })),
        (
            "group length",
            vary([30, 40, 50, 70, 100, 200, 500, 1000, 2000], |group_len| Design { group_len, ..BZIP2 }),
        ),
        ("selectors", selectors.map(|(name, selectors)| (name.into(), Design { selectors, ..BZIP2 })).into()),
        ("length deltas", deltas.map(|(name, deltas)| (name.into(), Design { deltas, ..BZIP2 })).into()),
        ("block size", vary(block_sizes, |block_size| Design { block_size, ..BZIP2 })),
    ]
}

/// Four equal bytes are followed by a count of further repeats.
fn rle1(bytes: &[u8]) -> Vec<u8> {
    let runs = bytes.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(255));
    runs.flat_map(|run| run.iter().copied().take(4).chain(run.len().checked_sub(4).map(|more| more as u8)))
        .collect()
}

/// A block after the BWT and move-to-front.
struct Block {
    ranks: Vec<u8>,
    used: Alphabet,
}

impl Block {
    fn new(bytes: &[u8]) -> pibz::Result<Self> {
        let used = Alphabet::of(bytes);
        Ok(Self { ranks: transform::mtf(&transform::bwt(bytes)?.0, &used)?, used })
    }

    /// The symbols, of which the last ends the block and is the highest.
    fn symbols(&self, zero_runs: bool) -> Vec<usize> {
        let (mut symbols, shift) = (Vec::new(), usize::from(zero_runs));
        for ranks in self.ranks.chunk_by(|&a, &b| zero_runs && a == 0 && b == 0) {
            if zero_runs && ranks[0] == 0 {
                let number = ranks.len() + 1;
                symbols.extend((0..number.ilog2()).map(|digit| number >> digit & 1));
            } else {
                symbols.push(usize::from(ranks[0]) + shift);
            }
        }
        symbols.push(self.used.as_slice().len() + shift);
        symbols
    }

    fn price(&self, design: Design) -> pibz::Result<Bill> {
        let symbols = self.symbols(design.zero_runs);
        let alphabet = symbols[symbols.len() - 1] + 1;
        let cost =
            |group: &[usize], table: &[u8]| group.iter().map(|&symbol| u64::from(table[symbol])).sum::<u64>();
        let cheap_in = |stretch: Range<usize>| {
            (0..alphabet).map(|symbol| if stretch.contains(&symbol) { 0 } else { 15 }).collect()
        };
        let mut tables: Vec<Vec<u8>> =
            stretches(&symbols, alphabet, design.tables).into_iter().map(cheap_in).collect();
        let mut selectors = Vec::new();
        for _ in 0..design.rounds {
            // As in bzip2, a symbol that does not occur counts as if it did once.
            let mut counts = vec![vec![0; alphabet]; design.tables];
            selectors.clear();
            for group in symbols.chunks(design.group_len) {
                let best = (0..design.tables).min_by_key(|&table| cost(group, &tables[table])).unwrap_or(0);
                group.iter().for_each(|&symbol| counts[best][symbol] += 1);
                selectors.push(best as u8);
            }
            counts.iter_mut().flatten().for_each(|count| *count = 1.max(*count));
            tables = counts.iter().map(|counts| transform::code_lengths(counts)).collect::<Result<_, _>>()?;
        }

        let groups = symbols.chunks(design.group_len).zip(&selectors);
        let rows = self.used.as_slice().chunk_by(|a, b| a / 16 == b / 16).count() as u64;
        Ok([
            groups.map(|(group, &table)| cost(group, &tables[usize::from(table)])).sum(),
            selector_bits(&selectors, design)?,
            tables.iter().map(|table| table_bits(table, design.deltas)).sum(),
            HEADER_BITS + 16 + 16 * rows,
        ])
    }
}

/// Divides the alphabet into stretches that are about equally frequent.
fn stretches(symbols: &[usize], alphabet: usize, parts: usize) -> Vec<Range<usize>> {
    let mut counts = vec![0; alphabet];
    symbols.iter().for_each(|&symbol| counts[symbol] += 1);
    let (mut left, mut next) = (symbols.len(), 0);
    let stretch = |parts_left: usize| {
        let (start, goal) = (next, left - left / parts_left);
        while next < alphabet && (next == start || left > goal + counts[next] / 2) {
            left -= counts[next];
            next += 1;
        }
        start..next
    };
    (1..=parts).rev().map(stretch).collect()
}

fn selector_bits(selectors: &[u8], design: Design) -> pibz::Result<u64> {
    let unary = |numbers: &[u8]| numbers.iter().map(|&number| u64::from(number) + 1).sum();
    Ok(match design.selectors {
        _ if design.tables == 1 => 0,
        Selectors::Unary => unary(selectors),
        Selectors::MoveToFront => unary(&transform::mtf(selectors, &Alphabet::all())?),
        Selectors::Fixed => selectors.len() as u64 * u64::from(design.tables.next_power_of_two().ilog2()),
    })
}

fn table_bits(lengths: &[u8], deltas: Deltas) -> u64 {
    let distances = lengths.windows(2).map(|pair| u64::from(pair[0].abs_diff(pair[1])));
    let extra =
        |distance: u64| if deltas == Deltas::Bzip2 { 2 * distance } else { distance + distance.min(1) };
    5 + lengths.len() as u64 + distances.map(extra).sum::<u64>()
}

fn price(blocks: &[Block], design: Design) -> pibz::Result<Bill> {
    let bills = blocks.par_iter().map(|block| block.price(design));
    bills.try_reduce(Bill::default, |a, b| Ok(std::array::from_fn(|part| a[part] + b[part])))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: study FILE")?;
    let packed = rle1(&std::fs::read(path)?);
    let cut = |size: usize| packed.par_chunks(size).map(Block::new).collect::<pibz::Result<Vec<_>>>();
    let usual = cut(BZIP2.block_size)?;
    let baseline = price(&usual, BZIP2)?.iter().sum::<u64>().max(1);
    for (choice, variants) in studies() {
        println!(
            "{choice:16} {:>12} {:>8} {:>12} {:>10} {:>10}",
            "bits", "change", "symbols", "selectors", "tables"
        );
        for (name, design) in variants {
            let blocks =
                if design.block_size == BZIP2.block_size { &usual } else { &cut(design.block_size)? };
            let bill @ [symbols, selectors, tables, _] = price(blocks, design)?;
            let bits = bill.iter().sum::<u64>();
            let change = 100.0 * (bits.max(1) as f64 / baseline as f64 - 1.0);
            let mark = if design == BZIP2 { "  (bzip2)" } else { "" };
            println!(
                "  {name:14} {bits:>12} {change:>+7.2}% {symbols:>12} {selectors:>10} {tables:>10}{mark}"
            );
        }
        println!();
    }
    Ok(())
}
