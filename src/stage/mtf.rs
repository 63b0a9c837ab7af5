//! Move-to-front coding, with runs of rank 0 written as numbers.
//!
//! ```text
//! c a r a a b  ->  ranks 2 1 3 1 0 3  ->  symbols 3 2 4 2 RUNA 4 EOB
//! ```
//!
//! A rank `r` above 0 is the symbol `r + 1`. A run of `n` zeros is the binary digits of `n + 1` without
//! the leading one, lowest first: RUNA (symbol 0) for a 0, RUNB (symbol 1) for a 1.

use super::bwt::Run;
use super::bwt::inverse::{ColumnWriter, TooLong};
use crate::format::byte_set::ByteSet;
use crate::memory::window_mut;
use crate::simd::{Cpu, Kernels, MtfList, dispatch, outlined};

/// Each rank depends on the one before, so the input is cut into this many parts, which are coded side
/// by side, one per vector lane.
const LANES: usize = 32;
/// How many steps are transposed at once.
const TILE: usize = 64;
/// How many list places are searched between checks of whether every lane has found its byte.
const SEARCH_STRIDE: usize = 8;

/// One byte per lane.
type Lanes = [u8; LANES];

/// Fills `ranks` with the move-to-front rank of each item's byte, in a list that starts as `used`.
#[inline(always)]
pub fn rank<T: Copy>(items: &[T], byte_of: impl Fn(T) -> u8 + Copy, used: &ByteSet, ranks: &mut [u8]) {
    let part = items.len().div_ceil(LANES).max(1);
    let mut lists = [[0; LANES]; 256];
    let mut list = *used.padded();
    for (lane, items) in items.chunks(part).enumerate() {
        let list = &mut list[..used.as_slice().len()];
        lists.iter_mut().zip(&*list).for_each(|(place, &byte)| place[lane] = byte);
        replay(items.iter().map(|&item| byte_of(item)), list);
    }

    for start in (0..part).step_by(TILE) {
        let steps = TILE.min(part - start);
        // A lane without input asks for the front of its list, again and again.
        let mut tile = [lists[0]; TILE];
        for (lane, items) in items.chunks(part).enumerate() {
            let items = items.get(start..).unwrap_or_default();
            tile.iter_mut().zip(items).for_each(|(bytes, &item)| bytes[lane] = byte_of(item));
        }
        for lanes in &mut tile[..steps] {
            *lanes = move_to_front(&mut lists, *lanes);
        }
        for (lane, ranks) in ranks.chunks_mut(part).enumerate() {
            let ranks = ranks.get_mut(start..).unwrap_or_default();
            ranks.iter_mut().zip(&tile).for_each(|(rank, lanes)| *rank = lanes[lane]);
        }
    }
}

/// Brings `list` to its state after `bytes`: ordered by last appearance.
#[inline(always)]
fn replay(bytes: impl DoubleEndedIterator<Item = u8>, list: &mut [u8]) {
    let (mut seen, mut order, mut len) = ([false; 256], [0; 256], 0);
    for byte in bytes.rev().chain(list.iter().copied()) {
        if !seen[usize::from(byte)] {
            seen[usize::from(byte)] = true;
            order[len] = byte;
            len += 1;
            if len == list.len() {
                break;
            }
        }
    }
    list.copy_from_slice(&order[..len]);
}

/// Moves one byte to the front of each lane's list, and returns the ranks they had.
#[inline(always)]
fn move_to_front(lists: &mut [Lanes; 256], bytes: Lanes) -> Lanes {
    let (mut carried, mut searching, mut ranks) = (bytes, [0xff_u8; LANES], [0_u8; LANES]);
    for places in lists.as_chunks_mut::<SEARCH_STRIDE>().0 {
        for place in places {
            let here = *place;
            for lane in 0..LANES {
                place[lane] = here[lane] ^ ((here[lane] ^ carried[lane]) & searching[lane]);
                searching[lane] &= if here[lane] == bytes[lane] { 0 } else { 0xff };
                ranks[lane] = ranks[lane].wrapping_sub(searching[lane]);
            }
            carried = here;
        }
        if searching.iter().fold(0, |any, &lane| any | lane) == 0 {
            break;
        }
    }
    ranks
}

/// How many run digits are stored at once.
const DIGITS: usize = 8;
/// How many more symbols than rows [`encode`] needs room for.
pub const SLACK: usize = DIGITS + 1;

/// The binary digits of each byte, lowest first.
static DIGITS_OF: [[u16; DIGITS]; 256] = {
    let mut table = [[0; DIGITS]; 256];
    let mut i = 0;
    while i < 256 * DIGITS {
        table[i / DIGITS][i % DIGITS] = ((i / DIGITS) >> (i % DIGITS) & 1) as u16;
        i += 1;
    }
    table
};

