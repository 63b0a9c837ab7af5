//! Turns the runs of the last column into symbols.

use crate::format::byte_set::ByteSet;
use crate::memory::{Aligned, window_mut};
use crate::simd::{Cpu, Kernels, dispatch, outlined};
use crate::stage::bwt::Run;

/// How many steps are transposed at once.
const TILE: usize = 64;
/// How many list places are searched between checks of whether every lane has found its byte.
const SEARCH_STRIDE: usize = 8;

/// Fills `ranks` with the move-to-front rank of each item's byte, in a list that starts as `used`.
#[inline(always)]
pub fn rank<K: Kernels, T: Copy>(
    _: K,
    items: &[T],
    byte_of: impl Fn(T) -> u8 + Copy,
    used: &ByteSet,
    ranks: &mut [u8],
) {
    if K::BYTE_LANES == 64 {
        rank_in_lanes::<64, T>(items, byte_of, used, ranks);
    } else {
        rank_in_lanes::<32, T>(items, byte_of, used, ranks);
    }
}

/// Each rank depends on the one before, so the input is cut into parts, which are coded side by side,
/// one per vector lane.
#[inline(always)]
fn rank_in_lanes<const LANES: usize, T: Copy>(
    items: &[T],
    byte_of: impl Fn(T) -> u8 + Copy,
    used: &ByteSet,
    ranks: &mut [u8],
) {
    let part = items.len().div_ceil(LANES).max(1);
    let Aligned(lists) = &mut Aligned([[0; LANES]; 256]);
    let mut list = *used.padded();
    for (lane, items) in items.chunks(part).enumerate() {
        let list = &mut list[..used.as_slice().len()];
        lists.iter_mut().zip(&*list).for_each(|(place, &byte)| place[lane] = byte);
        replay(items.iter().map(|&item| byte_of(item)), list);
    }

    for start in (0..part).step_by(TILE) {
        let steps = TILE.min(part - start);
        // A lane without input asks for the front of its list, again and again.
        let Aligned(tile) = &mut Aligned([lists[0]; TILE]);
        for (lane, items) in items.chunks(part).enumerate() {
            let items = items.get(start..).unwrap_or_default();
            tile.iter_mut().zip(items).for_each(|(bytes, &item)| bytes[lane] = byte_of(item));
        }
        for lanes in &mut tile[..steps] {
            *lanes = move_to_front(lists, *lanes);
        }
        for (lane, ranks) in ranks.chunks_mut(part).enumerate() {
            let ranks = ranks.get_mut(start..).unwrap_or_default();
            ranks.iter_mut().zip(&*tile).for_each(|(rank, lanes)| *rank = lanes[lane]);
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
fn move_to_front<const LANES: usize>(lists: &mut [[u8; LANES]; 256], bytes: [u8; LANES]) -> [u8; LANES] {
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
/// They need room for nine more than there are rows.
pub fn encode<'a>(
    cpu: Cpu,
    runs: &[Run],
    used: &ByteSet,
    ranks: &mut Vec<u8>,
    symbols: &'a mut [u16],
) -> &'a [u16] {
    ranks.resize(runs.len(), 0);
    let len = dispatch!(cpu, |kernels| {
        rank(kernels, runs, Run::byte, used, ranks);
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
        let number = run.end() - std::mem::replace(&mut row, run.end());
        let [symbol, digits @ ..] = window_mut::<{ 1 + DIGITS }, _>(symbols, len as u32 as usize);
        *symbol = u16::from(rank) + 1;
        if let Some(spelling) = DIGITS_OF.get(number as usize) {
            *digits = *spelling;
            len += (u32::BITS - number.leading_zeros()) as usize;
        } else {
            len = spell_zeros(number, symbols, len + 1);
        }
    }
    len
}

/// Writes a run of `number - 1` zeros at `at`, and returns where it ends.
#[cold]
fn spell_zeros(number: u32, symbols: &mut [u16], at: usize) -> usize {
    let digits = &mut symbols[at..][..number.ilog2() as usize];
    (0..).zip(digits).for_each(|(i, digit)| *digit = (number >> i & 1) as u16);
    at + number.ilog2() as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{for_each_case, naive_ranks, naive_symbols};

    fn ranks_of(cpu: Cpu, bytes: &[u8]) -> Vec<u8> {
        let mut ranks = vec![0; bytes.len()];
        dispatch!(cpu, |kernels| rank(
            kernels,
            bytes,
            |byte| byte,
            &bytes.iter().copied().collect(),
            &mut ranks
        ));
        ranks
    }

    fn symbols_of(cpu: Cpu, column: &[u8]) -> Vec<u16> {
        let mut end = 0;
        let runs = column.chunk_by(|a, b| a == b).map(|run| {
            end += run.len() as u32;
            Run::new(run[0], end)
        });
        let (runs, used): (Vec<_>, _) = (runs.collect(), column.iter().copied().collect());
        encode(cpu, &runs, &used, &mut Vec::new(), &mut vec![0; column.len() + DIGITS + 1]).to_vec()
    }

    #[test]
    fn ranks_the_worked_examples() {
        assert_eq!(ranks_of(Cpu::best(), b"ardrcaaaabb"), [0, 4, 4, 1, 4, 3, 0, 0, 0, 4, 0]);
        assert_eq!(ranks_of(Cpu::best(), b"ssat tt hiies ."), [6, 0, 3, 7, 3, 1, 0, 1, 6, 7, 0, 7, 6, 4, 7]);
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
            assert_eq!(ranks_of(cpu, column), naive_ranks(column));
            if !column.is_empty() {
                assert_eq!(symbols_of(cpu, column), naive_symbols(column));
            }
        });
    }
}
