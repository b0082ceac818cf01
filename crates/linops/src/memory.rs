//! How much memory there is to be had.

use std::fs::read_to_string;

/// The bytes that Linux says are free, within the limit of the process's container. Elsewhere there is no bound: Linux
/// alone grants memory that it does not have.
pub(crate) fn available() -> usize {
    let information = read_to_string("/proc/meminfo").unwrap_or_default();
    let field = |name: &str| {
        let kibibytes =
            information.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?;
        kibibytes.parse::<usize>().ok().map(|count| count.saturating_mul(1024))
    };
    let free = field("MemAvailable:").map(|free| free.saturating_add(field("SwapFree:").unwrap_or(0)));
    let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    let limits = limits.into_iter().filter_map(|path| read_to_string(path).ok()?.trim().parse().ok());
    limits.chain(free).min().unwrap_or(usize::MAX)
}
