//! Removes partial outputs when a signal ends the process.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, Once, PoisonError};

use signal_hook::consts::{SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::os;

static PARTIAL: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// The signal that has arrived, or 0.
static ARRIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// The files to remove. No signal takes effect while this is held, so hold it to create or rename one.
pub fn partial_files() -> MutexGuard<'static, Vec<PathBuf>> {
    PARTIAL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts to catch signals. If the thread for that cannot start, they keep their usual effect.
pub fn watch() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        let Ok(mut signals) = Signals::new([0; 0]) else { return };
        let handle = signals.handle();
        if std::thread::Builder::new()
            .spawn(move || signals.forever().next().map(|signal| die(signal)))
            .is_ok()
        {
            for signal in
                [SIGINT, SIGTERM, SIGHUP, SIGXFSZ].into_iter().filter(|&signal| !os::is_ignored(signal))
            {
                let _ = handle.add_signal(signal);
                let _ = signal_hook::flag::register_usize(signal, ARRIVED.clone(), signal as usize);
            }
        }
    });
}

/// Makes sure that the process does not outrun a signal, and end in some other way.
pub fn die_if_signalled() {
    match ARRIVED.load(Ordering::SeqCst) {
        0 => {}
        signal => die(signal as i32),
    }
}

/// Ends the process silently, as a write to a closed pipe does in C.
pub fn die_of_closed_pipe() -> ! {
    die(SIGPIPE)
}

fn die(signal: i32) -> ! {
    let files = partial_files();
    for path in files.iter() {
        let _ = std::fs::remove_file(path);
    }
    let _ = signal_hook::low_level::emulate_default_handler(signal);
    std::process::exit(128 + signal)
}
