//! Turning signals into requests that are honoured at a safe point.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::flag;

static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static ASKING: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static DEFERRED: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Ctrl-C: a person wants the work itself to stop.
    Interrupt,
    /// SIGTERM, usually a shutdown: braid should leave, and the kernel's work is for the shutdown
    /// to deal with.
    Terminate,
}

/// From here on a hang-up is ignored, and SIGINT and SIGTERM only show in [`requested`].
pub fn defer() -> Result<()> {
    if DEFERRED.swap(true, Ordering::SeqCst) {
        return Ok(());
    }
    for signal in [SIGHUP, SIGINT, SIGTERM] {
        flag::register_conditional_default(signal, Arc::clone(&ASKING))
            .context("cannot handle signals")?;
    }
    for signal in [SIGINT, SIGTERM] {
        flag::register_usize(signal, Arc::clone(&RECEIVED), signal as usize)
            .context("cannot handle signals")?;
    }
    Ok(())
}

/// As [`defer`], for work that is of no use without its person: a hang-up and SIGQUIT show in
/// [`requested`] too.
pub fn defer_attended() -> Result<()> {
    defer()?;
    for signal in [SIGHUP, SIGQUIT] {
        flag::register_usize(signal, Arc::clone(&RECEIVED), signal as usize)
            .context("cannot handle signals")?;
    }
    Ok(())
}

/// A question is a safe point: while it stands, a signal ends braid as it would any program.
pub fn while_asking<T>(ask: impl FnOnce() -> T) -> T {
    ASKING.store(true, Ordering::SeqCst);
    let answer = ask();
    ASKING.store(false, Ordering::SeqCst);
    answer
}

pub fn requested() -> Option<Stop> {
    match RECEIVED.load(Ordering::SeqCst) {
        0 => None,
        signal if signal == SIGINT as usize => Some(Stop::Interrupt),
        _ => Some(Stop::Terminate),
    }
}

/// Asks another process to stop. One that has ended meanwhile is no error.
pub fn terminate(pid: u32) {
    if let Ok(pid @ 1..) = i32::try_from(pid) {
        let _ = kill(Pid::from_raw(pid), Signal::SIGTERM);
    }
}
