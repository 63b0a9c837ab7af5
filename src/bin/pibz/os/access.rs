//! Gives a new file its owner, mode and times.

use std::fs::{self, DirBuilder, File, FileTimes, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt, chown, fchown};
use std::path::Path;
use std::sync::OnceLock;

use rustix::fs::Mode;

/// The mode of a file that no one else may see yet.
pub const PRIVATE: u32 = 0o600;
/// The mode that new files ask for, before the umask.
pub const ORDINARY: u32 = 0o666;

const ALL: u32 = 0o7777;
const SET_ID: u32 = 0o6000;
const OWNER: u32 = 0o700;
const GROUP: u32 = 0o070;
const OTHERS: u32 = 0o007;

/// The process's umask. Finding it out changes it for a moment, so call this before there are threads.
pub fn umask() -> u32 {
    static UMASK: OnceLock<u32> = OnceLock::new();
    *UMASK.get_or_init(|| {
        let mask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
        rustix::process::umask(mask);
        mask.bits() as _
    })
}

/// Makes `file` like its `original`, or like any new file, but never more open than the one it `replaces`.
///
/// Every step is tried, whichever fail. The owner and group are copied as far as that is allowed, which is
/// no error. The owner comes last, since the other steps may need the file to be ours.
pub fn grant(file: &File, original: Option<&Metadata>, replaces: Option<&Metadata>) -> io::Result<()> {
    let ours = file.metadata()?;
    let mut group = ours.gid();
    if let Some(original) = original.filter(|original| original.gid() != group)
        && fchown(file, None, Some(original.gid())).is_ok()
    {
        group = original.gid();
    }

    let wanted = original.map_or(ORDINARY & !umask(), |original| allowed_by(original, group));
    let mode = wanted & replaces.map_or(ALL, |old| allowed_by(old, group));
    let set_mode = |mode| file.set_permissions(Permissions::from_mode(mode));
    let mut result = set_mode(mode & !SET_ID);
    let Some(original) = original else { return result };

    result = result.and(copy_times(file, original));
    let has_owner = original.uid() == ours.uid() || fchown(file, Some(original.uid()), None).is_ok();
    if mode & SET_ID != 0 && has_owner && group == original.gid() {
        result = result.and(set_mode(mode));
    }
    result
}

/// Creates a directory that we may fill, and that is otherwise no more open than `model`.
pub fn create_directory_like(directory: &Path, model: &Path) -> io::Result<()> {
    let model = model.metadata()?;
    DirBuilder::new().mode(OWNER).create(directory)?;
    // Where either is refused, the directory is the less open for it.
    let _ = chown(directory, None, Some(model.gid()));
    let created = directory.metadata()?;
    let mode = allowed_by(&model, created.gid()) & (GROUP | OTHERS) & !umask();
    let _ = fs::set_permissions(directory, Permissions::from_mode(created.mode() & ALL | mode));
    Ok(())
}

/// The mode of `model`, for a file of this group. Another group gets no more than everyone had.
fn allowed_by(model: &Metadata, group: u32) -> u32 {
    let mode = model.mode() & ALL;
    if model.gid() == group { mode } else { mode & (!GROUP | (mode & OTHERS) << 3) }
}

fn copy_times(file: &File, original: &Metadata) -> io::Result<()> {
    file.set_times(FileTimes::new().set_accessed(original.accessed()?).set_modified(original.modified()?))
}
