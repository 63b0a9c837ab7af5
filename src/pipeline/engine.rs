//! The threads and buffers of one job, or of many that share them.

use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::codec::Codec;
use super::stash::Stash;
use crate::block::decode::BlockDecoder;
use crate::block::encode::BlockEncoder;
use crate::block::plain::Store;
use crate::error::Result;
use crate::format::bit_writer::BitWriter;
use crate::options::Options;
use crate::resources::Resources;

#[derive(Default)]
pub struct Engine {
    resources: Resources,
    /// Worked out on first use, since asking the system takes longer than a tiny job.
    threads: OnceLock<usize>,
    /// A pool of our own: a caller on one of rayon's threads may wait for it without starving it.
    pool: OnceLock<Option<ThreadPool>>,
    /// How many results all queues together are waiting for, or holding.
    pub(super) in_flight: AtomicUsize,

    pub codec: Box<dyn Codec>,
    pub encoders: Stash<Box<BlockEncoder>>,
    pub decoders: Stash<Box<BlockDecoder>>,
    pub slices: Stash<Vec<u8>>,
    pub chunks: Stash<Vec<u8>>,
    pub bits: Stash<BitWriter>,
    pub stores: Stash<Store>,
}

impl Engine {
    pub fn new(threads: usize) -> Arc<Self> {
        Arc::new(Self { threads: threads.into(), ..Self::default() })
    }

    pub fn for_options(options: &Options) -> Result<Arc<Self>> {
        options.resources.check()?;
        let new = || Arc::new(Self { resources: options.resources, ..Self::default() });
        let Some(shared) = &options.shared else { return Ok(new()) };
        Ok(shared.get_or_init(|| new()).clone().downcast().expect("only engines are stored there"))
    }

    /// Options whose jobs run `codec` in place of the real one.
    #[cfg(any(test, feature = "internals"))]
    pub fn with_codec(mut options: Options, codec: Box<dyn Codec>) -> Options {
        let engine = Arc::new(Self { resources: options.resources, codec, ..Self::default() });
        options.shared = Some(Arc::new(OnceLock::from(engine as Arc<_>)));
        options
    }

    fn threads(&self) -> usize {
        *self.threads.get_or_init(|| self.resources.thread_count())
    }

    pub fn is_parallel(&self) -> bool {
        self.threads() > 1
    }

    /// Like [`Self::is_parallel`], but true if that would have to ask the system.
    pub fn may_be_parallel(&self) -> bool {
        self.threads.get().map_or(self.resources.threads != 1, |&threads| threads > 1)
    }

    /// How many jobs may be in flight. With two per thread, the others have work while a slow block
    /// holds up the writer.
    pub fn slots(&self) -> usize {
        if self.is_parallel() { 2 * self.threads() } else { 1 }
    }

    /// The pool, which starts on first use. Without one, be it because the system refuses to start
    /// threads, the caller does the work.
    pub fn pool(&self) -> Option<&ThreadPool> {
        let start = || {
            ThreadPoolBuilder::new().num_threads(self.threads()).thread_name(|i| format!("pibz-{i}")).build()
        };
        self.pool.get_or_init(|| self.is_parallel().then(start)?.ok()).as_ref()
    }
}
