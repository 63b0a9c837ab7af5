//! How many threads to use, given the user's wishes and what this process may have of the machine.

use std::fs;
use std::path::Path;
use std::sync::OnceLock;

use crate::error::{Error, Result};

const MB: u64 = 1 << 20;
/// The most that one thread's buffers, and the blocks queued for it, can take.
const MEMORY_PER_THREAD: u64 = 24 * MB;
/// What a compressing thread needs on top of that to decode its blocks again.
const MEMORY_TO_VERIFY: u64 = 8 * MB;
/// What reading ahead and writing take, once there is more than one thread.
const MEMORY_FOR_PIPELINE: u64 = 16 * MB;
/// More threads than this, or than the machine has processors, can only be a mistake.
const MANY_THREADS: usize = 256;

#[derive(Clone, Copy, Default)]
pub struct Resources {
    /// 0 means one per processor.
    pub threads: usize,
    pub memory_limit: Option<u64>,
    pub verify: bool,
}

impl Resources {
    fn memory_per_thread(self) -> u64 {
        MEMORY_PER_THREAD + if self.verify { MEMORY_TO_VERIFY } else { 0 }
    }

    /// Fails if not even one thread fits the limit.
    pub fn check(self) -> Result<()> {
        let needed = self.memory_per_thread();
        self.memory_limit
            .filter(|&limit| limit < needed)
            .map_or(Ok(()), |limit| Err(Error::MemoryLimit { limit, needed }))
    }

    pub fn thread_count(self) -> usize {
        // `num_cpus` heeds the affinity mask and the cgroup's quota.
        let wanted = match self.threads {
            0 => num_cpus::get(),
            1 => return 1,
            threads @ 2..=MANY_THREADS => threads,
            threads => threads.min(num_cpus::get().max(MANY_THREADS)),
        };
        let limit = self.memory_limit.or_else(|| Some(cgroup_limit()? / 2)).unwrap_or(u64::MAX);
        let affordable = limit.saturating_sub(MEMORY_FOR_PIPELINE) / self.memory_per_thread();
        affordable.clamp(1, wanted as u64) as usize
    }
}

/// The memory limit of the process's cgroup, if it has one.
fn cgroup_limit() -> Option<u64> {
    static LIMIT: OnceLock<Option<u64>> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        tightest_limit(&fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
    })
}

/// The lowest limit of the groups in `membership` and their ancestors, under cgroups version 1 or 2.
/// In a container the full path may not exist, and then its own group is the root.
fn tightest_limit(membership: &str, mount: &Path) -> Option<u64> {
    let groups = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        match controllers {
            "" => Some((mount.to_owned(), group, "memory.max")),
            _ if controllers.split(',').any(|name| name == "memory") => {
                Some((mount.join("memory"), group, "memory.limit_in_bytes"))
            }
            _ => None,
        }
    });
    groups
        .flat_map(|(root, group, file)| {
            Path::new(group).ancestors().map(move |group| root.join(group).join(file))
        })
        .filter_map(|path| fs::read_to_string(path).ok()?.trim().parse().ok())
        .min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_tightest_limit_among_the_ancestors() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("a/memory.max", "700\n"),
            ("a/b/memory.max", "max\n"),
            ("a/b/c/memory.max", "900\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
        ] {
            let path = mount.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, limit).unwrap();
        }
        assert_eq!(tightest_limit("0::/a/b/c\n", mount.path()), Some(700));
        assert_eq!(tightest_limit("0::/elsewhere\n", mount.path()), None);
        assert_eq!(tightest_limit("5:cpu:/a\n4:memory:/docker/1234\n", mount.path()), Some(500));
    }
}
