//! The decoder gives the same verdict and bytes as the `bzip2` crate.
#![no_main]

use bzip2::{Decompress, Status};
use pibz_fuzz::{MAX_OUTPUT, SERIAL, repair_crcs};

/// Here pibz is stricter than bzip2, on purpose.
fn has_damaged_header(tail: &[u8]) -> bool {
    matches!(tail.get(4..10), Some(b"1AY&SY" | b"\x17\x72\x45\x38\x50\x90"))
}

/// Decodes stream after stream as the bzip2 command does. Returns the contents and the bytes used.
fn oracle(data: &[u8]) -> Option<(Vec<u8>, u64)> {
    let (mut contents, mut used) = (Vec::with_capacity(MAX_OUTPUT as usize + 1), 0);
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

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (data, mut contents) = (repair_crcs(data), Vec::new());
    let result = pibz::decompress_stream(&data[..], &mut contents, &SERIAL);
    if !matches!(result, Err(pibz::Error::OutputLimit { .. })) {
        assert!(
            result.as_ref().ok().map(|summary| (contents, summary.bytes_in)) == oracle(&data),
            "{result:?}"
        );
    }
});
