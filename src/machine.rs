//! What this process may use of the machine.

use std::fs;
use std::path::Path;
use std::sync::OnceLock;

/// The processors within the affinity mask and the cgroup's quota.
pub fn processors() -> usize {
    num_cpus::get()
}

/// The memory limit of the process's cgroup, if it has one.
pub fn memory_limit() -> Option<u64> {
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
