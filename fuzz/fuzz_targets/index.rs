//! Any index file is refused or read exactly, and seeking with it never panics.
#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use pibz::{Index, SeekDecoder};
use pibz_fuzz::SERIAL;

/// An archive and its index file.
static ARCHIVE: LazyLock<(Vec<u8>, Vec<u8>)> = LazyLock::new(|| {
    let archive = [&b"one"[..], b"", b"two"].map(|part| pibz::compress(part, &SERIAL).unwrap()).concat();
    let mut file = Vec::new();
    SeekDecoder::new(Cursor::new(&archive)).index().unwrap().write_to(&mut file).unwrap();
    (archive, file)
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // The data is tried as it is, and as changes to a valid file. Either way its checksum is made right.
    let (archive, valid) = &*ARCHIVE;
    let mut changed = valid[..valid.len() - 4].to_vec();
    changed.iter_mut().rev().zip(data).for_each(|(byte, change)| *byte ^= change);
    for mut file in [data.to_vec(), changed] {
        file.extend(crc32fast::hash(&file).to_le_bytes());
        let Ok(index) = Index::read_from(&file[..]) else { continue };
        let mut written = Vec::new();
        index.write_to(&mut written).unwrap();
        assert_eq!(written, file);

        let (mut decoder, mut contents) =
            (SeekDecoder::with_options(Cursor::new(archive), &SERIAL).unwrap(), Vec::new());
        let _ = decoder.set_index(index);
        if decoder.copy_range(.., &mut contents).is_ok() {
            assert_eq!(contents, b"onetwo");
        }
    }
});
