//! Parallel decoding, recovery, splitting and seeking all agree with serial decoding.
#![no_main]

use std::io::{self, Cursor, Read};

use pibz::{Options, Tail};
use pibz_fuzz::{PARALLEL, SERIAL, repair_crcs};

/// Gives at most so many bytes per read.
struct Pieces(Cursor<Vec<u8>>, usize);

impl Read for Pieces {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}

fn recover(data: &[u8], options: &Options) -> (Vec<u8>, String) {
    let (mut contents, mut losses) = (Vec::new(), Vec::new());
    let result = pibz::recover(data, &mut contents, options, |loss| losses.push(loss));
    (contents, format!("{result:?} {losses:?}"))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let knob = data.iter().map(|&byte| usize::from(byte)).sum::<usize>();
    // Damage is the more telling with good blocks on both sides.
    let repaired = repair_crcs(data);
    let data = [&repaired[..], &repaired, if knob % 2 == 0 { data } else { &[] }, &repaired].concat();

    let (mut expected, mut contents) = (Vec::new(), Vec::new());
    let serial = pibz::decompress_stream(&data[..], &mut expected, &SERIAL);
    let reader = Pieces(Cursor::new(data.clone()), 1 << (knob % 16));
    let parallel = if knob % 16 == 5 {
        pibz::decompress_pipe(reader, &mut contents, &PARALLEL)
    } else {
        pibz::decompress_stream(reader, &mut contents, &PARALLEL)
    };
    assert_eq!(format!("{parallel:?}"), format!("{serial:?}"));
    assert!(contents == expected);

    let recovered = recover(&data, &SERIAL);
    assert!(recovered.0.starts_with(&expected) && recovered == recover(&data, &PARALLEL));

    let cut = (knob % (data.len() + 1)) as u64;
    let (mut joined, mut tail) = (Vec::new(), Vec::new());
    let halves = [0..cut, cut..u64::MAX]
        .map(|range| pibz::decompress_split(Cursor::new(&data), range, &mut joined, &PARALLEL));
    let mut decoder = pibz::SeekDecoder::with_options(Cursor::new(&data), &PARALLEL).unwrap();
    let copied = decoder.copy_range(cut.., &mut tail).and_then(|_| decoder.copy_range(..cut, &mut tail));
    if serial.is_ok() {
        expected.rotate_left(contents.len().min(cut as usize));
        // A range that starts in garbage with blocks behind it must fail, as it may have lost some.
        let examined =
            pibz::decompress_stream(&data[..], io::sink(), &SERIAL.clone().examine_tail(u64::MAX)).unwrap();
        let is_in_damage = examined.tail == Some(Tail::Blocks) && cut > examined.bytes_in;
        assert!(halves[0].is_ok() && (halves[1].is_ok() || is_in_damage), "{halves:?}");
        assert!(joined == contents, "{halves:?}");
        assert!(copied.is_ok() && tail == expected);
    }
});
