//! What all jobs in a process share. This counts threads and forks, so it is one test in a process of its own.
#![cfg(target_os = "linux")]

#[allow(dead_code)]
mod common;

use std::fs;
use std::io::{Read, Write};
use std::time::Duration;

use pibz::{Decoder, Encoder, Options};

fn workers() -> usize {
    let names = fs::read_dir("/proc/self/task")
        .unwrap()
        .filter_map(|task| fs::read(task.ok()?.path().join("comm")).ok());
    names.filter(|name| name.starts_with(b"pibz-")).count()
}

/// Threads take a moment to name themselves, and to end.
#[track_caller]
fn wait_for_workers(count: usize) {
    let mut tries = (0..6000).inspect(|_| std::thread::sleep(Duration::from_millis(10)));
    assert!(tries.any(|_| workers() == count), "{} workers, not {count}", workers());
}

/// Whether `work` returns true in a child, without hanging.
#[allow(unsafe_code)]
fn succeeds_in_child(work: impl FnOnce() -> bool) -> bool {
    // SAFETY: the child runs only `work`, which is what is being tested, and leaves by `_exit`.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            let succeeded = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or(false);
            libc::_exit((!succeeded).into());
        }
        let mut status = 0;
        libc::waitpid(child, &mut status, 0) == child && status == 0
    }
}

fn started<'a>(packed: &'a [u8], options: &Options) -> Decoder<&'a [u8]> {
    let mut decoder = Decoder::with_options(packed, options).unwrap();
    decoder.read_exact(&mut [0]).unwrap();
    decoder
}

fn rest_of(mut decoder: Decoder<&[u8]>) -> Vec<u8> {
    let mut rest = Vec::new();
    decoder.read_to_end(&mut rest).unwrap();
    rest
}

#[test]
fn jobs_share_one_pool_that_ends_with_them_and_survives_a_fork() {
    let contents = common::text(1_500_000);
    let packed = common::oracle_compress(&contents, 1);
    let common_workers = Some(Options::new().thread_count().unwrap()).filter(|&count| count > 1).unwrap_or(0);

    let decoders: Vec<_> = (0..50).map(|_| started(&packed, &Options::new())).collect();
    wait_for_workers(common_workers);
    let own = started(&packed, &Options::new().threads(3));
    wait_for_workers(common_workers + 3);
    assert!(decoders.into_iter().chain([own]).all(|decoder| rest_of(decoder) == contents[1..]));
    wait_for_workers(0);

    let pinned = std::thread::scope(|scope| {
        let open = || {
            let mut only_one = rustix::thread::CpuSet::new();
            only_one.set(rustix::thread::sched_getcpu());
            rustix::thread::sched_setaffinity(None, &only_one).unwrap();
            started(&packed, &Options::new())
        };
        scope.spawn(open).join().unwrap()
    });
    let free = started(&packed, &Options::new());
    wait_for_workers(common_workers);
    drop((pinned, free));

    for _ in 0..100 {
        let compress = || pibz::compress(&contents[..110_000], &Options::new().level(1)).is_ok();
        assert!(compress() && succeeds_in_child(compress));
    }

    for options in [Options::new(), Options::new().shared(), Options::new().threads(3).shared()] {
        let options = options.level(1);
        let decoder = started(&packed, &options);
        let mut encoder = Encoder::with_options(Vec::new(), &options).unwrap();
        encoder.write_all(&contents).unwrap();
        let round_trip =
            || pibz::decompress(&pibz::compress(&contents, &options).unwrap(), &options).unwrap();
        assert!(succeeds_in_child(|| {
            // Blocks that were in flight are gone, which an encoder must not hide.
            let is_wrong =
                encoder.finish().is_ok_and(|packed| common::oracle_decompress(&packed).unwrap() != contents);
            !is_wrong && round_trip() == contents && rest_of(decoder) == contents[1..]
        }));
    }
    wait_for_workers(0);
}
