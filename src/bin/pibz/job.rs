//! Everything that happens to one file.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pibz::{Error, Options, Summary};

use crate::input::{Input, Source};
use crate::output::NewFile;
use crate::progress::FileMeter;
use crate::report::{self, Problem, Report, Status};
use crate::settings::{Destination, Mode, Settings};
use crate::{names, signals};

/// A regular file up to this size is read faster than a reader thread starts.
const SMALL_FILE: u64 = 1 << 20;

/// The first bytes of other formats, their names, and the commands that unpack them.
const OTHER_FORMATS: [(&[u8], &str, &str); 4] = [
    (b"\x1f\x8b", "gzip", "gzip -d"),
    (b"\xfd7zXZ\0", "xz", "xz -d"),
    (b"\x28\xb5\x2f\xfd", "zstd", "zstd -d"),
    (b"PK\x03\x04", "zip", "unzip"),
];

/// Standard output, which the files take turns to use.
pub trait Turn: Write {
    /// Says that the computing is done, so that the next files can start.
    fn leave_processors(&mut self);
}

pub struct Job<'a> {
    pub settings: &'a Settings,
    pub source: &'a Source,
    pub meter: Arc<FileMeter>,
    pub name_width: usize,
}

enum Sink {
    Nowhere,
    Stdout,
    /// A device or FIFO that `-o` named.
    Special(File, PathBuf),
    New(NewFile, PathBuf),
}

pub fn writes_to_stdout(settings: &Settings, source: &Source) -> bool {
    settings.mode != Mode::Test
        && match settings.destination {
            Destination::Beside => source.path.is_none(),
            Destination::Stdout => true,
            Destination::File(_) => false,
        }
}

/// The name of the file that replaces `path`, if one does.
pub fn name_beside(settings: &Settings, path: &Path) -> Option<PathBuf> {
    match settings.mode {
        _ if settings.destination != Destination::Beside => None,
        Mode::Compress => Some(names::with_suffix(path, ".bz2")),
        Mode::Decompress => Some(names::original(path).unwrap_or_else(|| names::with_suffix(path, ".out"))),
        Mode::Test => None,
    }
}

pub fn write_problem(output: &str, error: &io::Error) -> Problem {
    if error.kind() == io::ErrorKind::BrokenPipe {
        signals::die_of_closed_pipe();
    }
    signals::die_if_signalled();
    Problem::io(format_args!("write to {output}"), error)
}

