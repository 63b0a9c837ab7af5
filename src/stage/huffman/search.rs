//! Finds good tables and selectors: each group picks its cheapest table, each table is refitted to the
//! groups that picked it, and so on for a few rounds.

use super::{Counts, Lengths, lengths};
use crate::format::{GROUP_LEN, MAX_ALPHABET, MAX_TABLES, MIN_TABLES};

/// Each further round gains less than 0.02% on real data.
const ROUNDS: usize = 4;

/// Arrays indexed by symbol are this long, so that a masked symbol needs no bounds check.
pub const SYMBOL_SLOTS: usize = MAX_ALPHABET.next_power_of_two();

/// The tables of a block, and which group uses which.
#[derive(Clone, Default)]
pub struct Plan {
    pub alphabet: usize,
    pub tables: Vec<Lengths>,
    pub selectors: Vec<u8>,
    /// For each table, the symbols of the groups that select it.
    pub counts: Vec<Counts>,
}

/// A cost in bits under each of the tables, packed so that one addition serves them all.
#[derive(Clone, Copy, Default)]
struct Costs(u64);

impl Costs {
    /// Enough for 50 codes of 17 bits and a selector.
    const BITS: usize = 10;
    const MAX: u64 = (1 << Self::BITS) - 1;
    const ONES: u64 = ((1 << (Self::BITS * MAX_TABLES)) - 1) / Self::MAX;

    fn new(cost: impl Fn(usize) -> u64) -> Self {
        Self((0..MAX_TABLES).map(|table| cost(table) << (table * Self::BITS)).sum())
    }

    #[inline(always)]
    fn get(self, table: usize) -> u64 {
        self.0 >> (table * Self::BITS) & Self::MAX
    }

    #[inline(always)]
    fn cheapest(self) -> usize {
        (0..MAX_TABLES).map(|table| self.get(table) << 3 | table as u64).fold(u64::MAX, u64::min) as usize & 7
    }

    /// Takes these as the ranks of the tables, and moves `table` to the front.
    #[inline(always)]
    fn select(&mut self, table: usize) {
        let rank = self.get(table);
        let before = (Self::ONES * (rank + 7) - self.0) >> 3 & Self::ONES;
        self.0 = self.0 + before - (rank << (table * Self::BITS));
    }
}

impl Plan {
    /// Plans the coding of `symbols`, all of which are below `alphabet`.
    #[inline(always)]
    pub fn search(&mut self, symbols: &[u16], alphabet: usize) {
        self.alphabet = alphabet;
        let tables = match symbols.len() {
            ..200 => MIN_TABLES,
            200..600 => 3,
            600..1200 => 4,
            1200..2400 => 5,
            _ => MAX_TABLES,
        };
        self.seed_by_symbol(symbols, tables);
        self.selectors.clear();
        for _ in 1..ROUNDS {
            self.reselect(symbols);
            self.refit(lengths::estimate);
        }
        self.reselect(symbols);
        self.drop_unused_tables();
        self.refit(lengths::optimal);
    }

    /// Makes each table cheap for its own stretch of the alphabet, all about equally frequent.
    fn seed_by_symbol(&mut self, symbols: &[u16], tables: usize) {
        let mut counts = [0; MAX_ALPHABET];
        let stride = 1 + symbols.len() / 10_000;
        symbols.iter().step_by(stride).for_each(|&symbol| counts[usize::from(symbol)] += 1);
        let (mut left, mut next) = (counts.iter().sum::<usize>(), 0);
        self.tables.clear();
        for tables_left in (1..=tables).rev() {
            let (mut table, share, mut taken) = ([15; MAX_ALPHABET], left / tables_left, 0);
            while next < self.alphabet && (taken == 0 || taken + counts[next] / 2 < share) {
                table[next] = 0;
                taken += counts[next];
                next += 1;
            }
            left -= taken;
            self.tables.push(table);
        }
    }

    /// Lets each group pick the table that is cheapest, its selector included.
    #[inline(always)]
    fn reselect(&mut self, symbols: &[u16]) {
        let mut prices = [Costs::default(); SYMBOL_SLOTS];
        for (symbol, price) in prices[..self.alphabet].iter_mut().enumerate() {
            // A table that does not exist is dearer than any that does.
            *price = Costs::new(|table| self.tables.get(table).map_or(20, |lengths| lengths[symbol].into()));
        }
        let first_round = self.selectors.is_empty();
        if first_round {
            self.selectors.resize(symbols.len().div_ceil(GROUP_LEN), 0);
            self.counts.clear();
            self.counts.resize(self.tables.len(), [0; MAX_ALPHABET]);
        }
        let mut ranks = Costs::new(|table| table as u64);
        for (group, selector) in symbols.chunks(GROUP_LEN).zip(&mut self.selectors) {
            let price =
                |group: &[u16]| group.iter().map(|&s| prices[usize::from(s) % SYMBOL_SLOTS].0).sum::<u64>();
            let cost = group.as_array::<GROUP_LEN>().map_or_else(|| price(group), |whole| price(whole));
            let table = Costs(cost + ranks.0).cheapest();
            ranks.select(table);
            let old = usize::from(std::mem::replace(selector, table as u8));
            if first_round {
                group.iter().for_each(|&symbol| self.counts[table][usize::from(symbol)] += 1);
            } else if let Ok([from, to]) = self.counts.get_disjoint_mut([old, table]) {
                for &symbol in group {
                    from[usize::from(symbol)] -= 1;
                    to[usize::from(symbol)] += 1;
                }
            }
        }
    }

    fn refit(&mut self, fit: fn(&[u32], &mut [u8])) {
        for (table, counts) in self.tables.iter_mut().zip(&self.counts) {
            fit(&counts[..self.alphabet], &mut table[..self.alphabet]);
        }
    }

    fn drop_unused_tables(&mut self) {
        for table in (0..self.tables.len()).rev() {
            if self.tables.len() > MIN_TABLES && self.counts[table].iter().all(|&count| count == 0) {
                self.tables.remove(table);
                self.counts.remove(table);
                self.selectors
                    .iter_mut()
                    .for_each(|selector| *selector -= u8::from(usize::from(*selector) > table));
            }
        }
    }
}
