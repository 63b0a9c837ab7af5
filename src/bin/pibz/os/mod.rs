//! What the standard library has no safe way to do.

pub mod allocator;
pub mod signals;

use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, IntoRawFd};
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// Closes a file and reports failure, which is how NFS may tell of a lost write.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: `into_raw_fd` hands over the descriptor, so nothing else uses or closes it.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// A bit for each standard stream that the process was started without.
static CLOSED: AtomicU8 = AtomicU8::new(0);

/// Rust's runtime opens /dev/null in place of a closed stream, where output would vanish with status 0.
/// So this looks before the runtime starts.
// SAFETY: the loader calls each pointer in this section as a C function, which this one is. It needs
// nothing of the runtime.
#[cfg(target_os = "linux")]
#[unsafe(link_section = ".init_array")]
#[used]
static NOTE_CLOSED_STREAMS: extern "C" fn() = {
    extern "C" fn note() {
        // SAFETY: `F_GETFD` takes no pointer, and merely fails on a descriptor that is not open.
        let is_closed = |stream: &i32| unsafe { libc::fcntl(*stream, libc::F_GETFD) } == -1;
        CLOSED.store((0..3).filter(is_closed).map(|stream| 1 << stream).sum(), Relaxed);
    }
    note
};

/// Fails if the process was started without this standard stream.
pub fn check_was_open(stream: BorrowedFd) -> io::Result<()> {
    if CLOSED.load(Relaxed) >> stream.as_raw_fd() & 1 == 0 {
        Ok(())
    } else {
        Err(io::Error::from_raw_os_error(libc::EBADF))
    }
}
