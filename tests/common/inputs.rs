//! Seeded inputs of many shapes, most of them hard on a block sort.

use fastrand::Rng;

/// Makes at least `len` bytes.
pub type Shape = fn(&mut Rng, usize) -> Vec<u8>;

pub const SHAPES: [(&str, Shape); 13] = [
    ("noise", noise),
    ("words", words),
    ("runs", runs),
    ("ramps", ramps),
    ("periodic", periodic),
    ("flawed period", flawed_period),
    ("flood", flood),
    ("nested", nested),
    ("growing", growing),
    ("fibonacci", fibonacci),
    ("thue-morse", thue_morse),
    ("substitution", substitution),
    ("copies", copies),
];

/// Exactly `len` bytes of one shape.
pub fn make(shape: Shape, seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = shape(&mut Rng::with_seed(seed), len);
    bytes.truncate(len);
    bytes
}

/// A size up to `max`, with each order of magnitude as likely as the next.
pub fn any_size(rng: &mut Rng, max: usize) -> usize {
    let bits = rng.u32(..=max.max(1).ilog2() + 1);
    rng.usize(1..=(1 << bits).min(max.max(1)))
}

/// Bytes from an alphabet of any size.
fn letters(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (alphabet, first) = (1 + any_size(rng, 255), rng.u8(..));
    (0..len).map(|_| first.wrapping_add(rng.usize(..alphabet) as u8)).collect()
}

fn some_letters(rng: &mut Rng, max: usize) -> Vec<u8> {
    let len = any_size(rng, max);
    letters(rng, len)
}

fn fill(len: usize, mut extend: impl FnMut(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < len {
        extend(&mut bytes);
    }
    bytes
}

pub fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.u8(..)).collect()
}

pub fn words(rng: &mut Rng, len: usize) -> Vec<u8> {
    let word = |rng: &mut Rng| (0..rng.usize(1..12)).map(|_| rng.lowercase() as u8).chain([b' ']).collect();
    let vocabulary: Vec<Vec<u8>> = (0..500).map(|_| word(rng)).collect();
    fill(len, |bytes| bytes.extend(&vocabulary[any_size(rng, 500) - 1]))
}

pub fn runs(rng: &mut Rng, len: usize) -> Vec<u8> {
    let longest = [5, 6, 70, 600][rng.usize(..4)];
    fill(len, |bytes| bytes.extend(vec![[0, 1, 4, 251, 255][rng.usize(..5)]; any_size(rng, longest)]))
}

fn ramps(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (top, width) = (rng.u8(3..), any_size(rng, 20));
    fill(len, |bytes| {
        let (bottom, peak) = (rng.u8(..3), top - rng.u8(..2));
        bytes.extend((bottom..peak).chain((bottom..=peak).rev()).flat_map(|byte| vec![byte; width]));
    })
}

fn periodic(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut period = any_size(rng, len / 2);
    if rng.bool() {
        period = (1..=period).rev().find(|&period| len.is_multiple_of(period)).unwrap_or(1);
    }
    letters(rng, period).repeat(len.div_ceil(period))
}

fn flawed_period(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes = periodic(rng, len + 1);
    for _ in 0..any_size(rng, len / 50) {
        bytes[rng.usize(..=len)] ^= 1 << rng.u8(..3);
    }
    bytes
}

fn flood(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (line, longest) = (some_letters(rng, 200), any_size(rng, 3000));
    fill(len, |bytes| {
        bytes.extend(line.repeat(rng.usize(1..=longest)));
        bytes.extend(some_letters(rng, 9));
    })
}

fn nested(rng: &mut Rng, len: usize) -> Vec<u8> {
    let most = 2 + any_size(rng, 60);
    fill(len, |bytes| *bytes = [bytes.repeat(rng.usize(2..most)), some_letters(rng, 3)].concat())
}

fn growing(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (unit, end, mut count) = (some_letters(rng, 8), some_letters(rng, 2), 0);
    fill(len, |bytes| {
        count += 1;
        bytes.extend(unit.repeat(count).iter().chain(&end));
    })
}

fn fibonacci(rng: &mut Rng, len: usize) -> Vec<u8> {
    rewrite([&[0, 1], &[0]], rng.u8(..), len)
}

fn thue_morse(rng: &mut Rng, len: usize) -> Vec<u8> {
    rewrite([&[0, 1], &[1, 0]], rng.u8(..), len)
}

fn substitution(rng: &mut Rng, len: usize) -> Vec<u8> {
    let rules: [Vec<u8>; 3] = std::array::from_fn(|_| (0..rng.usize(2..6)).map(|_| rng.u8(..3)).collect());
    rewrite(rules.each_ref().map(Vec::as_slice), rng.u8(..), len)
}

/// Replaces each letter by its rule, again and again.
fn rewrite<const N: usize>(rules: [&[u8]; N], first: u8, len: usize) -> Vec<u8> {
    let mut word = vec![0];
    while word.len() < len {
        word = word.iter().flat_map(|&letter| rules[usize::from(letter)]).copied().collect();
    }
    word.into_iter().map(|letter: u8| first.wrapping_add(letter)).collect()
}

fn copies(rng: &mut Rng, len: usize) -> Vec<u8> {
    let longest = any_size(rng, len);
    fill(len, |bytes| {
        bytes.extend(some_letters(rng, 4));
        let distance = any_size(rng, bytes.len());
        (0..any_size(rng, longest)).for_each(|_| bytes.push(bytes[bytes.len() - distance]));
    })
}
