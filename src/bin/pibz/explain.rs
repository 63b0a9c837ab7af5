//! Turns the library's errors into messages that say what went wrong, where, and what to do next.

use std::io;

use pibz::Error;

use crate::os::signals;
use crate::report::{Problem, Status};

/// The first bytes of other formats, their names, and the commands that unpack them.
const OTHER_FORMATS: [(&[u8], &str, &str); 4] = [
    (b"\x1f\x8b", "gzip", "gzip -d"),
    (b"\xfd7zXZ\0", "xz", "xz -d"),
    (b"\x28\xb5\x2f\xfd", "zstd", "zstd -d"),
    (b"PK\x03\x04", "zip", "unzip"),
];

/// `head` is the start of the input, and `position` how much of it had been dealt with.
pub fn error(error: Error, head: &[u8], position: u64, output: &str) -> Problem {
    match error {
        Error::Read(error) if error.kind() == io::ErrorKind::NotSeekable => {
            Problem::trouble("cannot seek in it. --split needs a file.")
        }
        Error::Read(error) => Problem::io(format_args!("read on from byte {position}"), &error),
        Error::Write(error) => write_error(&format!("{output}, at byte {position} of the input"), &error),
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
        Error::Internal(_) => {
            Problem::new(Status::Internal, format!("{error}. The input is untouched; please report this."))
        }
        error => Problem::trouble(format!("{error}.")),
    }
}

/// A write that failed because of a closed pipe or a signal ends the process instead.
pub fn write_error(output: &str, error: &io::Error) -> Problem {
    if error.kind() == io::ErrorKind::BrokenPipe {
        signals::die_of_closed_pipe();
    }
    signals::die_if_signalled();
    Problem::io(format_args!("write to {output}"), error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_of_ours_has_its_own_status() {
        let problem = error(Error::Internal("a worker panicked".into()), b"", 0, "x");
        assert_eq!(problem.status as u8, 3);
    }
}
