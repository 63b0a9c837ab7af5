//! Builds streams field by field, with nothing of the library's, so that any field can be made odd.

pub const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
pub const END_MAGIC: u64 = 0x1772_4538_5090;

/// A field as a string of ones and zeros.
pub fn field(width: usize, value: u64) -> String {
    format!("{value:0width$b}")
}

pub fn to_bits(bytes: &[u8]) -> String {
    bytes.iter().map(|&byte| field(8, byte.into())).collect()
}

/// Fills the last byte with `padding`.
pub fn to_bytes(bits: &str, padding: u8) -> Vec<u8> {
    let byte =
        |bits: &[u8]| (0..8).fold(0, |byte, i| byte << 1 | bits.get(i).map_or(padding, |bit| bit - b'0'));
    bits.as_bytes().chunks(8).map(byte).collect()
}

pub fn crc(bytes: &[u8]) -> u32 {
    let shift = |crc: u32, _| crc << 1 ^ ((crc >> 31) * 0x04c1_1db7);
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte) << 24, shift))
}

#[derive(Clone)]
pub struct Block {
    pub crc: u32,
    pub randomised: bool,
    pub origin: usize,
    pub used: Vec<u8>,
    /// Rows of the symbol map that are flagged even if they are empty.
    pub extra_rows: u16,
    /// Ranks in the move-to-front list of tables. The symbols are always coded with table 0.
    pub selectors: Vec<usize>,
    pub tables: Vec<Vec<u8>>,
    /// Bits that go before each table's first step.
    pub detour: String,
    pub symbols: Vec<usize>,
}

impl Block {
    /// A block whose bytes after RLE1 are `packed`, and which claims to decode to `contents`.
    pub fn new(packed: &[u8], contents: &[u8]) -> Self {
        let doubled = packed.repeat(2);
        let mut order = Vec::from_iter(0..packed.len());
        order.sort_by_key(|&start| &doubled[start..][..packed.len()]);
        let column: Vec<u8> = order.iter().map(|&start| doubled[start + packed.len() - 1]).collect();
        Self::from_column(&column, order.iter().position(|&start| start == 0).unwrap(), contents)
    }

    pub fn plain(contents: &[u8]) -> Self {
        Self::new(contents, contents)
    }

    pub fn from_column(column: &[u8], origin: usize, contents: &[u8]) -> Self {
        let used: Vec<u8> = (0..=255).filter(|byte| column.contains(byte)).collect();
        let (mut list, mut symbols) = (used.clone(), Vec::new());
        for run in column.chunk_by(|a, b| a == b) {
            let rank = list.iter().position(|&byte| byte == run[0]).unwrap();
            list[..=rank].rotate_right(1);
            symbols.extend((rank > 0).then_some(rank + 1));
            let number = run.len() + usize::from(rank == 0);
            symbols.extend((0..number.ilog2()).map(|digit| number >> digit & 1));
        }
        symbols.push(used.len() + 1);
        let tables = vec![vec![(used.len() + 2).next_power_of_two().ilog2() as u8; used.len() + 2]; 2];
        let selectors = vec![0; symbols.len().div_ceil(50)];
        Self {
            crc: crc(contents),
            randomised: false,
            origin,
            used,
            extra_rows: 0,
            selectors,
            tables,
            detour: String::new(),
            symbols,
        }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn bits(&self) -> String {
        let mut bits =
            field(48, BLOCK_MAGIC) + &field(32, self.crc.into()) + &field(1, self.randomised.into());
        bits += &field(24, self.origin as u64);
        let row = |row: u8| {
            (0..16).map(|i| field(1, self.used.contains(&(row * 16 + i)).into())).collect::<String>()
        };
        let flagged = |&number: &u8| row(number).contains('1') || self.extra_rows >> number & 1 == 1;
        bits.extend((0..16).map(|number| field(1, flagged(&number).into())));
        bits.extend((0..16).filter(flagged).map(row));
        bits += &(field(3, self.tables.len() as u64) + &field(15, self.selectors.len() as u64));
        bits.extend(self.selectors.iter().map(|&rank| "1".repeat(rank) + "0"));
        for table in &self.tables {
            bits += &(field(5, table[0].into()) + &self.detour);
            for (&from, &to) in table[..1].iter().chain(table).zip(table) {
                bits += &((if to > from { "10" } else { "11" }).repeat(to.abs_diff(from).into()) + "0");
            }
        }
        let codes = canonical_codes(&self.tables[0]);
        bits + &self.symbols.iter().map(|&symbol| codes[symbol].as_str()).collect::<String>()
    }

    pub fn stream(&self) -> Vec<u8> {
        stream(9, std::slice::from_ref(self))
    }
}

fn canonical_codes(lengths: &[u8]) -> Vec<String> {
    let (mut codes, mut next) = (vec![String::new(); lengths.len()], 0);
    for length in 1..32 {
        for symbol in (0..lengths.len()).filter(|&symbol| lengths[symbol] == length) {
            codes[symbol] = field(length.into(), next);
            next += 1;
        }
        next <<= 1;
    }
    codes
}

pub fn stream_bits(level: u8, blocks: &[Block]) -> String {
    let crc = blocks.iter().fold(0_u32, |crc, block| crc.rotate_left(1) ^ block.crc);
    let body: String = blocks.iter().map(Block::bits).collect();
    to_bits(&[b'B', b'Z', b'h', b'0' + level]) + &body + &field(48, END_MAGIC) + &field(32, crc.into())
}

pub fn stream(level: u8, blocks: &[Block]) -> Vec<u8> {
    to_bytes(&stream_bits(level, blocks), 0)
}

/// A valid block of `contents` that hides any bits without six ones in a row, as spare selectors.
pub fn hiding(contents: &[u8], hidden: &str) -> Block {
    Block::plain(contents).with(|block| {
        block.tables = vec![block.tables[0].clone(); 6];
        block.selectors.extend(hidden.split('0').map(str::len));
        assert!(block.selectors.iter().all(|&rank| rank < 6));
    })
}

/// A whole valid stream of two blocks that [`hiding`] can hide.
pub fn hideable_stream() -> String {
    let candidates =
        (0..).map(|i| stream_bits(9, &[Block::plain(format!("no{i}").as_bytes()), Block::plain(b"ghost")]));
    candidates.into_iter().find(|bits| !bits.contains("111111")).unwrap()
}
