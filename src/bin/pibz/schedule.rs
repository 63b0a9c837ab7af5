//! Works on several files at once, while their output and messages come in the order they were named.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::MetadataExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use crate::input::{self, Source};
use crate::job::{self, Job, Turn};
use crate::progress::Meter;
use crate::report::{self, Problem, Report, Status};
use crate::settings::{Mode, Settings, ShowProgress};
use crate::{explain, listing, names};

/// bzip2 pads names to at least the length of "(stdin)".
const MIN_NAME_WIDTH: usize = 7;
/// How much of its standard output a file may hold while it waits for its turn.
const HELD_OUTPUT: usize = 1 << 20;

/// A name in a directory, however the path to that is spelt.
type Entry = (u64, OsString);

#[derive(Default)]
struct State {
    /// How many files have been claimed by a thread, admitted to the processors, and reported.
    claimed: usize,
    admitted: usize,
    reported: usize,
    /// How many threads the admitted files can keep busy.
    load: usize,
    /// The entries that unreported files read, write or remove, with the number of each file.
    entries: Vec<(usize, Entry)>,
    status: Status,
}

struct Schedule<'a> {
    settings: &'a Settings,
    sources: Vec<Source>,
    name_width: usize,
    /// How many threads the files have between them.
    threads: usize,
    meter: Arc<Meter>,
    state: Mutex<State>,
    changed: Condvar,
}

/// Deals with all the files, and returns the worst status.
pub fn run(settings: &Settings) -> Status {
    let sources = input::list(settings);
    let name_width =
        sources.iter().map(|source| source.name().chars().count()).fold(MIN_NAME_WIDTH, usize::max);
    let shares_terminal = || {
        sources.iter().any(|source| settings.writes_to_stdout(source.path.as_deref()))
            && io::stdout().is_terminal()
    };
    let show = match settings.progress {
        ShowProgress::IfSlow if shares_terminal() => ShowProgress::Never,
        show => show,
    };
    if settings.mode == Mode::List
        && !settings.json
        && let Err(error) = io::stdout().write_all(listing::HEADING.as_bytes())
    {
        report::print(&format!("pibz: {}\n", explain::write_error(job::STDOUT, &error).message));
        return Status::Trouble;
    }
    let meter = Meter::new(show, sources.iter().map(|source| source.size).sum());
    let threads = if sources.len() > 1 { settings.options.thread_count().unwrap_or(1) } else { 1 };
    // Twice as many as can compute, so that syncing and waiting for a turn leave no processor idle.
    let drivers = if threads > 1 { sources.len().min(2 * threads) } else { 1 };
    let schedule = Schedule {
        settings,
        sources,
        name_width,
        threads,
        meter,
        state: Mutex::default(),
        changed: Condvar::new(),
    };
    std::thread::scope(|scope| {
        for _ in 1..drivers {
            // If a thread cannot start, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, || schedule.drive(true));
        }
        schedule.drive(drivers > 1);
    });
    schedule.meter.finish();
    schedule.state().status
}

impl Schedule<'_> {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until `ready`, and then makes a change.
    fn when<T>(&self, ready: impl Fn(&State) -> bool, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self
            .changed
            .wait_while(self.state(), |state| !ready(state))
            .unwrap_or_else(PoisonError::into_inner);
        self.changed.notify_all();
        change(&mut state)
    }

    fn drive(&self, has_company: bool) {
        loop {
            let number = self.when(|_| true, |state| (state.claimed, state.claimed += 1).0);
            let Some(source) = self.sources.get(number) else { return };
            let entries = if has_company { self.entries(source) } else { Vec::new() };
            let mut turn = self.admit(number, self.load(source), entries);

            let mut report = Report::new(source.name(), self.settings.verbosity);
            let meter = self.meter.for_file();
            let job =
                Job { settings: self.settings, source, meter: meter.clone(), name_width: self.name_width };
            let outcome = catch_unwind(AssertUnwindSafe(|| job.run(&mut turn, &mut report)));
            let outcome =
                outcome.unwrap_or_else(|_| Err(Problem::new(Status::Internal, "internal fault: a panic.")));
            outcome.unwrap_or_else(|problem| report.fail(problem));
            meter.finish(source.size.unwrap_or(0));

            turn.leave_processors();
            turn.wait().unwrap_or_else(|error| report.fail(explain::write_error(job::STDOUT, &error)));
            self.meter.print(&report.text);
            self.when(
                |_| true,
                |state| {
                    state.entries.retain(|&(user, _)| user != number);
                    state.status = state.status.max(report.status);
                    state.reported += 1;
                },
            );
        }
    }

    /// How many threads a file can keep busy: about one per block.
    fn load(&self, source: &Source) -> usize {
        let block = if self.settings.mode == Mode::Compress { 900_000 } else { 100_000 };
        source.size.map_or(u64::MAX, |size| size.div_ceil(block)).clamp(1, self.threads as u64) as usize
    }

    fn entries(&self, source: &Source) -> Vec<Entry> {
        let Some(path) = &source.path else { return vec![(0, "-".into())] };
        let directory = names::directory(path).metadata().map_or(0, |metadata| metadata.ino());
        let output = self.settings.name_beside(path);
        let names = [Some(path), output.as_ref()].into_iter().filter_map(|path| path?.file_name());
        names.map(|name| (directory, name.to_ascii_lowercase())).collect()
    }

    /// Files start in order, once there are processors for them and no earlier file uses their names.
    fn admit(&self, number: usize, load: usize, entries: Vec<Entry>) -> Place<'_> {
        self.when(
            |state| {
                let clashes = state.entries.iter().any(|(_, entry)| entries.contains(entry));
                state.admitted == number && state.load + load <= self.threads && !clashes
            },
            |state| {
                state.admitted += 1;
                state.load += load;
                state.entries.extend(entries.iter().map(|entry| (number, entry.clone())));
            },
        );
        Place { schedule: self, number, load, held: Vec::new(), stdout: None }
    }
}

/// One file's place in the order. Writing to it writes to standard output.
struct Place<'a> {
    schedule: &'a Schedule<'a>,
    number: usize,
    load: usize,
    held: Vec<u8>,
    /// Unbuffered, and there once the turn has come and something is written.
    stdout: Option<File>,
}

impl Turn for Place<'_> {
    fn leave_processors(&mut self) {
        let load = std::mem::take(&mut self.load);
        self.schedule.when(|_| true, |state| state.load -= load);
    }
}

impl Place<'_> {
    /// Waits until all earlier files are done, and writes what was held.
    fn wait(&mut self) -> io::Result<()> {
        self.schedule.when(|state| state.reported == self.number, |_| ());
        let held = std::mem::take(&mut self.held);
        if held.is_empty() { Ok(()) } else { self.stdout()?.write_all(&held) }
    }

    fn stdout(&mut self) -> io::Result<&mut File> {
        let stdout = self.stdout.take().map_or_else(|| input::duplicate(io::stdout()), Ok)?;
        Ok(self.stdout.insert(stdout))
    }
}

impl Write for Place<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.stdout.is_none() {
            if self.schedule.state().reported < self.number && self.held.len() + bytes.len() <= HELD_OUTPUT {
                return self.held.write(bytes);
            }
            self.wait()?;
        }
        self.stdout()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
