//! Inputs and naive versions for the tests of the stages.

#[path = "../tests/common/inputs.rs"]
pub mod inputs;

use fastrand::Rng;

use crate::format::bit_reader::{EndOfInput, Supply};
use crate::simd::Cpu;

/// Runs `check` on so many seeded inputs of up to `max_len` bytes, on every instruction set.
pub fn for_each_case(cases: u64, max_len: usize, mut check: impl FnMut(Cpu, &[u8], &mut Rng)) {
    for (seed, (name, shape)) in (0..cases).zip(inputs::SHAPES.into_iter().cycle()) {
        let mut rng = Rng::with_seed(!seed);
        let len = if rng.bool() { rng.usize(..=max_len) } else { inputs::any_size(&mut rng, max_len) - 1 };
        let bytes = inputs::make(shape, seed, len);
        for cpu in Cpu::supported() {
            // Shown only if the test fails.
            println!("seed {seed}: {len} bytes of {name} on {}", cpu.name());
            check(cpu, &bytes, &mut rng.clone());
        }
    }
}

/// Input in pieces of one size.
pub struct Pieces<'a>(&'a [u8], usize);

impl<'a> Pieces<'a> {
    pub fn new(bytes: &'a [u8], size: usize) -> Self {
        Self(bytes, size)
    }
}

impl Supply for Pieces<'_> {
    fn piece(&self) -> &[u8] {
        &self.0[..self.1.min(self.0.len())]
    }

    fn advance(&mut self) -> Result<(), EndOfInput> {
        self.0 = self.0.get(self.1..).ok_or(EndOfInput)?;
        Ok(())
    }
}

/// The starts of all rotations in order; equal ones by their start.
pub fn naive_order(block: &[u8]) -> Vec<usize> {
    let doubled = block.repeat(2);
    let mut order = Vec::from_iter(0..block.len());
    order.sort_by_key(|&start| &doubled[start..][..block.len()]);
    order
}

/// The last column, and the first row that equals the block.
pub fn naive_bwt(block: &[u8]) -> (Vec<u8>, usize) {
    let order = naive_order(block);
    let column = order.iter().map(|start| block[(start + block.len() - 1) % block.len()]).collect();
    (column, order.iter().position(|&start| start == 0).unwrap_or(0))
}

/// Move-to-front over the bytes that occur.
pub fn naive_ranks(bytes: &[u8]) -> Vec<u8> {
    let mut list: Vec<u8> = (0..=255).filter(|byte| bytes.contains(byte)).collect();
    let rank = |byte: &u8| {
        let rank = list.iter().position(|other| other == byte).unwrap();
        list[..=rank].rotate_right(1);
        rank as u8
    };
    bytes.iter().map(rank).collect()
}

/// The Huffman symbols of a last column.
pub fn naive_symbols(column: &[u8]) -> Vec<u16> {
    let mut symbols = Vec::new();
    for ranks in naive_ranks(column).chunk_by(|&a, &b| a == 0 && b == 0) {
        let mut zeros = if ranks[0] == 0 { ranks.len() } else { 0 };
        symbols.extend((zeros == 0).then_some(u16::from(ranks[0]) + 1));
        while zeros > 0 {
            symbols.push((zeros - 1) as u16 % 2);
            zeros = (zeros - 1) / 2;
        }
    }
    symbols.push((0..=255).filter(|byte| column.contains(byte)).count() as u16 + 1);
    symbols
}
