//! Opens and removes input files.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::sync::Arc;

use crate::os::{Identity, streams};
use crate::report::Problem;
use crate::sources::Source;

fn is_same(a: &Metadata, b: &Metadata) -> bool {
    Identity::of(a) == Identity::of(b)
}

/// Standard output or standard error, if either is this file.
pub fn standard_output_with(metadata: &Metadata) -> Option<File> {
    let is_it = |stream: &File| stream.metadata().is_ok_and(|other| is_same(metadata, &other));
    let stdout = streams::duplicate(io::stdout()).ok().filter(is_it);
    stdout.or_else(|| streams::duplicate(io::stderr()).ok().filter(is_it))
}

fn stdin() -> io::Result<File> {
    streams::duplicate(io::stdin())
}

/// An open input, and what it was like then.
pub struct Input {
    /// A reader thread may share it.
    pub file: Arc<File>,
    pub metadata: Metadata,
}

impl Input {
    /// Opens a source. If it is to be `plain`, anything but a regular file with one name is refused, and
    /// before it is opened, since opening a FIFO waits for a writer.
    pub fn open(source: &Source, plain: bool) -> Result<Self, Problem> {
        let failed = |error: io::Error| Problem::io("open", &error);
        if let Some(problem) = &source.problem {
            return Err(problem.clone());
        }
        if let Some(path) = source.path.as_deref().filter(|_| plain) {
            let metadata = fs::symlink_metadata(path).map_err(failed)?;
            let skipped = |oddity| format!("{oddity}; skipped. Use -c to read it, or -f to replace it.");
            if metadata.is_symlink() && !path.is_dir() {
                return Err(Problem::minor(skipped("is a symbolic link")));
            } else if metadata.is_file() && metadata.nlink() > 1 {
                return Err(Problem::trouble(skipped("has other hard links")));
            } else if !metadata.is_file() && !path.is_dir() {
                return Err(Problem::minor(skipped("is not a regular file")));
            }
        }
        let file = source.path.as_ref().map_or_else(stdin, File::open).map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        if metadata.is_dir() {
            let is_link = source.path.as_deref().is_some_and(Path::is_symlink);
            let slash = if is_link { " and a / after its name" } else { "" };
            return Err(Problem::trouble(format!(
                "is a directory; skipped. Use --recursive{slash} for the files in it."
            )));
        }
        Ok(Self { file: file.into(), metadata })
    }

    /// Whether `other` describes this very file.
    pub fn is(&self, other: &Metadata) -> bool {
        is_same(&self.metadata, other)
    }

    /// Removes the input from `path`, unless it is a device, or has changed or been replaced since it
    /// was opened.
    pub fn remove(&self, path: &Path) -> Result<(), Problem> {
        let kind = self.metadata.file_type();
        if kind.is_block_device() || kind.is_char_device() {
            return Ok(());
        }
        // Removing another of its hard links, as this very run may do, also changes a file's ctime.
        let state = |metadata: &Metadata| {
            let changed = (self.metadata.nlink() == 1).then(|| (metadata.ctime(), metadata.ctime_nsec()));
            kind.is_file().then(|| (metadata.len(), metadata.modified().ok(), changed))
        };
        let now = fs::metadata(path).map_err(|error| Problem::io("remove", &error))?;
        if !self.is(&now) || state(&now) != state(&self.metadata) {
            return Err(Problem::trouble(
                "changed while it was read, so it is kept, and the output may lack the change. \
                 Run again with -f once nothing writes to it.",
            ));
        }
        fs::remove_file(path).map_err(|error| Problem::io("remove", &error))
    }
}
