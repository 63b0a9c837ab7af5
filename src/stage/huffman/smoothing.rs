//! Code lengths that minimise the coded symbols and the written table together.
//!
//! A symbol of length `l` takes `2^-l` of the code space. If that space is given a price instead of a
//! limit, each length depends only on its neighbours, and dynamic programming finds the best. The price
//! is then bisected until the lengths just fit.

use super::{LONGEST_WRITTEN, lengths};

const LONGEST: usize = LONGEST_WRITTEN as usize;
/// The whole code space, in units of what the longest code takes. Costs are in bits times this.
const SPACE: u64 = 1 << LONGEST;
/// What the table spends on a step of one between neighbouring lengths.
const STEP_BITS: u64 = 2;
const BISECTIONS: usize = 10;

fn space(length: u8) -> u64 {
    SPACE >> length
}

/// Fills `best` with a complete code that is at least as good as [`lengths::smooth`]'s.
pub fn cheapest(counts: &[u32], best: &mut [u8]) {
    let bits = |lengths: &[u8]| lengths::coded_bits(lengths, counts) + lengths::written_bits(lengths);
    lengths::smooth(counts, best);
    // Without the table, the right price would be the number of symbols divided by ln 2.
    let total = counts.iter().map(|&count| u64::from(count)).sum::<u64>();
    let (mut low, mut high) = (total, 2 * total + counts.len() as u64);
    for _ in 0..BISECTIONS {
        let price = low.midpoint(high);
        let mut lengths = at_price(counts, price);
        let Some(spare) = SPACE.checked_sub(lengths.iter().copied().map(space).sum()) else {
            low = price;
            continue;
        };
        high = price;
        use_up(spare, counts, &mut lengths);
        if bits(&lengths) < bits(best) {
            best.copy_from_slice(&lengths);
        }
    }
}

/// The cheapest lengths if the whole code space costs `price` bits.
fn at_price(counts: &[u32], price: u64) -> Vec<u8> {
    // For each length less one, the cheapest way to arrive at it, and the length of the symbol before.
    let mut costs = [0; LONGEST];
    let mut came_from = Vec::with_capacity(counts.len());
    for &count in counts {
        let mut from: [u8; LONGEST] = std::array::from_fn(|i| i as u8);
        for (a, b) in (1..LONGEST).map(|i| (i - 1, i)).chain((1..LONGEST).rev().map(|i| (i, i - 1))) {
            if costs[a] + STEP_BITS * SPACE < costs[b] {
                (costs[b], from[b]) = (costs[a] + STEP_BITS * SPACE, from[a]);
            }
        }
        for (length, cost) in (1..).zip(&mut costs) {
            *cost += u64::from(count) * u64::from(length) * SPACE + price * space(length);
        }
        came_from.push(from);
    }
    let mut at = (0..LONGEST).min_by_key(|&i| costs[i]).unwrap_or(0);
    let mut lengths = vec![0; counts.len()];
    for (length, from) in lengths.iter_mut().zip(came_from).rev() {
        (*length, at) = (at as u8 + 1, from[at].into());
    }
    lengths
}

/// Shortens codes until no space is spare, each time the one that gains most for the space it takes.
/// One of the longest always fits, since all codes take a multiple of its space.
fn use_up(mut spare: u64, counts: &[u32], lengths: &mut [u8]) {
    while spare > 0 {
        let gain = |i: usize| {
            let neighbours = [i.wrapping_sub(1), i + 1].into_iter().filter_map(|j| lengths.get(j));
            let steps: i64 = neighbours.map(|&other| if other < lengths[i] { 1 } else { -1 }).sum();
            let gain = i64::from(counts[i]) + steps * STEP_BITS as i64;
            // A loss that cannot be avoided had better use up much.
            if gain >= 0 { gain << lengths[i] } else { gain * i64::from(lengths[i]) }
        };
        let fitting = (0..lengths.len()).filter(|&i| lengths[i] > 1 && space(lengths[i]) <= spare);
        let chosen = fitting.max_by_key(|&i| gain(i)).expect("one of the longest codes fits");
        spare -= space(lengths[chosen]);
        lengths[chosen] -= 1;
    }
}
