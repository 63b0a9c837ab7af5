//! Output files, which appear under their name only when they are complete.

use std::fs::{self, File, FileTimes, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::report::Problem;
use crate::{names, os, signals};

const SET_ID: u32 = 0o6000;
const GROUP: u32 = 0o070;
const OTHERS: u32 = 0o007;

/// A file that is being written under a temporary name. Dropping it removes it.
pub struct NewFile {
    pub file: File,
    temporary: Temporary,
    path: PathBuf,
    overwrite: bool,
}

/// A temporary name that is removed when dropped, or when a signal arrives.
struct Temporary(Option<TempPath>);

impl Temporary {
    /// Hands over the name to `dispose`, which removes or renames it.
    fn release(&mut self, dispose: impl FnOnce(TempPath) -> io::Result<()>) -> io::Result<()> {
        let Some(path) = self.0.take() else { return Ok(()) };
        let mut partial = signals::partial_files();
        partial.retain(|other| *other != *path);
        dispose(path)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let _ = self.release(TempPath::close);
    }
}

fn exists(path: &Path) -> Problem {
    Problem::trouble(format!("{} already exists; skipped. Use -f to overwrite it.", names::printable(path)))
}

impl NewFile {
    /// If it is `private`, only its owner can read it until it gets another file's metadata.
    pub fn create(path: &Path, overwrite: bool, private: bool) -> Result<Self, Problem> {
        let failed =
            |error: io::Error| Problem::io(format_args!("create {}", names::printable(path)), &error);
        match fs::symlink_metadata(path) {
            Ok(_) if !overwrite => return Err(exists(path)),
            Ok(metadata) if metadata.is_dir() => return Err(failed(io::ErrorKind::IsADirectory.into())),
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(failed(error)),
            _ => {}
        }
        signals::watch();
        let mut partial = signals::partial_files();
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".pibz-")
            .make_in(names::directory(path), |name| {
                File::options()
                    .write(true)
                    .create_new(true)
                    .mode(if private { 0o600 } else { 0o666 })
                    .open(name)
            })
            .map_err(failed)?
            .into_parts();
        partial.push(temporary.to_path_buf());
        Ok(Self { file, temporary: Temporary(Some(temporary)), path: path.to_owned(), overwrite })
    }

    /// Whether completing it would replace a file.
    pub fn replaces(&self) -> bool {
        self.overwrite && fs::symlink_metadata(&self.path).is_ok()
    }

    /// Copies the owner as far as that is allowed, and then the mode and the times.
    pub fn imitate(&self, original: &Metadata) -> io::Result<()> {
        let mut mode = original.mode() & 0o7777;
        if fchown(&self.file, Some(original.uid()), Some(original.gid())).is_err() {
            mode &= !SET_ID;
            if fchown(&self.file, None, Some(original.gid())).is_err() {
                // Our own group gets no more than everyone had.
                mode &= !GROUP | (mode & OTHERS) << 3;
            }
        }
        self.file.set_times(
            FileTimes::new().set_accessed(original.accessed()?).set_modified(original.modified()?),
        )?;
        self.file.set_permissions(Permissions::from_mode(mode))
    }

    /// Gives the file its name. With `sync`, it and its name are on the disk afterwards.
    pub fn complete(self, sync: bool) -> Result<(), Problem> {
        let Self { file, mut temporary, path, overwrite } = self;
        let failed = |error: io::Error| match error.kind() {
            io::ErrorKind::AlreadyExists => exists(&path),
            _ => Problem::io(format_args!("finish {}", names::printable(&path)), &error),
        };
        if sync {
            file.sync_all().map_err(failed)?;
        }
        os::close(file).map_err(failed)?;
        let rename =
            |name: TempPath| if overwrite { name.persist(&path) } else { name.persist_noclobber(&path) };
        temporary.release(|name| rename(name).map_err(|failure| failure.error)).map_err(failed)?;
        if sync {
            sync_directory(names::directory(&path)).map_err(failed)?;
        }
        Ok(())
    }
}

fn sync_directory(directory: &Path) -> io::Result<()> {
    match File::open(directory)?.sync_all() {
        // Some file systems have no such operation, because they never delay a change to a directory.
        Err(error) if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => {
            Ok(())
        }
        result => result,
    }
}
