//! The machine and this process.

use std::fs;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use jiff::Timestamp;
use nix::sys::resource::{Resource, setrlimit};
use nix::time::{ClockId, clock_gettime};
use nix::unistd::{Group, User};
use procfs_core::{FromRead, Meminfo};

use super::files::read_attribute;
use crate::model::text::printable;
use crate::model::ups::Uptime;

const POLL: Duration = Duration::from_millis(100);

pub fn is_root() -> bool {
    nix::unistd::geteuid().is_root()
}

/// Keeps secrets out of core dumps, this process's and its tools'.
pub fn forbid_core_dumps() -> Result<()> {
    // A tool is dumpable again, and a handler behind a pipe or a socket is not bound by a limit of
    // 0. But the kernel starts none behind a pipe at a limit of 1, and leaves all memory out of a
    // dump at a filter of 0.
    let _ = fs::write("/proc/self/coredump_filter", "0");
    setrlimit(Resource::RLIMIT_CORE, 1, 1)
        .or_else(|_| setrlimit(Resource::RLIMIT_CORE, 0, 0))
        .and_then(|()| nix::sys::prctl::set_dumpable(false))
        .context("cannot switch off core dumps")
}

/// Repeats `attempt` until it yields, or until patience runs out, which is no error. It is always
/// made once.
pub fn wait_for<T>(
    patience: Duration,
    mut attempt: impl FnMut() -> Result<Option<T>>,
) -> Result<Option<T>> {
    let started = Instant::now();
    loop {
        match attempt()? {
            None if started.elapsed() < patience => std::thread::sleep(POLL),
            outcome => return Ok(outcome),
        }
    }
}

/// As [`wait_for`]. Returns whether it is done.
pub fn wait_until(patience: Duration, mut done: impl FnMut() -> Result<bool>) -> Result<bool> {
    Ok(wait_for(patience, || Ok(done()?.then_some(())))?.is_some())
}

/// `None` when `work` has not ended in time. It is then left to itself, in a thread of its own.
pub fn within<T: Send + 'static>(
    limit: Duration,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let (sender, result) = mpsc::channel();
    let thread = std::thread::Builder::new().spawn(move || _ = sender.send(work()));
    thread.ok().and_then(|_| result.recv_timeout(limit).ok())
}

/// To the second, as braid stores and shows it.
pub fn now() -> Timestamp {
    let now = Timestamp::now();
    Timestamp::from_second(now.as_second()).unwrap_or(now)
}

/// Since the boot, without the time asleep. systemd's timers count in the same way.
pub fn seconds_awake() -> u64 {
    // This clock cannot fail on Linux.
    clock_gettime(ClockId::CLOCK_MONOTONIC).map_or(u64::MAX, |now| Duration::from(now).as_secs())
}

/// Since the boot.
pub fn time_asleep() -> Duration {
    let [in_all, awake] = [ClockId::CLOCK_BOOTTIME, ClockId::CLOCK_MONOTONIC]
        .map(|clock| clock_gettime(clock).map(Duration::from).unwrap_or_default());
    in_all.saturating_sub(awake)
}

pub fn uptime() -> Uptime {
    Uptime {
        awake_secs: seconds_awake(),
        asleep_secs: time_asleep().as_secs(),
    }
}

/// Writes out every filesystem's cache.
pub fn sync_all() {
    nix::unistd::sync();
}

/// At once, with nothing stopped or unmounted.
pub fn switch_off() -> Result<()> {
    let Err(error) = nix::sys::reboot::reboot(nix::sys::reboot::RebootMode::RB_POWER_OFF);
    Err(error).context("cannot switch the machine off")
}

/// Safe to print.
pub fn name() -> String {
    read_attribute("/proc/sys/kernel/hostname")
        .map_or_else(|_| "this machine".into(), |name| printable(&name))
}

/// `None` when there is no such user.
pub fn user_id(name: &str) -> Result<Option<u32>> {
    let user = User::from_name(name).with_context(|| format!("cannot look up the user {name}"))?;
    Ok(user.map(|user| user.uid.as_raw()))
}

/// `None` when there is no such group.
pub fn group_id(name: &str) -> Result<Option<u32>> {
    let group =
        Group::from_name(name).with_context(|| format!("cannot look up the group {name}"))?;
    Ok(group.map(|group| group.gid.as_raw()))
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Bytes that can be allocated without swapping.
pub fn available_memory() -> Option<u64> {
    Meminfo::from_file("/proc/meminfo").ok()?.mem_available
}

pub fn fill_with_random(bytes: &mut [u8]) -> Result<()> {
    getrandom::fill(bytes).map_err(|error| anyhow!("cannot get random bytes: {error}"))
}
