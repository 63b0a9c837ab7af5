//! Output files, which appear under their name only when they are complete.

use std::collections::BTreeSet;
use std::fs::{self, File, Metadata};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

#[cfg(target_os = "linux")]
use rustix::{
    fs::{CWD, RenameFlags, renameat_with},
    io::Errno,
};

use crate::mutex::lock;
use crate::names;
use crate::os::{self, Identity, access, signals};
use crate::report::Problem;

/// A file that is being written under a temporary name. Dropping it removes it.
pub struct NewFile {
    pub file: File,
    /// None once it has its own name.
    temporary: Option<Temporary>,
    path: PathBuf,
    overwrite: bool,
    is_private: bool,
}

/// The outputs of this run whose inputs are gone, or that are in an output directory. Not even `-f` may replace them.
static PROTECTED: Mutex<BTreeSet<Identity>> = Mutex::new(BTreeSet::new());

/// A temporary name that is removed when dropped, or when a signal arrives. It stays relative, since a
/// user may be allowed into the working directory and not into those above it.
struct Temporary(PathBuf);

impl Temporary {
    fn create(directory: &Path, mode: u32) -> io::Result<(File, Self)> {
        loop {
            let path = directory.join(names::partial(RandomState::new().hash_one(()) as u32));
            let created = signals::with_partial_files(|partial| {
                File::options()
                    .write(true)
                    .create_new(true)
                    .mode(mode)
                    .open(&path)
                    .inspect(|_| partial.add(&path))
            });
            match created {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => return created.map(|file| (file, Self(path))),
            }
        }
    }

    fn rename(&self, to: &Path, overwrite: bool) -> io::Result<()> {
        signals::with_partial_files(|partial| {
            if overwrite { fs::rename(&self.0, to) } else { rename_unless_taken(&self.0, to) }?;
            partial.forget(&self.0);
            Ok(())
        })
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        signals::with_partial_files(|partial| {
            if partial.forget(&self.0) {
                let _ = fs::remove_file(&self.0);
            }
        });
    }
}

/// Uses the surest way that the file system has: a flag, a second link, or a look just before.
fn rename_unless_taken(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    match renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
        // A container may forbid the call itself.
        Err(Errno::INVAL | Errno::NOSYS | Errno::OPNOTSUPP | Errno::PERM) => {}
        result => return Ok(result?),
    }
    match fs::hard_link(from, to) {
        Ok(()) => fs::remove_file(from),
        Err(_) if fs::symlink_metadata(to).is_ok() => Err(io::ErrorKind::AlreadyExists.into()),
        Err(_) => fs::rename(from, to),
    }
}

fn exists(path: &Path) -> Problem {
    Problem::trouble(format!("{} already exists; skipped. Use -f to overwrite it.", names::printable(path)))
}

pub fn cannot_create(path: &Path, error: &io::Error) -> Problem {
    Problem::io(format_args!("create {}", names::printable(path)), error)
}

fn cannot_finish(path: &Path, error: &io::Error) -> Problem {
    match error.kind() {
        io::ErrorKind::AlreadyExists => exists(path),
        _ => Problem::io(format_args!("finish {}", names::printable(path)), error),
    }
}

/// Makes the `levels` directories above `output`, each no more open than its counterpart above `input`.
pub fn mirror_directories(input: &Path, output: &Path, levels: usize) -> Result<(), Problem> {
    let pairs: Vec<_> = input.ancestors().zip(output.ancestors()).skip(1).take(levels).collect();
    for (model, directory) in pairs.into_iter().rev() {
        match access::create_directory_like(directory, model) {
            Err(_) if directory.is_dir() => {}
            result => result.map_err(|error| cannot_create(directory, &error))?,
        }
    }
    Ok(())
}

/// Fails if an output may not have this name.
pub fn check_name(path: &Path, overwrite: bool) -> Result<(), Problem> {
    match fs::symlink_metadata(path) {
        Ok(_) if !overwrite => Err(exists(path)),
        Ok(metadata) if metadata.is_dir() => Err(cannot_create(path, &io::ErrorKind::IsADirectory.into())),
        Ok(metadata) if lock(&PROTECTED).contains(&Identity::of(&metadata)) => {
            let name = names::printable(path);
            Err(Problem::trouble(format!("{name} was just made from another file; skipped. Use -o.")))
        }
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(cannot_create(path, &error)),
        _ => Ok(()),
    }
}

impl NewFile {
    /// If it is `private`, only its owner can read it until [`Self::grant_access`].
    pub fn create(path: &Path, overwrite: bool, private: bool) -> Result<Self, Problem> {
        check_name(path, overwrite)?;
        let mode = if private || path.exists() { access::PRIVATE } else { access::ORDINARY };
        let (file, temporary) =
            Temporary::create(names::directory(path), mode).map_err(|error| cannot_create(path, &error))?;
        Ok(Self {
            file,
            temporary: Some(temporary),
            path: path.to_owned(),
            overwrite,
            is_private: mode == access::PRIVATE,
        })
    }

    /// The file that completing it would replace.
    pub fn replaces(&self) -> Option<Metadata> {
        self.overwrite.then(|| fs::symlink_metadata(&self.path).ok()).flatten()
    }

    /// Gives it the owner, mode and times of `original`, or else the usual mode.
    pub fn grant_access(&self, original: Option<&Metadata>) -> io::Result<()> {
        let replaces = self.replaces().filter(Metadata::is_file);
        if self.is_private || replaces.is_some() {
            access::grant(&self.file, original, replaces.as_ref())
        } else {
            Ok(())
        }
    }

    /// Gives the file its name before it is complete. From then on it stays, whatever happens.
    pub fn publish(&mut self) -> Result<(), Problem> {
        let renamed =
            self.temporary.take().map_or(Ok(()), |temporary| temporary.rename(&self.path, self.overwrite));
        renamed.map_err(|error| cannot_finish(&self.path, &error))
    }

    /// Gives the file its name. With `sync`, it and its name are on the disk afterwards.
    /// With `protect`, no later output of this run replaces it.
    pub fn complete(self, sync: bool, protect: bool) -> Result<(), Problem> {
        let Self { file, temporary, path, overwrite, .. } = self;
        let failed = |error: io::Error| cannot_finish(&path, &error);
        if sync {
            sync_if_possible(&file).map_err(failed)?;
        }
        if temporary.is_none() && file.metadata().map_err(failed)?.nlink() == 0 {
            let name = names::printable(&path);
            return Err(Problem::trouble(format!(
                "{name} was removed meanwhile, so what came after is lost."
            )));
        }
        if protect {
            let metadata = file.metadata().map_err(failed)?;
            lock(&PROTECTED).insert(Identity::of(&metadata));
        }
        os::close(file).map_err(failed)?;
        temporary.map_or(Ok(()), |temporary| temporary.rename(&path, overwrite)).map_err(failed)?;
        if sync {
            sync_directory(names::directory(&path)).map_err(failed)?;
        }
        Ok(())
    }
}

/// Some file systems have no such operation, and then there is nothing to wait for.
fn sync_if_possible(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => {
            Ok(())
        }
        result => result,
    }
}

fn sync_directory(directory: &Path) -> io::Result<()> {
    match File::open(directory) {
        // A directory that may be written and not read cannot be synced alone.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            rustix::fs::sync();
            Ok(())
        }
        directory => sync_if_possible(&directory?),
    }
}
