//! Times building an index and reading at random: `cargo bench --bench seek -- ARCHIVE READS`.
//! `scripts/compare_seek.py` runs it beside `indexed_bzip2`, with the same offsets.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::time::Instant;

use pibz::SeekDecoder;

const READ_LEN: usize = 4096;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let [path, reads] = &arguments[..] else {
        println!("usage: cargo bench --bench seek -- ARCHIVE READS");
        return Ok(());
    };
    let start = Instant::now();
    let index = SeekDecoder::new(File::open(path)?).index()?.clone();
    let (indexing, span) = (start.elapsed(), index.uncompressed_size().saturating_sub(READ_LEN as u64));

    let start = Instant::now();
    let (mut decoder, mut crc) = (SeekDecoder::new(File::open(path)?), crc32fast::Hasher::new());
    decoder.set_index(index)?;
    let mut state: u64 = 1;
    for _ in 0..reads.parse()? {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let mut bytes = [0; READ_LEN];
        decoder.seek(SeekFrom::Start((state >> 16) % span.max(1)))?;
        decoder.read_exact(&mut bytes)?;
        crc.update(&bytes);
    }
    println!("{} {} {}", indexing.as_secs_f64(), start.elapsed().as_secs_f64(), crc.finalize());
    Ok(())
}
