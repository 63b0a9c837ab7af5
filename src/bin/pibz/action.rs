//! Does what the mode asks for with an open input and output.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use pibz::{BlockEntry, Error, Index, Options, SeekDecoder, Summary};

use crate::input::Input;
use crate::os::streams::Blocking;
use crate::report::{Problem, Report, Status};
use crate::settings::{Mode, Part, Settings};
use crate::{listing, names};

/// A regular file up to this size is read faster than a reader thread starts.
const SMALL_FILE: u64 = 1 << 20;
/// Enough of the input to tell its format.
const HEAD: u64 = 6;

pub struct Action<'a> {
    pub settings: &'a Settings,
    pub options: Options,
    pub input: &'a Input,
    pub path: Option<&'a Path>,
    pub report: &'a mut Report,
    /// Whether data that is not bzip2 is copied through.
    pub copies_through: bool,
    /// The first bytes of the input, once they have been looked at.
    pub head: Vec<u8>,
    /// The blocks of a split, once it is done.
    pub split_blocks: Vec<BlockEntry>,
}

impl Action<'_> {
    pub fn run(&mut self, writer: &mut dyn Write) -> pibz::Result<Summary> {
        let file = self.input.file.clone();
        match (self.settings.mode, self.settings.part.clone()) {
            (Mode::Compress, _) if self.is_small() => {
                return pibz::compress_stream(Blocking(file), writer, &self.options);
            }
            (Mode::Compress, _) => return pibz::compress_pipe(Blocking(file), writer, &self.options),
            (Mode::Decompress | Mode::Test, Part::Whole) => return self.decompress(file, writer),
            (Mode::Decompress | Mode::Test, Part::Contents(range)) => {
                let trailing_data_at = self.copy_range(file, range, writer)?;
                self.warn_of_trailing_data(trailing_data_at);
            }
            (Mode::Decompress | Mode::Test, Part::Split(range)) => {
                let split = pibz::decompress_split(file, range, writer, &self.options)?;
                self.warn_of_trailing_data(split.trailing_data_at);
                self.split_blocks = split.blocks;
            }
            (Mode::List, _) => self.list(file, writer)?,
            (Mode::Recover, _) => return self.recover(file, writer),
            (Mode::Inspect, _) => pibz::inspect(Blocking(file), writer)?,
        }
        Ok(Summary::default())
    }

    fn warn_of_trailing_data(&mut self, offset: Option<u64>) {
        if let Some(offset) = offset {
            self.report.warn(format_args!("trailing garbage after byte {offset} ignored."));
        }
    }

    fn is_small(&self) -> bool {
        self.input.metadata.is_file() && self.input.metadata.len() <= SMALL_FILE
    }

    fn decompress(&mut self, file: Arc<File>, writer: &mut dyn Write) -> pibz::Result<Summary> {
        let mut file = Blocking(file);
        (&mut file).take(HEAD).read_to_end(&mut self.head)?;
        let reader = io::Cursor::new(self.head.clone()).chain(file);
        if self.copies_through && is_foreign(&self.head) {
            copy(&mut io::BufReader::with_capacity(128 << 10, reader), writer).map(|()| Summary::default())
        } else if self.is_small() {
            pibz::decompress_stream(reader, writer, &self.options)
        } else {
            pibz::decompress_pipe(reader, writer, &self.options)
        }
    }

    /// The index beside the input, if there is one and `accept` takes it.
    fn use_index<T>(&mut self, accept: impl FnOnce(Index) -> pibz::Result<T>) -> Option<T> {
        let path = names::index(self.path.filter(|_| self.input.metadata.is_file())?);
        // Anything but a regular file might never end, or never even open.
        path.metadata().ok().filter(|metadata| metadata.is_file())?;
        let accepted = File::open(&path).map_err(Error::Read).and_then(Index::read_from).and_then(accept);
        let warn = |error: &Error| {
            self.report.warn(format_args!(
                "ignoring {}: {error}. Renew it with -t --write-index.",
                names::printable(&path)
            ));
        };
        accepted.inspect_err(warn).ok()
    }

    /// If the range reaches past the contents, returns where any trailing data starts.
    fn copy_range(
        &mut self,
        mut file: Arc<File>,
        range: Range<u64>,
        writer: &mut dyn Write,
    ) -> pibz::Result<Option<u64>> {
        if file.stream_position().is_ok_and(|position| position == 0) {
            let mut decoder = SeekDecoder::with_options(file, &self.options)?;
            self.use_index(|index| decoder.set_index(index));
            if decoder.copy_range(range.clone(), writer)? == range.end - range.start {
                return Ok(None);
            }
            return Ok(self.trailing_data_at(decoder.index()?));
        }
        let mut decoder = pibz::Decoder::with_options(Blocking(file), &self.options)?.take(range.end);
        copy(&mut (&mut decoder).take(range.start), &mut io::sink())?;
        copy(&mut decoder, writer)?;
        let summary = decoder.get_ref().summary();
        Ok(summary.trailing_data.then_some(summary.bytes_in))
    }

    fn trailing_data_at(&self, index: &Index) -> Option<u64> {
        Some(index.compressed_size()).filter(|&end| end < self.input.metadata.len())
    }

    fn list(&mut self, mut file: Arc<File>, writer: &mut dyn Write) -> pibz::Result<()> {
        let (trailing_data_at, index) = match self.use_index(|index| index.check(&*file).map(|()| index)) {
            Some(index) => (self.trailing_data_at(&index), index),
            None => {
                if self.path.is_some() && self.input.metadata.is_file() {
                    file.rewind()?;
                }
                self.options = self.options.clone().index(true);
                let summary = self.decompress(file, &mut io::sink())?;
                (summary.trailing_data.then_some(summary.bytes_in), summary.index.unwrap_or_default())
            }
        };
        self.warn_of_trailing_data(trailing_data_at);
        let list = if self.settings.json { listing::json } else { listing::rows };
        list(self.path, &index, self.settings.verbose, &mut io::BufWriter::new(writer)).map_err(Error::Write)
    }

    fn recover(&mut self, file: Arc<File>, writer: &mut dyn Write) -> pibz::Result<Summary> {
        let summary = pibz::recover(Blocking(file), writer, &self.options, |loss| {
            let (start, end) = (loss.bit_offset / 8, (loss.bit_offset + loss.bit_len).div_ceil(8));
            let message = format!(
                "lost bytes {start}:{end}, at byte {} of the output: {}.",
                loss.output_offset, loss.cause
            );
            self.report.fail(Problem::new(Status::Damaged, message));
        })?;
        if self.report.status != Status::Success {
            self.report
                .warn(format_args!("intact blocks: {}, with {} bytes.", summary.blocks, summary.bytes_out));
        }
        Ok(summary)
    }
}

/// Whether data that starts like this cannot be bzip2, not even cut off.
fn is_foreign(head: &[u8]) -> bool {
    head.iter()
        .zip([b'B'..=b'B', b'Z'..=b'Z', b'h'..=b'h', b'1'..=b'9'])
        .any(|(byte, allowed)| !allowed.contains(byte))
}

/// Unlike [`io::copy`], this tells which side failed.
fn copy(reader: &mut impl BufRead, writer: &mut dyn Write) -> pibz::Result<()> {
    loop {
        let len = match reader.fill_buf() {
            Ok([]) => return Ok(()),
            Ok(piece) => writer.write_all(piece).map(|()| piece.len()).map_err(Error::Write)?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            Err(error) => return Err(error.into()),
        };
        reader.consume(len);
    }
}
