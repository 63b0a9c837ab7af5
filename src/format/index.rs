//! Where the blocks and streams of an archive lie.

/// One block of an archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockEntry {
    /// Where its magic starts in the archive, in bits.
    pub bit_offset: u64,
    /// Its compressed length, in bits.
    pub bit_len: u64,
    /// Where its contents start in the decompressed data.
    pub offset: u64,
    /// The length of its contents.
    pub len: u64,
    /// The CRC of its contents.
    pub crc: u32,
}

/// One stream of an archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StreamEntry {
    /// Its level, 1 to 9.
    pub level: u32,
    /// How many blocks it has.
    pub blocks: u64,
    /// The offset of the byte after it in the archive.
    pub end: u64,
}

/// Where the blocks and streams of an archive lie.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Index {
    blocks: Vec<BlockEntry>,
    streams: Vec<StreamEntry>,
}

impl Index {
    pub(crate) fn add_block(&mut self, block: BlockEntry) {
        self.blocks.push(block);
    }

    pub(crate) fn add_stream(&mut self, stream: StreamEntry) {
        self.streams.push(stream);
    }
}
