//! Chooses and opens the place where one file's output goes.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::input::{self, Input};
use crate::names;
use crate::os::streams;
use crate::output::{self, NewFile};
use crate::report::Problem;
use crate::settings::{Destination, Mode, Settings};
use crate::sources::Source;

pub enum Sink {
    Nowhere,
    Stdout,
    /// A device, FIFO or standard stream that `-o` named.
    Special(File, PathBuf),
    New(NewFile, PathBuf),
}

impl Sink {
    /// If it is `private`, a new file can at first be read only by its owner.
    pub fn open(settings: &Settings, source: &Source, input: &Input, private: bool) -> Result<Self, Problem> {
        let new = |path: &Path, existing: io::Result<fs::Metadata>| {
            if existing.is_ok_and(|metadata| input.is(&metadata)) {
                return Err(Problem::trouble("is also the output; skipped. Choose another name with -o."));
            }
            Ok(Self::New(NewFile::create(path, settings.force, private)?, path.to_owned()))
        };
        if let (Some(path), Some(output)) = (&source.path, &source.output) {
            if matches!(settings.destination, Destination::Directory(_)) {
                output::mirror_directories(path, output, source.mirrored_levels)?;
            }
            return new(output, fs::symlink_metadata(output));
        }
        let Destination::File(path) = &settings.destination else { return Self::standard(settings, input) };
        if streams::names_closed_output(path) {
            return Err(Problem::trouble(format!(
                "cannot write to {}: it is closed.",
                names::printable(path)
            )));
        }
        // Renaming must not replace a link such as /dev/stdout, nor a device such as /dev/null.
        match fs::metadata(path) {
            Ok(metadata) if input.is(&metadata) => new(path, Ok(metadata)),
            Ok(metadata) if let Some(stream) = input::standard_output_with(&metadata) => {
                Ok(Self::Special(stream, path.clone()))
            }
            Ok(metadata) if !metadata.is_file() => {
                let failed = |error| Problem::io(format_args!("open {}", names::printable(path)), &error);
                Ok(Self::Special(File::options().write(true).open(path).map_err(failed)?, path.clone()))
            }
            Ok(metadata) if path.is_symlink() => {
                new(fs::canonicalize(path).as_ref().unwrap_or(path), Ok(metadata))
            }
            existing => new(path, existing),
        }
    }

    fn standard(settings: &Settings, input: &Input) -> Result<Self, Problem> {
        if settings.mode == Mode::Test {
            return Ok(Self::Nowhere);
        }
        if input.metadata.is_file() && streams::metadata(io::stdout()).is_ok_and(|stdout| input.is(&stdout)) {
            return Err(Problem::trouble("is also the output; skipped. Redirect to another file."));
        }
        Ok(Self::Stdout)
    }
}
