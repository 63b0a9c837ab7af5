//! Writes a block for any last column. Mutating bits seldom leads to the long runs that leaps need.

use pibz::internals::bit_writer::BitWriter;
use pibz::internals::byte_set::ByteSet;

/// Short columns keep the fuzzer quick.
const MOST_ROWS: usize = 1500;
const GROUP_LEN: usize = 50;

/// A stream of one block, with `crc` for both its CRCs. Each two bytes of `program` are a run: its rank, and its length.
pub fn stream_of(program: &[u8], crc: u32) -> Option<Vec<u8>> {
    let (&[bytes, origin], runs) = program.split_first_chunk()?;
    let used: ByteSet = (0..=bytes.max(1)).collect();
    let (mut symbols, mut rows) = (Vec::new(), 0);
    for &[rank, len] in runs.as_chunks().0 {
        let len = if len < 128 { 1 + usize::from(len % 4) } else { usize::from(len) - 123 };
        if rows + len > MOST_ROWS {
            break;
        }
        rows += len;
        symbols.push(2 + u64::from(rank % bytes.max(1)));
        symbols.extend((0..len.ilog2()).map(|digit| (len >> digit & 1) as u64));
    }
    symbols.push(used.alphabet_len() as u64 - 1);

    let mut out = BitWriter::default();
    b"BZh11AY&SY".iter().for_each(|&byte| out.put(8, byte.into()));
    out.put(32, crc.into());
    out.put(1, 0);
    out.put(24, (rows * usize::from(origin) / 256) as u64);
    used.write(&mut out);
    write_symbols(&symbols, used.alphabet_len(), &mut out);
    out.put(48, 0x1772_4538_5090);
    out.put(32, crc.into());
    out.pad();
    Some(out.bytes().to_vec())
}

/// Every group takes the first of two tables, in which all codes have one length.
fn write_symbols(symbols: &[u64], alphabet: usize, out: &mut BitWriter) {
    let (groups, width) = (symbols.len().div_ceil(GROUP_LEN), alphabet.next_power_of_two().ilog2());
    out.put(3, 2);
    out.put(15, groups as u64);
    (0..groups).for_each(|_| out.put(1, 0));
    for _ in 0..2 {
        out.put(5, width.into());
        (0..alphabet).for_each(|_| out.put(1, 0));
    }
    symbols.iter().for_each(|&symbol| out.put(width, symbol));
}
