//! The command, as a user runs it.

#[path = "../common/mod.rs"]
mod common;

mod archives;
mod files;
mod flags;
mod limits;
mod live;
mod safety;
mod trees;

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

const PIBZ: &str = env!("CARGO_BIN_EXE_pibz");

/// A directory in which shell lines run, with `pibz` on the path.
struct Sandbox(tempfile::TempDir);

impl Sandbox {
    /// It holds `a` with [`Self::A`], and `b.bz2` with [`Self::B`].
    fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        ["bin", "work"].into_iter().for_each(|name| fs::create_dir(sandbox.0.path().join(name)).unwrap());
        for name in ["pibz", "bzip2", "pbzip2", "bunzip2", "bzcat", "lbz2cat"] {
            symlink(PIBZ, sandbox.0.path().join("bin").join(name)).unwrap();
        }
        sandbox.write("a", Self::A);
        sandbox.write("b.bz2", &common::oracle_compress(Self::B, 9));
        sandbox
    }

    const A: &[u8] = b"the first file\n";
    const B: &[u8] = b"the second file\n";

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join("work").join(name)
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn unpack(&self, name: &str) -> Vec<u8> {
        common::oracle_decompress(&self.read(name)).unwrap()
    }

    /// The names in the directory, hidden ones too.
    fn names(&self) -> String {
        let entries = fs::read_dir(self.path("")).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned()).collect();
        names.sort();
        names.join(" ")
    }

    fn shell(&self, line: &str) -> Command {
        let path = format!("{}:{}", self.0.path().join("bin").display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command
            .args(["-c", line])
            .current_dir(self.path(""))
            .env_clear()
            .env("PATH", path)
            .stdin(Stdio::null());
        command
    }

    #[track_caller]
    fn run(&self, line: &str, status: i32) -> Output {
        let output = self.shell(line).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        output
    }

    /// What a line that must succeed prints.
    #[track_caller]
    fn out(&self, line: &str) -> Vec<u8> {
        self.run(line, 0).stdout
    }

    /// What a line says on standard error.
    #[track_caller]
    fn err(&self, line: &str, status: i32) -> String {
        String::from_utf8(self.run(line, status).stderr).unwrap()
    }
}