impl Job<'_> {
    pub fn run(&self, turn: &mut impl Turn, report: &mut Report) -> Result<(), Problem> {
        let (settings, path) = (self.settings, self.source.path.as_deref());
        let beside = path.and_then(|path| name_beside(settings, path));
        let has_suffix = path.is_some_and(|path| names::original(path).is_some());
        if settings.mode == Mode::Compress && has_suffix {
            return Err(Problem::trouble(
                "already has the suffix of a compressed file; skipped. Use -d to decompress it.",
            ));
        }
        let input = Input::open(self.source, beside.is_some() && !settings.force)?;
        self.refuse_terminals(&input)?;
        if let Some(name) = beside.as_deref().filter(|_| settings.mode == Mode::Decompress && !has_suffix) {
            report.warn(format_args!("cannot guess the original name; using {}.", names::printable(name)));
        }

        let mut sink = self.open_sink(&input, beside.as_deref())?;
        let summary = match &mut sink {
            Sink::Nowhere => self.convert(&input, &mut io::sink(), "nothing"),
            Sink::Stdout => self.convert(&input, turn, "standard output"),
            Sink::Special(file, path) | Sink::New(NewFile { file, .. }, path) => {
                self.convert(&input, file, &names::printable(path))
            }
        }?;
        turn.leave_processors();

        let mut removes = beside.is_some() && !settings.keep;
        if summary.trailing_data {
            let kept = removes && !input.is_zero_from(summary.bytes_in);
            removes &= !kept;
            let fate = if kept { "; the input is kept, since it would be lost with it" } else { "" };
            report.warn(format_args!("trailing garbage after byte {} ignored{fate}.", summary.bytes_in));
        }
        if let Sink::New(new, name) = sink {
            if self.lends_metadata(&input)
                && let Err(error) = new.imitate(&input.metadata)
            {
                let action = format_args!("copy the mode and times to {}", names::printable(&name));
                report.warn(Problem::io(action, &error).message);
            }
            let sync = settings.sync && (removes || new.replaces());
            new.complete(sync)?;
        }
        if settings.verbose {
            let savings = report::savings(summary.bytes_in, summary.bytes_out);
            let outcome = match settings.mode {
                Mode::Compress => &savings,
                Mode::Decompress => "done",
                Mode::Test => "ok",
            };
            report.outcome(self.name_width, outcome);
        }
        path.filter(|_| removes).map_or(Ok(()), |path| input.remove(path))
    }

    fn refuse_terminals(&self, input: &Input) -> Result<(), Problem> {
        if self.settings.mode != Mode::Compress {
            if input.file.is_terminal() {
                return Err(Problem::trouble(
                    "compressed data is not read from a terminal. Name a file, or see --help.",
                ));
            }
        } else if writes_to_stdout(self.settings, self.source) && io::stdout().is_terminal() {
            return Err(Problem::trouble(
                "compressed data is not written to a terminal. Redirect it, or see --help.",
            ));
        }
        Ok(())
    }

    fn lends_metadata(&self, input: &Input) -> bool {
        self.source.path.is_some()
            && (input.metadata.is_file() || self.settings.destination == Destination::Beside)
    }

    fn open_sink(&self, input: &Input, beside: Option<&Path>) -> Result<Sink, Problem> {
        let path = match (&self.settings.destination, beside) {
            (_, Some(path)) => path.to_owned(),
            // Renaming must not replace a link such as /dev/stdout, nor a device such as /dev/null.
            (Destination::File(path), _) => match fs::metadata(path) {
                Ok(metadata) if !metadata.is_file() => {
                    let file = File::options().write(true).open(path);
                    let file = file.map_err(|error| {
                        Problem::io(format_args!("open {}", names::printable(path)), &error)
                    })?;
                    return Ok(Sink::Special(file, path.clone()));
                }
                Ok(_) if path.is_symlink() => fs::canonicalize(path).unwrap_or_else(|_| path.clone()),
                _ => path.clone(),
            },
            _ if self.settings.mode == Mode::Test => return Ok(Sink::Nowhere),
            _ => {
                let stdout = crate::input::duplicate(io::stdout()).and_then(|file| file.metadata());
                if input.metadata.is_file() && stdout.is_ok_and(|metadata| input.is(&metadata)) {
                    return Err(Problem::trouble("is also the output; skipped. Redirect to another file."));
                }
                return Ok(Sink::Stdout);
            }
        };
        if self.settings.force && fs::symlink_metadata(&path).is_ok_and(|metadata| input.is(&metadata)) {
            return Err(Problem::trouble("is also the output; skipped. Choose another name with -o."));
        }
        Ok(Sink::New(NewFile::create(&path, self.settings.force, self.lends_metadata(input))?, path))
    }

    fn options(&self) -> Options {
        let meter = self.meter.clone();
        self.settings.options.clone().progress(move |done| meter.update(done))
    }

    fn convert(&self, input: &Input, writer: &mut dyn Write, output: &str) -> Result<Summary, Problem> {
        let mut head = Vec::new();
        self.try_convert(input, &mut head, writer).map_err(|error| self.explain(error, &head, output))
    }

    fn try_convert(
        &self,
        input: &Input,
        head: &mut Vec<u8>,
        writer: &mut dyn Write,
    ) -> pibz::Result<Summary> {
        let (mut file, options) = (input.file.try_clone()?, self.options());
        let is_small = input.metadata.is_file() && input.metadata.len() <= SMALL_FILE;
        if self.settings.mode == Mode::Compress {
            return if is_small {
                pibz::compress_stream(file, writer, &options)
            } else {
                pibz::compress_pipe(file, writer, &options)
            };
        }
        (&mut file).take(6).read_to_end(head)?;
        let mut reader = io::Cursor::new(head.clone()).chain(file);
        if self.settings.force && writes_to_stdout(self.settings, self.source) && is_foreign(head) {
            return copy_through(&mut reader, writer);
        }
        if is_small {
            pibz::decompress_stream(reader, writer, &options)
        } else {
            pibz::decompress_pipe(reader, writer, &options)
        }
    }

    /// Says what went wrong and what to do next. `head` is the start of the input.
    fn explain(&self, error: Error, head: &[u8], output: &str) -> Problem {
        let position = self.meter.position();
        match error {
            Error::Read(error) => Problem::io(format_args!("read on from byte {position}"), &error),
            Error::Write(error) => {
                write_problem(&format!("{output}, at byte {position} of the input"), &error)
            }
            Error::NotBzip2 => {
                let message = match OTHER_FORMATS.iter().find(|(magic, ..)| head.starts_with(magic)) {
                    Some((_, format, command)) => format!("not a bzip2 file, but {format}. Try {command}."),
                    None => "not a bzip2 file. If it has lost its start, try --recover.".into(),
                };
                Problem::new(Status::Damaged, message)
            }
            Error::Truncated { offset: 0, .. } => {
                Problem::new(Status::Damaged, "is empty, which no bzip2 file is.")
            }
            Error::Truncated { .. } | Error::Damaged { .. } => Problem::new(
                Status::Damaged,
                format!("{error}. Get another copy, or save the intact blocks with --recover."),
            ),
            Error::Internal(_) => Problem::new(
                Status::Internal,
                format!("{error}. The input is untouched; please report this."),
            ),
            error => Problem::trouble(format!("{error}.")),
        }
    }
}

/// Whether data that starts like this cannot be bzip2, not even cut off.
fn is_foreign(head: &[u8]) -> bool {
    head.iter()
        .zip([b'B'..=b'B', b'Z'..=b'Z', b'h'..=b'h', b'1'..=b'9'])
        .any(|(byte, allowed)| !allowed.contains(byte))
}

fn copy_through(reader: &mut impl Read, writer: &mut dyn Write) -> pibz::Result<Summary> {
    let mut buffer = vec![0; 128 << 10];
    loop {
        match reader.read(&mut buffer) {
            Ok(0) => return Ok(Summary::default()),
            Ok(len) => writer.write_all(&buffer[..len]).map_err(Error::Write)?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::Read(error)),
        }
    }
}
