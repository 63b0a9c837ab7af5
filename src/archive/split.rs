//! Decodes the blocks that start in a range of an archive, knowing nothing of what comes before.
//!
//! A magic proves nothing, and neither does a block that passes its CRC: either may lie inside another
//! block. What counts is an *anchor*: the start of the file, or a magic from which blocks and streams
//! follow each other without a gap for a long way. The range's first block is found by going on from one.

use std::io::{Read, Seek, Write};
use std::ops::{Range, RangeBounds};

use super::seek::half_open;
use crate::error::{Error, Result};
use crate::format::LONGEST_BLOCK;
use crate::format::index::BlockEntry;
use crate::options::Options;
use crate::pipeline::decompress::blocks::{Blocks, Place, Step};
use crate::pipeline::engine::Engine;

/// How far the parts after a magic must follow each other, in bits, unless the file ends sooner.
const PROOF: u64 = (64 << 10) * 8;
/// Trying false magics may read this many bits. After that it is quicker to come from the start of the file.
const EFFORT: u64 = 16 * LONGEST_BLOCK * 8;

/// Writes the contents of the blocks whose magic starts in this `range` of bytes of the archive, which is
/// how Hadoop and Spark split files. The ranges of any partition add up to the whole contents.
///
/// Beyond its own blocks, it reads about one block on either side. It returns the blocks, with offsets
/// that count from the start of what it wrote, so that the caller can check that none is lost; a stream's
/// CRC is checked only if the whole stream is in the range.
///
/// ```
/// use std::io::Cursor;
///
/// let (options, mut contents) = (pibz::Options::new(), Vec::new());
/// let packed = [pibz::compress(b"one, ", &options)?, pibz::compress(b"two", &options)?].concat();
/// pibz::decompress_split(Cursor::new(&packed), 20.., &mut contents, &options)?;
/// assert_eq!(contents, b"two");
/// # Ok::<(), pibz::Error>(())
/// ```
pub fn decompress_split(
    archive: impl Read + Seek,
    range: impl RangeBounds<u64>,
    mut writer: impl Write,
    options: &Options,
) -> Result<Vec<BlockEntry>> {
    let mut blocks = Blocks::seekable(Engine::for_options(options)?, archive);
    let len = blocks.borrow_reader().seek(std::io::SeekFrom::End(0)).map_err(Error::Read)?;
    let (start, end) = half_open(range);
    let bits = start.min(len).saturating_mul(8)..end.min(len).saturating_mul(8);
    let mut entries: Vec<BlockEntry> = Vec::new();
    let first = if start == 0 { Some(Place::default()) } else { find_first(&mut blocks, &bits)? };
    if let Some(first) = first {
        blocks.jump(first)?;
        blocks.look_ahead_to(bits.end);
        blocks.stop_at(bits.end);
        loop {
            match blocks.step()? {
                Step::Block(found) => {
                    let entry = found.entry(entries.last().map_or(0, |last| last.offset + last.len));
                    blocks.write_block(&found, entry.offset, &mut writer, options)?;
                    entries.push(entry);
                }
                Step::Beyond | Step::End { .. } => break,
                _ => {}
            }
        }
    }
    writer.flush().map_err(Error::Write)?;
    Ok(entries)
}

/// What following the parts from some place showed.
enum Trail {
    /// It is no anchor; the error says why not.
    Broken(Option<Error>),
    /// The first place at or after the start of the range, unless the data ends before that.
    Leads(Option<Place>),
}

fn find_first(blocks: &mut Blocks<impl Read + Seek>, range: &Range<u64>) -> Result<Option<Place>> {
    if range.is_empty() || blocks.seek_magic(range.clone())?.is_none() {
        return Ok(None);
    }
    // Look further and further back. Within a stretch the earliest magic goes first, since a block comes
    // before whatever it contains. If damage lies just before the range, its own magics are the last resort.
    let reaches = std::iter::successors(Some(PROOF), |reach| Some(reach * 2))
        .take_while(|reach| reach / 2 < LONGEST_BLOCK * 8);
    let behind = reaches.scan(range.start, |end, reach| {
        let start = range.start.saturating_sub(reach);
        (*end > 0).then(|| start..std::mem::replace(end, start))
    });
    let (mut effort, mut reason) = (0, None);
    for mut stretch in behind.chain([range.clone()]) {
        if stretch.start == 0
            && let Trail::Leads(first) = follow(blocks, Place::default(), range.start)?
        {
            return Ok(first);
        }
        while let Some(magic) = blocks.seek_magic(stretch.clone())? {
            let from = if effort < EFFORT { Place::block_at(magic) } else { Place::default() };
            match follow(blocks, from, range.start)? {
                Trail::Leads(first) => return Ok(first),
                Trail::Broken(Some(error)) if effort >= EFFORT => return Err(error),
                Trail::Broken(error) if magic >= range.start => reason = reason.or(error),
                Trail::Broken(_) => {}
            }
            effort += blocks.position().saturating_sub(magic);
            stretch.start = magic + 1;
        }
    }
    reason.map_or(Ok(None), Err)
}

/// Follows the parts from `from` without decoding their contents.
fn follow(blocks: &mut Blocks<impl Read + Seek>, from: Place, start: u64) -> Result<Trail> {
    let proven_at = if from.bit == 0 { 0 } else { from.bit + PROOF };
    blocks.jump(from)?;
    let mut first = None;
    loop {
        let place = blocks.place();
        first = first.or((place.bit >= start).then_some(place));
        if first.is_some() && place.bit >= proven_at {
            return Ok(Trail::Leads(first));
        }
        match blocks.skim() {
            Ok(Step::End { trailing_data }) if !trailing_data || place.bit >= proven_at => {
                return Ok(Trail::Leads(first));
            }
            Ok(Step::End { .. }) => return Ok(Trail::Broken(None)),
            Ok(_) => {}
            Err(error) if error.is_in_data() => return Ok(Trail::Broken(Some(error))),
            Err(error) => return Err(error),
        }
    }
}
