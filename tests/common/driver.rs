//! Drives the push interface as erratically as it allows. The fuzzer uses this too.

use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

use pibz::push::{Compressor, Decompressor, Status};

/// What the two directions have in common.
pub trait Machine {
    fn push(&mut self, input: &[u8]) -> pibz::Result<usize>;
    fn finish(&mut self);
    fn pull(&mut self, output: &mut [u8]) -> pibz::Result<Status>;
    fn wait(&mut self);
    fn poll_ready(&mut self, context: &mut Context) -> Poll<()>;
}

macro_rules! machine {
    ($type:ty) => {
        impl Machine for $type {
            fn push(&mut self, input: &[u8]) -> pibz::Result<usize> {
                self.push(input)
            }

            fn finish(&mut self) {
                self.finish();
            }

            fn pull(&mut self, output: &mut [u8]) -> pibz::Result<Status> {
                self.pull(output)
            }

            fn wait(&mut self) {
                self.wait();
            }

            fn poll_ready(&mut self, context: &mut Context) -> Poll<()> {
                self.poll_ready(context)
            }
        }
    };
}
machine!(Compressor);
machine!(Decompressor);

/// What came out.
#[derive(Default)]
pub struct Run {
    pub output: Vec<u8>,
    pub stream_ends: Vec<u64>,
    /// At each `NeedsInput`, how much had been pushed and how much pulled.
    pub pauses: Vec<(usize, usize)>,
    pub pushed: usize,
    pub error: Option<pibz::Error>,
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Pushes and pulls up to `most` bytes at a time. `choose` gives a number below the one it is given.
pub fn drive(
    machine: &mut dyn Machine,
    input: &[u8],
    most: usize,
    choose: &mut dyn FnMut(usize) -> usize,
) -> Run {
    let (mut run, mut buffer) = (Run::default(), vec![0; most]);
    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    let mut needs_input = false;
    loop {
        for _ in 0..choose(4) + usize::from(needs_input) {
            let rest = &input[run.pushed..];
            if rest.is_empty() {
                machine.finish();
                break;
            }
            let taken = machine.push(&rest[..rest.len().min(1 + choose(most))]).unwrap();
            assert!(taken > 0 || !needs_input, "it needs input, and takes none");
            run.pushed += taken;
            needs_input = false;
        }
        needs_input = false;
        let room = &mut buffer[..choose(most + 1)];
        match machine.pull(room) {
            Ok(Status::Output(len)) => {
                assert!(len > 0 || room.is_empty());
                run.output.extend_from_slice(&room[..len]);
            }
            Ok(Status::NeedsInput) => {
                run.pauses.push((run.pushed, run.output.len()));
                needs_input = true;
            }
            Ok(Status::Working) => match choose(3) {
                0 => machine.wait(),
                1 => thread::yield_now(),
                _ => {
                    while machine.poll_ready(&mut Context::from_waker(&waker)).is_pending() {
                        thread::park();
                    }
                }
            },
            Ok(Status::StreamEnd(end)) => run.stream_ends.push(end),
            Ok(Status::Ended) => return run,
            Err(error) => {
                assert_eq!(format!("{:?}", machine.pull(&mut [0]).unwrap_err()), format!("{error:?}"));
                return Run { error: Some(error), ..run };
            }
        }
    }
}
