//! The decoder gives the same verdict and bytes as the `bzip2` crate. An input that does not start as a stream does
//! is read as the runs of a last column.
#![no_main]

use bzip2::{Decompress, Status};
use libfuzzer_sys::Corpus;
use pibz_fuzz::{SERIAL, columns, repair_crcs};

/// Here pibz is stricter than bzip2, on purpose.
fn has_damaged_header(tail: &[u8]) -> bool {
    matches!(tail.get(4..10), Some(b"1AY&SY" | b"\x17\x72\x45\x38\x50\x90"))
}

/// Decodes stream after stream as the bzip2 command does. Returns the contents and the bytes used.
/// It fails too if the contents do not fit in `room`.
fn oracle(data: &[u8], room: usize) -> Option<(Vec<u8>, u64)> {
    let (mut contents, mut used) = (Vec::with_capacity(room), 0);
    while used == 0 || used < data.len() {
        let mut stream = Decompress::new(false);
        match stream.decompress_vec(&data[used..], &mut contents) {
            Ok(Status::StreamEnd) => used += stream.total_in() as usize,
            Err(bzip2::Error::DataMagic) if used > 0 && !has_damaged_header(&data[used..]) => break,
            _ => return None,
        }
    }
    Some((contents, used as u64))
}

/// Most blocks that the fuzzer stumbles on are huge runs, which teach nothing and take long.
const MOST_OUTPUT: u64 = 40_000;

libfuzzer_sys::fuzz_target!(|data: &[u8]| -> Corpus {
    let invented = if data.starts_with(b"B") { None } else { columns::stream_of(data) };
    let (data, mut contents) = (repair_crcs(invented.as_deref().unwrap_or(data)), Vec::new());
    let result = pibz::decompress_stream(&data[..], &mut contents, &SERIAL.clone().max_output(MOST_OUTPUT));
    if matches!(result, Err(pibz::Error::OutputLimit { .. })) {
        return Corpus::Reject;
    }
    let room = if result.is_ok() { contents.len() + 1 } else { MOST_OUTPUT as usize + 1 };
    let verdict = result.as_ref().ok().map(|summary| (contents, summary.bytes_in));
    assert!(verdict == oracle(&data, room), "{result:?}");
    Corpus::Keep
});
