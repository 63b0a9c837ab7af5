//! Moving about in the input other than by decoding it from the start.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::{Blocks, Place, Step, Stream};
use crate::error::{Error, Result};
use crate::format::MAGIC_BITS;
use crate::format::bit_reader::Supply;
use crate::pipeline::decompress::chunks::ChunkReader;
use crate::pipeline::decompress::lookahead::Lookahead;
use crate::pipeline::engine::Engine;
use crate::pipeline::feed::Feed;

impl<R: Read> Blocks<R> {
    /// Reads on the calling thread, and can search for magics.
    pub fn scanning(engine: Arc<Engine>, reader: R) -> Self {
        let chunks = ChunkReader::new(reader, &engine).scanning();
        Self::new(engine, Feed::Inline(chunks))
    }

    /// How far the last step read, whether or not it succeeded.
    pub fn position(&self) -> u64 {
        self.input.position()
    }

    pub fn bytes_read(&self) -> u64 {
        self.input.supply().end()
    }

    /// The offset from which on all bytes read so far are zero.
    pub fn zeros_from(&self) -> u64 {
        self.input.supply().feed.inline().zeros_from
    }

    /// Lets workers decode only blocks that start before `bit`.
    pub fn look_ahead_to(&mut self, bit: u64) {
        self.lookahead.horizon = bit;
    }

    /// Makes a block at or after `bit` a [`Step::Beyond`].
    pub fn stop_at(&mut self, bit: u64) {
        self.stop = bit;
    }

    /// Takes the next step from `place`, which is the present one or a magic that was just found.
    pub fn go_on_at(&mut self, place: Place) {
        self.place = place;
    }

    /// Like [`Self::step`], but finds only the end of a block, not its contents.
    pub fn skim(&mut self) -> Result<Step> {
        self.step_patiently(|blocks, stream| {
            blocks.engine.decoders.lend().skim(&mut blocks.input)?;
            Ok(blocks.arrive(Some(Stream { crc: None, ..stream }), Step::Skimmed))
        })
    }

    /// The first magic that starts among these bits, which do not start before the present place.
    pub fn next_magic(&mut self, bits: Range<u64>) -> Result<Option<u64>> {
        let window = self.input.supply_mut();
        window.patient = true;
        let mut seen = bits.start;
        let found = loop {
            window.release(seen);
            let magic = window.magics.front().copied();
            // A magic is known once its last bit has been read.
            seen = seen.max((window.end() * 8).saturating_sub(MAGIC_BITS.into()));
            if magic.is_some() || seen >= bits.end {
                break magic.filter(|&magic| magic < bits.end);
            }
            window.go_to(u64::MAX);
            if window.advance().is_err() {
                self.displaced |= window.failure().is_some();
                window.take_failure().map_or(Ok(()), Err)?;
                break None;
            }
        };
        let piece_start = window.go_to(0);
        self.input.restart(piece_start);
        Ok(found)
    }
}

impl<R: Read + Seek> Blocks<R> {
    /// Like [`Self::scanning`], but the first thing to do is to jump somewhere.
    pub fn seekable(engine: Arc<Engine>, reader: R) -> Self {
        Self { displaced: true, ..Self::scanning(engine, reader) }
    }

    /// The reader, to be moved at will until the next jump.
    pub fn borrow_reader(&mut self) -> &mut R {
        self.displaced = true;
        self.reader_mut()
    }

    /// Takes the next step from `place`. What was read and decoded ahead is kept if it lies there.
    pub fn jump(&mut self, place: Place) -> Result<()> {
        let byte = place.bit / 8;
        if self.displaced || !self.input.supply().covers(place.bit) {
            self.borrow_reader().seek(SeekFrom::Start(byte)).map_err(Error::Read)?;
            self.input.supply_mut().restart(byte);
            self.input.restart(byte);
            self.lookahead = Lookahead::new(self.engine.clone());
            self.displaced = false;
        }
        self.place = place;
        Ok(())
    }

    /// The first magic that starts among these bits.
    pub fn seek_magic(&mut self, bits: Range<u64>) -> Result<Option<u64>> {
        self.jump(Place::block_at(bits.start))?;
        self.next_magic(bits)
    }
}
