//! What the fuzz targets share.

pub mod columns;

use std::sync::LazyLock;

use pibz::{Damage, Error, Options};

/// Inputs that expand past this only slow the fuzzer down.
pub const MAX_OUTPUT: u64 = 3 << 20;

/// Shared, so that buffers are reused from input to input, as they are from block to block.
pub static SERIAL: LazyLock<Options> =
    LazyLock::new(|| Options::new().threads(1).max_output(MAX_OUTPUT).shared());
pub static PARALLEL: LazyLock<Options> =
    LazyLock::new(|| Options::new().threads(3).max_output(MAX_OUTPUT).shared());

/// So many wrong CRCs of an input are repaired.
pub const REPAIRS: usize = 6;

/// Sets the first few wrong CRCs to what the data gives, so that mutations get past them.
pub fn repair_crcs(data: &[u8]) -> Vec<u8> {
    let mut data = data.to_vec();
    for _ in 0..REPAIRS {
        let result = pibz::decompress_stream(&data[..], std::io::sink(), &SERIAL);
        if !result.is_err_and(|error| repair_crc(&mut data, &error)) {
            break;
        }
    }
    data
}

/// Repairs the CRC that `error` is about, and returns whether it is about one.
pub fn repair_crc(data: &mut [u8], error: &Error) -> bool {
    let &Error::Damaged {
        damage: Damage::BlockCrc { computed, .. } | Damage::StreamCrc { computed, .. },
        block_bit_offset,
        ..
    } = error
    else {
        return false;
    };
    for (bit, i) in (block_bit_offset as usize + 48..).zip((0..32).rev()) {
        let mask = 0x80 >> (bit % 8);
        data[bit / 8] = data[bit / 8] & !mask | if computed >> i & 1 == 1 { mask } else { 0 };
    }
    true
}