/// Codes a last column that is not empty, and returns its symbols, with the one that ends the block.
pub fn encode<'a>(
    cpu: Cpu,
    runs: &[Run],
    used: &ByteSet,
    ranks: &mut Vec<u8>,
    symbols: &'a mut [u16],
) -> &'a [u16] {
    ranks.resize(runs.len(), 0);
    let len = dispatch!(cpu, |kernels| {
        rank(runs, Run::byte, used, ranks);
        outlined!(kernels, spell(runs, ranks, symbols))
    });
    symbols[len] = used.alphabet_len() as u16 - 1;
    &symbols[..=len]
}

#[inline(always)]
fn spell(runs: &[Run], ranks: &[u8], symbols: &mut [u16]) -> usize {
    // Only the first run can have rank 0. Then it has no symbol of its own, and one more zero.
    let first = usize::from(ranks[0] == 0);
    let (mut len, mut row) = (0, 0);
    if first == 1 {
        row = runs[0].end();
        len = spell_zeros(row + 1, symbols, 0);
    }
    for (run, &rank) in runs[first..].iter().zip(&ranks[first..]) {
        symbols[len] = u16::from(rank) + 1;
        len = spell_zeros(run.end() - row, symbols, len + 1);
        row = run.end();
    }
    len
}

/// Writes a run of `number - 1` zeros at `at`, and returns where it ends.
#[inline(always)]
fn spell_zeros(mut number: u32, symbols: &mut [u16], mut at: usize) -> usize {
    loop {
        *window_mut(symbols, at) = DIGITS_OF[number as usize % 256];
        if number < 2 << DIGITS {
            return at + (number | 1).ilog2() as usize;
        }
        (number, at) = (number >> DIGITS, at + DIGITS);
    }
}

/// Turns symbols back into the last column.
pub struct Decoder<'a, K: Kernels> {
    list: K::List,
    /// What the next run digit is worth.
    weight: u32,
    pub column: ColumnWriter<'a>,
}

impl<'a, K: Kernels> Decoder<'a, K> {
    #[inline(always)]
    pub fn new(kernels: K, used: &ByteSet, column: ColumnWriter<'a>) -> Self {
        Self { list: kernels.list(used.padded()), weight: 1, column }
    }

    /// Takes any symbol but the last. A run digit counts as rank 0, repeated as often as it is worth, so
    /// there is no branch between digits and ranks.
    #[inline(always)]
    pub fn push(&mut self, symbol: u32) -> Result<(), TooLong> {
        let is_digit = symbol < 2;
        let count = std::hint::select_unpredictable(is_digit, self.weight.wrapping_shl(symbol), 1);
        self.weight = std::hint::select_unpredictable(is_digit, self.weight * 2, 1);
        let byte = self.list.take(symbol.saturating_sub(1) as u8);
        self.column.append(byte, count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{for_each_case, naive_ranks, naive_symbols};

    fn ranks_of(bytes: &[u8]) -> Vec<u8> {
        let mut ranks = vec![0; bytes.len()];
        rank(bytes, |byte| byte, &bytes.iter().copied().collect(), &mut ranks);
        ranks
    }

    fn symbols_of(cpu: Cpu, column: &[u8]) -> Vec<u16> {
        let mut end = 0;
        let runs = column.chunk_by(|a, b| a == b).map(|run| {
            end += run.len() as u32;
            Run::new(run[0], end)
        });
        let (runs, used): (Vec<_>, _) = (runs.collect(), column.iter().copied().collect());
        encode(cpu, &runs, &used, &mut Vec::new(), &mut vec![0; column.len() + SLACK]).to_vec()
    }

    #[test]
    fn ranks_the_worked_examples() {
        assert_eq!(ranks_of(b"ardrcaaaabb"), [0, 4, 4, 1, 4, 3, 0, 0, 0, 4, 0]);
        assert_eq!(ranks_of(b"ssat tt hiies ."), [6, 0, 3, 7, 3, 1, 0, 1, 6, 7, 0, 7, 6, 4, 7]);
    }

    #[test]
    fn spells_the_worked_examples() {
        assert_eq!(symbols_of(Cpu::best(), b"caraab"), [3, 2, 4, 2, 0, 4, 5]);
        for (zeros, digits) in [(1, &[0][..]), (2, &[1]), (3, &[0, 0]), (4, &[1, 0]), (7, &[0, 0, 0])] {
            assert_eq!(symbols_of(Cpu::best(), &vec![9; zeros]), [digits, &[2]].concat());
        }
        assert_eq!(symbols_of(Cpu::best(), &vec![9; 700_000]), naive_symbols(&vec![9; 700_000]));
    }

    #[test]
    fn matches_the_naive_version() {
        for_each_case(200, 9000, |cpu, column, _| {
            assert_eq!(ranks_of(column), naive_ranks(column));
            if !column.is_empty() {
                assert_eq!(symbols_of(cpu, column), naive_symbols(column));
            }
        });
    }
}
