//! How much memory this process may use.

use std::fs::read_to_string;
use std::path::Path;

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// For a system that does not tell.
const ASSUMED_BYTES: u64 = 4 << 30;

pub(in crate::server) fn bytes() -> u64 {
    let ram = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let total = Some(System::new_with_specifics(ram).total_memory()).filter(|&total| total > 0);
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    total.unwrap_or(ASSUMED_BYTES).min(group_limit(Path::new("/sys/fs/cgroup"), &groups))
}

/// The lowest limit of the process's control group and those above it. sysinfo reads only the
/// topmost, and would miss a systemd unit's or that of a container without its own namespace.
fn group_limit(mount: &Path, groups: &str) -> u64 {
    let mut lowest = u64::MAX;
    for line in groups.lines() {
        let (folder, files, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            // Past `memory.high` a process is not killed, but is slowed to a halt.
            [_, "", group] => ("", &["memory.max", "memory.high"][..], group),
            [_, "memory", group] => ("memory", &["memory.limit_in_bytes"][..], group),
            _ => continue,
        };
        for level in Path::new(group.trim_start_matches('/')).ancestors() {
            for file in files {
                let text = read_to_string(mount.join(folder).join(level).join(file));
                lowest = lowest.min(text.unwrap_or_default().trim().parse().unwrap_or(u64::MAX));
            }
        }
    }
    lowest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_the_process_counts_in_either_version() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slice/unit/memory.max", "max\n"),
            ("slice/memory.max", "2000\n"),
            ("slice/throttled/memory.high", "1500\n"),
            ("other/memory.max", "1\n"),
            ("memory/memory.limit_in_bytes", "3000\n"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        assert_eq!(group_limit(mount.path(), "0::/slice/unit\n"), 2000);
        assert_eq!(group_limit(mount.path(), "0::/slice/throttled\n"), 1500);
        assert_eq!(group_limit(mount.path(), "5:cpu:/other\n4:memory:/not/mounted\n"), 3000);
        assert_eq!(group_limit(mount.path(), "0::/\n"), u64::MAX);
    }
}
