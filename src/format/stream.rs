//! The header of a stream: a signature, and the level as a digit.

use super::bit_reader::{AnyBits, EndOfInput};
use super::bit_writer::BitWriter;

const SIGNATURE: [u8; 3] = *b"BZh";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Header {
    Level(u32),
    /// Whatever this is, it is not bzip2.
    Foreign,
}

pub fn write_header(level: u32, out: &mut BitWriter) {
    SIGNATURE.into_iter().chain([b'0' + level as u8]).for_each(|byte| out.put(8, byte.into()));
}

/// Reads no further than the first byte that does not fit.
pub fn read_header(input: &mut AnyBits) -> Result<Header, EndOfInput> {
    for byte in SIGNATURE {
        if input.take(8)? != byte.into() {
            return Ok(Header::Foreign);
        }
    }
    Ok(match input.take(8)? as u8 {
        digit @ b'1'..=b'9' => Header::Level((digit - b'0').into()),
        _ => Header::Foreign,
    })
}
