//! Writes the inputs that are hardest on the block sort, for `scripts/compare` to race:
//! `cargo bench --bench shapes -- DIRECTORY`.
//!
//! For each shape it keeps the seed that pibz takes longest over.

#[path = "../tests/common/inputs.rs"]
mod inputs;

use std::path::PathBuf;
use std::time::Instant;

const SEEDS: u64 = 40;
const LEN: usize = 4_500_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Some(directory) = std::env::args().skip(1).find(|argument| argument != "--bench").map(PathBuf::from)
    else {
        println!("usage: cargo bench --bench shapes -- DIRECTORY");
        return Ok(());
    };
    std::fs::create_dir_all(&directory)?;
    let options = pibz::Options::new().threads(1).shared();
    for (name, shape) in inputs::SHAPES {
        let time = |&seed: &u64| {
            let (bytes, start) = (inputs::make(shape, seed, LEN), Instant::now());
            pibz::compress(&bytes, &options).map(|_| start.elapsed()).ok()
        };
        let seed = (0..SEEDS).max_by_key(time).unwrap_or(0);
        std::fs::write(directory.join(name.replace(' ', "-")), inputs::make(shape, seed, LEN))?;
    }
    Ok(())
}
