//! What the command line asks for.

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use clap::parser::ValueSource;
use pibz::Options;

use crate::report::{self, Status};
use crate::variables::Variables;
use crate::{flags, names, words};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
    List,
    Recover,
    Inspect,
}

/// How much of an archive to decompress.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
    Whole,
    /// These bytes of the contents.
    Contents(Range<u64>),
    /// The blocks that start in these bytes of the archive.
    Split(Range<u64>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    /// A file named after the input, which it replaces.
    Beside,
    Stdout,
    File(PathBuf),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShowProgress {
    Never,
    IfSlow,
    Always,
}

pub struct Settings {
    pub mode: Mode,
    pub part: Part,
    pub files: Vec<PathBuf>,
    pub destination: Destination,
    pub keep: bool,
    pub force: bool,
    pub recursive: bool,
    pub sync: bool,
    pub write_index: bool,
    pub json: bool,
    pub quiet: bool,
    pub verbose: bool,
    pub progress: ShowProgress,
    pub options: Options,
}

/// Reads the arguments and the variables. If that settles the matter, the error is the exit status.
pub fn from_environment() -> Result<Settings, Status> {
    let mut arguments = std::env::args_os();
    let program = PathBuf::from(arguments.next().unwrap_or_default());
    let command = flags::command().no_binary_name(true);
    let Variables { mut flags, warnings } = Variables::read(&command);
    flags.extend(words::unbundle(arguments));
    let matches = command.try_get_matches_from(flags).map_err(|error| {
        let printed = error.print();
        if error.use_stderr() || printed.is_err() { Status::Trouble } else { Status::Success }
    })?;

    if !matches.get_flag("quiet") {
        warnings.iter().for_each(report::say);
    }

    let printed = if let Some(what) = matches.get_one::<String>("generate") {
        flags::generate(what)
    } else if matches.get_flag("license") {
        writeln!(
            std::io::stdout(),
            "pibz {}\nLicence: {}",
            env!("CARGO_PKG_VERSION"),
            env!("CARGO_PKG_LICENSE")
        )
    } else {
        return Settings::new(&program, &matches).map_err(|message| {
            report::say(message);
            Status::Trouble
        });
    };
    Err(printed.map_or(Status::Trouble, |()| Status::Success))
}

/// Which of these flags was given last.
fn last_of<'a>(matches: &ArgMatches, flags: &[&'a str]) -> Option<&'a str> {
    let given = flags.iter().filter(|flag| matches.value_source(flag) == Some(ValueSource::CommandLine));
    given.max_by_key(|flag| matches.index_of(flag)).copied()
}

impl Settings {
    fn new(program: &Path, matches: &ArgMatches) -> Result<Self, String> {
        let name = program.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_cat = name.contains("zcat") || name.contains("z2cat");
        let range = |flag| matches.get_one::<Range<u64>>(flag).cloned();
        let part =
            range("range").map(Part::Contents).or(range("split").map(Part::Split)).unwrap_or(Part::Whole);
        // `-d` beside one of our own modes says nothing new.
        let mode = match (
            last_of(matches, &["list", "recover", "inspect"]),
            last_of(matches, &["compress", "decompress", "test"]),
        ) {
            (Some(flag), Some("compress")) => return Err(format!("--{flag} cannot be used with -z")),
            (Some(flag), Some("test")) => return Err(format!("--{flag} cannot be used with -t")),
            (Some("list"), _) => Mode::List,
            (Some("recover"), _) => Mode::Recover,
            (Some(_), _) => Mode::Inspect,
            (_, Some("test")) => Mode::Test,
            (_, Some("decompress")) => Mode::Decompress,
            (_, None) if is_cat || name.contains("unzip") || part != Part::Whole => Mode::Decompress,
            (_, None) if matches.get_flag("json") => Mode::List,
            _ => Mode::Compress,
        };
        let is_for_reading = is_cat
            || matches!(mode, Mode::List | Mode::Inspect)
            || mode == Mode::Decompress && part != Part::Whole;
        let destination =
            match (last_of(matches, &["stdout", "output"]), matches.get_one::<PathBuf>("output")) {
                (Some("output"), Some(path)) if path != "-" => Destination::File(path.clone()),
                (None, _) if !is_for_reading => Destination::Beside,
                _ => Destination::Stdout,
            };
        let mut files: Vec<_> =
            matches.get_many::<OsString>("FILE").into_iter().flatten().map(PathBuf::from).collect();
        if files.is_empty() {
            files.push("-".into());
        }

        let write_index = matches.get_flag("write-index");
        let quiet = matches.get_flag("quiet");
        let progress = match last_of(matches, &["progress", "no-progress"]) {
            Some("progress") => ShowProgress::Always,
            None if !quiet && std::io::stderr().is_terminal() => ShowProgress::IfSlow,
            _ => ShowProgress::Never,
        };
        let options = options(matches, mode)?;
        let settings = Self {
            mode,
            part,
            files,
            destination,
            // An index is of no use without its archive.
            keep: matches.get_flag("keep") || write_index && mode == Mode::Decompress,
            write_index,
            json: matches.get_flag("json"),
            force: matches.get_flag("force"),
            recursive: matches.get_flag("recursive"),
            sync: !matches.get_flag("no-sync"),
            quiet,
            verbose: matches.get_flag("verbose"),
            progress,
            options,
        };
        settings.check().map_err(String::from)?;
        Ok(settings)
    }

