//! What the standard library has no safe way to do.

pub mod access;
mod allocator;
#[cfg(all(target_os = "linux", target_env = "gnu", not(target_feature = "crt-static")))]
mod linking;
pub mod signals;
pub mod streams;

use std::fs::{File, Metadata};
use std::io;
use std::os::fd::IntoRawFd;
use std::os::unix::fs::MetadataExt;

/// Must be called first, while there is only one thread.
pub fn prepare() {
    // Process 1 of a container gets only the signals that it catches.
    if std::process::id() == 1 {
        signals::watch();
    }
    allocator::spare_address_space();
    access::umask();
}

/// What tells one file from every other, under whatever names.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Identity {
    device: u64,
    inode: u64,
}

impl Identity {
    pub fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }
}

/// Closes a file and reports failure, which is how NFS may tell of a lost write.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: `into_raw_fd` hands over the descriptor, so nothing else uses or closes it.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Starts writing a file's changes to the disk. A failure is still reported by a later sync.
pub fn start_write_back(file: &File) {
    #[cfg(target_os = "linux")]
    // SAFETY: it takes no pointer, and the descriptor is open.
    unsafe {
        libc::sync_file_range(std::os::fd::AsRawFd::as_raw_fd(file), 0, 0, libc::SYNC_FILE_RANGE_WRITE);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = file;
}
