//! The constants and bit-level conventions of the bzip2 format.
//!
//! ```text
//! stream = "BZh" level block* END_MAGIC stream_crc:32 padding
//! block  = BLOCK_MAGIC crc:32 randomised:1 origin:24 byte_map tables:3 selectors:15
//!          selector* table* symbol*
//! ```

pub mod bit_reader;
pub mod bit_writer;
pub mod byte_set;
pub mod crc;
pub mod index;
pub mod randomised;
pub mod scan;
pub mod stream;
pub mod tail;

/// π in binary-coded decimal, which starts each block.
pub const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
/// √π, which ends a stream.
pub const END_MAGIC: u64 = 0x1772_4538_5090;
pub const MAGIC_BITS: u32 = 48;

pub const MAX_LEVEL: u32 = 9;
/// The most bytes that any block holds after RLE1.
pub const MAX_BLOCK: usize = block_limit(MAX_LEVEL);

/// The most contents that a block can have: five bytes make 259.
pub const MAX_CONTENTS: u64 = MAX_BLOCK as u64 / 5 * 259;
/// More bytes than 900,000 codes of 20 bits take. Only a block that is padded with endless code length
/// steps is longer; it still decodes, but not ahead of its turn.
pub const LONGEST_BLOCK: u64 = 2400 << 10;

/// Two run digits, the ranks 1 to 255, and the end of the block.
pub const MAX_ALPHABET: usize = 258;
/// How many symbols each selector covers.
pub const GROUP_LEN: usize = 50;
pub const MIN_TABLES: usize = 2;
pub const MAX_TABLES: usize = 6;
/// The longest code that a decoder must accept.
pub const MAX_CODE_LEN: u8 = 20;

/// The most bytes that a block of this level may hold after RLE1.
pub const fn block_limit(level: u32) -> usize {
    level as usize * 100_000
}

/// How far an encoder fills a block. bzip2 stops short of the limit, and some decoders rely on that.
pub const fn block_capacity(level: u32) -> usize {
    block_limit(level) - 19
}
