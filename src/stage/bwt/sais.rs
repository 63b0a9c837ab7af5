//! Suffix sorting by induction (SA-IS, after Nong, Zhang and Chan), in linear time.
//!
//! A suffix *rises* if it sorts before the next one. A *valley* is a rising suffix after a falling one.
//! Sorted valleys give the order of all suffixes in two sweeps. To sort the valleys, the same sweeps
//! order the stretches between them, and the stretches' ranks form a text of at most half the length.

/// Marks an entry whose predecessor rises. Texts are shorter than this.
const AFTER_RISE: u32 = 1 << 31;

/// Fills `order` with the starts of the suffixes of `text`, whose symbols are below `alphabet`.
/// A suffix sorts before any longer one that starts with it.
pub fn sort_suffixes<S: Copy + Ord + Into<u32>>(text: &[S], alphabet: usize, order: &mut [u32]) {
    assert!(text.len() == order.len() && text.len() < AFTER_RISE as usize);
    order.fill(0);
    if text.len() < 2 {
        return;
    }
    let valleys = Valleys::find(text);
    let mut buckets = Buckets::new(text, alphabet);
    buckets.point_at_ends();
    valleys.iter().for_each(|valley| order[buckets.take_back(text[valley])] = valley as u32);
    induce::<S, true>(text, &mut buckets, order);

    let mut count = 0;
    for row in 0..order.len() {
        order[count] = order[row];
        count += usize::from(order[row] != 0);
    }
    let (sorted, rest) = order.split_at_mut(count);
    let ranks = rank_stretches(text, &valleys, sorted, rest);
    if ranks < count {
        // The buckets of a large alphabet take much memory, so only one level holds any.
        drop(buckets);
        let shorter = &mut rest[..count];
        sort_suffixes(shorter, ranks, sorted);
        shorter.iter_mut().zip(valleys.iter()).for_each(|(slot, valley)| *slot = valley as u32);
        sorted.iter_mut().for_each(|entry| *entry = shorter[*entry as usize]);
        buckets = Buckets::new(text, alphabet);
    }

    rest.fill(0);
    buckets.point_at_ends();
    for row in (0..count).rev() {
        let valley = std::mem::take(&mut order[row]);
        order[buckets.take_back(text[valley as usize])] = valley;
    }
    induce::<S, false>(text, &mut buckets, order);
}

/// A bit for each valley.
struct Valleys(Vec<u64>);

impl Valleys {
    fn find<S: Copy + Ord>(text: &[S]) -> Self {
        let mut words = vec![0; text.len().div_ceil(64)];
        let (mut rises, mut word) = (false, 0);
        for i in (1..text.len()).rev() {
            let before_rises = (text[i - 1] < text[i]) | (text[i - 1] == text[i]) & rises;
            word = word << 1 | u64::from(rises & !before_rises);
            words[i / 64] = word;
            rises = before_rises;
        }
        words[0] <<= 1;
        Self(words)
    }

    fn iter(&self) -> impl Iterator<Item = usize> {
        let (mut words, mut word, mut start) = (self.0.iter().enumerate(), 0_u64, 0);
        std::iter::from_fn(move || {
            while word == 0 {
                (start, word) = words.next().map(|(i, &word)| (i * 64, word))?;
            }
            let valley = start + word.trailing_zeros() as usize;
            word &= word - 1;
            Some(valley)
        })
    }
}

/// The rows of the suffixes that start with each symbol, and a cursor into each.
struct Buckets {
    bounds: Vec<u32>,
    cursors: Vec<u32>,
}

impl Buckets {
    fn new<S: Copy + Into<u32>>(text: &[S], alphabet: usize) -> Self {
        let mut bounds = vec![0; alphabet + 1];
        text.iter().for_each(|&symbol| bounds[symbol.into() as usize + 1] += 1);
        (0..alphabet).for_each(|symbol| bounds[symbol + 1] += bounds[symbol]);
        Self { bounds, cursors: vec![0; alphabet] }
    }

    fn point_at_starts(&mut self) {
        self.cursors.copy_from_slice(&self.bounds[..self.bounds.len() - 1]);
    }

    fn point_at_ends(&mut self) {
        self.cursors.copy_from_slice(&self.bounds[1..]);
    }

    fn take_front(&mut self, symbol: impl Into<u32>) -> usize {
        let cursor = &mut self.cursors[symbol.into() as usize];
        *cursor += 1;
        *cursor as usize - 1
    }

    fn take_back(&mut self, symbol: impl Into<u32>) -> usize {
        let cursor = &mut self.cursors[symbol.into() as usize];
        *cursor -= 1;
        *cursor as usize
    }
}

/// Places every suffix, given the valleys at the ends of their buckets. Zero stands for an empty row as
/// well as for suffix 0, since neither has a predecessor. With `ONLY_VALLEYS`, all others are erased.
fn induce<S: Copy + Ord + Into<u32>, const ONLY_VALLEYS: bool>(
    text: &[S],
    buckets: &mut Buckets,
    order: &mut [u32],
) {
    let entry = |start: usize, after_rise: bool| start as u32 | if after_rise { AFTER_RISE } else { 0 };
    let place_falling = |start: usize, buckets: &mut Buckets, order: &mut [u32]| {
        order[buckets.take_front(text[start])] = entry(start, text[start.saturating_sub(1)] < text[start]);
    };
    buckets.point_at_starts();
    place_falling(text.len() - 1, buckets, order);
    for row in 0..order.len() {
        let start = order[row];
        if (1..AFTER_RISE).contains(&start) {
            if ONLY_VALLEYS {
                order[row] = 0;
            }
            place_falling(start as usize - 1, buckets, order);
        }
    }

    buckets.point_at_ends();
    for row in (0..order.len()).rev() {
        if let Some(later) = order[row].checked_sub(AFTER_RISE) {
            order[row] = if ONLY_VALLEYS { 0 } else { later };
            let start = later as usize - 1;
            order[buckets.take_back(text[start])] = entry(start, start > 0 && text[start - 1] <= text[start]);
        }
    }
}

/// Ranks the stretch from each valley to the next, given the valleys in order of those stretches.
/// Leaves the ranks at the front of `ranks` in text order, and returns how many differ.
fn rank_stretches<S: Copy + Ord>(text: &[S], valleys: &Valleys, sorted: &[u32], ranks: &mut [u32]) -> usize {
    // Valleys are at least two apart, so half a position is a slot of its own. It first holds the length.
    // The last stretch runs off the text and equals no other; it gets length zero.
    let mut starts = valleys.iter().peekable();
    while let Some(start) = starts.next() {
        ranks[start / 2] = starts.peek().map_or(0, |&next| (next + 1 - start) as u32);
    }
    let (mut count, mut previous) = (0, &text[..0]);
    for &start in sorted {
        let slot = &mut ranks[start as usize / 2];
        let stretch = &text[start as usize..][..*slot as usize];
        count += u32::from(stretch.is_empty() || !stretch.iter().eq(previous));
        (*slot, previous) = (count - 1, stretch);
    }
    valleys.iter().enumerate().for_each(|(i, start)| ranks[i] = ranks[start / 2]);
    count as usize
}