    fn check(&self) -> Result<(), &'static str> {
        let (to_file, decodes) = (
            matches!(self.destination, Destination::File(_)),
            matches!(self.mode, Mode::Decompress | Mode::Test),
        );
        let describes_split = matches!(self.part, Part::Split(_)) && self.destination != Destination::Stdout;
        let can_index = self.mode == Mode::Compress || decodes && self.part == Part::Whole;
        let conflicts = [
            (
                self.mode == Mode::Test && self.destination != Destination::Beside,
                "-t writes nothing, so it cannot be used with -c or -o",
            ),
            (
                to_file && (self.files.len() > 1 || self.recursive),
                "-o takes one input; use -c to join several",
            ),
            (
                to_file && self.mode == Mode::List,
                "--list prints to standard output, so it cannot be used with -o",
            ),
            (self.part != Part::Whole && !decodes, "--range and --split go with -d or -t"),
            (self.write_index && !can_index, "--write-index goes with compressing, -d or -t, on whole files"),
            (
                self.json && self.mode != Mode::List && !describes_split,
                "--json goes with --list, or with --split and -o or -t",
            ),
        ];
        conflicts.into_iter().find(|conflict| conflict.0).map_or(Ok(()), |conflict| Err(conflict.1))
    }

    /// Whether the output for this input goes to standard output. None is standard input.
    pub fn writes_to_stdout(&self, input: Option<&Path>) -> bool {
        match self.destination {
            Destination::Beside => input.is_none() && self.mode != Mode::Test,
            Destination::Stdout => true,
            Destination::File(_) => false,
        }
    }

    /// The name of the output, if it goes beside `input`.
    pub fn name_beside(&self, input: &Path) -> Option<PathBuf> {
        match self.mode {
            _ if self.destination != Destination::Beside => None,
            Mode::Compress => Some(names::with_suffix(input, ".bz2")),
            Mode::Decompress => {
                Some(names::original(input).unwrap_or_else(|| names::with_suffix(input, ".out")))
            }
            Mode::Recover => {
                Some(names::with_suffix(names::original(input).as_deref().unwrap_or(input), ".recovered"))
            }
            Mode::Test | Mode::List | Mode::Inspect => None,
        }
    }
}

/// The library's options, which all files share.
fn options(matches: &ArgMatches, mode: Mode) -> Result<Options, String> {
    let flag = last_of(matches, &flags::LEVELS);
    let level = (1..).zip(flags::LEVELS).find(|&(_, name)| Some(name) == flag).map_or(9, |(level, _)| level);
    let threads =
        matches.get_one::<u64>("threads").map_or(0, |&count| count.try_into().unwrap_or(usize::MAX));
    let mut options = Options::new()
        .level(if matches.get_flag("small") { level.min(2) } else { level })
        .threads(threads)
        .extreme(matches.get_flag("extreme"))
        .index(matches.get_flag("write-index"))
        .verify(mode == Mode::Compress && matches.get_flag("verify"));

    let flag = last_of(matches, &["memory-limit", "megabytes"]);
    if let Some(&value) = flag.and_then(|flag| matches.get_one::<u64>(flag)) {
        let is_lenient = flag == Some("megabytes");
        options = options.memory_limit(if is_lenient { value.saturating_mul(1 << 20) } else { value });
        if let Err(error @ pibz::Error::MemoryLimit { needed, .. }) = options.thread_count() {
            if !is_lenient {
                return Err(format!("{error}. Give --memory-limit {}M or more.", needed.div_ceil(1 << 20)));
            }
            options = options.memory_limit(needed);
        }
    }
    Ok(options.shared())
}
