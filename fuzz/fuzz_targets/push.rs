//! However the core is driven, and whatever passing errors its shells meet, they agree with serial decoding.
#![no_main]

#[path = "../../tests/common/driver.rs"]
mod driver;

use std::io::{self, ErrorKind, Read};

use fastrand::Rng;
use pibz::push::{Compressor, Decompressor};
use pibz_fuzz::{PARALLEL, SERIAL, repair_crcs};

/// Gives pieces of any size, and often an error that passes.
struct Flaky<'a>(&'a [u8], Rng);

impl Read for Flaky<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = (1 << self.1.u32(..12)).min(buffer.len());
        match self.1.u8(..8) {
            0 => Err(ErrorKind::WouldBlock.into()),
            1 => Err(ErrorKind::TimedOut.into()),
            2 => Err(ErrorKind::Interrupted.into()),
            _ => self.0.read(&mut buffer[..len]),
        }
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut rng = Rng::with_seed(crc32fast::hash(data).into());
    let repaired = repair_crcs(data);
    let packed = [&repaired[..], &repaired, if rng.bool() { data } else { &[] }, &repaired].concat();
    let (is_strict, is_single) = (rng.bool(), rng.u8(..4) == 0);
    let [serial, parallel] =
        [&SERIAL, &PARALLEL].map(|options| (*options).clone().strict(is_strict).single_stream(is_single));
    let mut expected = Vec::new();
    let verdict = format!("{:?}", pibz::decompress_stream(&packed[..], &mut expected, &serial));

    let options = if rng.bool() { parallel } else { serial };
    // Long contents need larger pulls, or a run would take seconds.
    let most = (1 << rng.u32(..12)).max(expected.len() / 200);
    let mut decompressor = Decompressor::new(&options).unwrap();
    let run = driver::drive(&mut decompressor, &packed, most, &mut |bound| rng.usize(..bound));
    assert_eq!(format!("{:?}", run.error.map_or(Ok(decompressor.summary()), Err)), verdict);
    assert!(run.output == expected);

    let options = options.read_ahead(rng.bool());
    let mut decoder = pibz::Decoder::with_options(Flaky(&packed, rng.fork()), &options).unwrap();
    let mut contents = Vec::new();
    let result = loop {
        match decoder.read_to_end(&mut contents) {
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
            result => break result.map(|_| decoder.summary()).map_err(pibz::Error::from),
        }
    };
    assert_eq!(format!("{result:?}"), verdict);
    assert!(contents == expected);

    if rng.u8(..8) == 0 {
        let run = driver::drive(&mut Compressor::new(&options).unwrap(), data, most, &mut |bound| {
            rng.usize(..bound)
        });
        assert!(run.output == pibz::compress(data, &SERIAL).unwrap());
    }
});
