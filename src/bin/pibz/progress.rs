//! One progress bar for all the files.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::report;
use crate::settings::ShowProgress;

/// Work that is over sooner than this needs no bar.
const DELAY: Duration = Duration::from_secs(1);
const REDRAWS_PER_SECOND: u8 = 10;
const WITH_TOTAL: &str = "{wide_bar} {percent:>3}%  {binary_bytes_per_sec:>12}  {msg}  {eta:>3} left";
const WITHOUT_TOTAL: &str = "{binary_bytes:>10}  {binary_bytes_per_sec:>12}  {msg}  {elapsed}";

pub struct Meter(Mutex<State>);

struct State {
    show: ShowProgress,
    started: Instant,
    /// The size of all inputs, if it is known.
    total: Option<u64>,
    bytes_in: u64,
    bytes_out: u64,
    bar: Option<ProgressBar>,
}

impl Meter {
    pub fn new(show: ShowProgress, total: Option<u64>) -> Arc<Self> {
        Arc::new(Self(Mutex::new(State {
            show,
            started: Instant::now(),
            total,
            bytes_in: 0,
            bytes_out: 0,
            bar: None,
        })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn for_file(self: &Arc<Self>) -> Arc<FileMeter> {
        Arc::new(FileMeter { meter: self.clone(), bytes_in: 0.into(), bytes_out: 0.into() })
    }

    /// Prints to standard error, with the bar out of the way.
    pub fn print(&self, text: &str) {
        match &self.state().bar {
            Some(bar) if !text.is_empty() => bar.suspend(|| report::print(text)),
            _ => report::print(text),
        }
    }

    pub fn finish(&self) {
        self.state().bar.take().inspect(|bar| bar.finish_and_clear());
    }
}

impl State {
    fn add(&mut self, bytes_in: u64, bytes_out: u64) {
        self.bytes_in += bytes_in;
        self.bytes_out += bytes_out;
        let due = match self.show {
            ShowProgress::Never => false,
            ShowProgress::IfSlow => self.started.elapsed() >= DELAY,
            ShowProgress::Always => true,
        };
        if due {
            let bar = self.bar.get_or_insert_with(|| {
                let target = ProgressDrawTarget::term_like_with_hz(
                    Box::new(console::Term::buffered_stderr()),
                    REDRAWS_PER_SECOND,
                );
                let style = ProgressStyle::with_template(if self.total.is_some() {
                    WITH_TOTAL
                } else {
                    WITHOUT_TOTAL
                });
                let bar = ProgressBar::with_draw_target(self.total, target)
                    .with_style(style.expect("the templates are valid"));
                let bar = bar.with_elapsed(self.started.elapsed()).with_position(self.bytes_in);
                bar.reset_eta();
                bar
            });
            let (larger, smaller) = (self.bytes_in.max(self.bytes_out), self.bytes_in.min(self.bytes_out));
            bar.set_position(self.bytes_in);
            bar.set_message(format!("ratio {:5.2}", larger as f64 / smaller.max(1) as f64));
        }
    }
}

/// One file's part of the meter.
pub struct FileMeter {
    meter: Arc<Meter>,
    bytes_in: AtomicU64,
    bytes_out: AtomicU64,
}

impl FileMeter {
    pub fn update(&self, done: pibz::Progress) {
        let gain = |before: &AtomicU64, now: u64| now.saturating_sub(before.swap(now, Relaxed));
        self.meter.state().add(gain(&self.bytes_in, done.bytes_in), gain(&self.bytes_out, done.bytes_out));
    }

    /// How much of the input has been dealt with.
    pub fn position(&self) -> u64 {
        self.bytes_in.load(Relaxed)
    }

    /// Takes what is left of a file of this size off the total.
    pub fn finish(&self, size: u64) {
        let mut state = self.meter.state();
        state.total = state.total.map(|total| total.saturating_sub(size.saturating_sub(self.position())));
        if let (Some(bar), Some(total)) = (&state.bar, state.total) {
            bar.set_length(total);
        }
    }
}
