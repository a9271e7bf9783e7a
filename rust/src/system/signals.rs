//! Turning signals into requests that are honoured at a safe point.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;

static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Ctrl-C: a person wants the work itself to stop.
    Interrupt,
    /// SIGTERM, usually a shutdown: braid should leave, and the kernel's work is for the shutdown to deal with.
    Terminate,
}

/// From here on a hang-up is ignored, and SIGINT and SIGTERM only show in [`requested`]. Call it after any prompt.
pub fn defer() -> Result<()> {
    flag::register(SIGHUP, Arc::default()).context("cannot ignore hang-ups")?;
    for signal in [SIGINT, SIGTERM] {
        flag::register_usize(signal, Arc::clone(&RECEIVED), signal as usize).context("cannot handle signals")?;
    }
    Ok(())
}

pub fn requested() -> Option<Stop> {
    match RECEIVED.load(Ordering::SeqCst) {
        0 => None,
        signal if signal == SIGINT as usize => Some(Stop::Interrupt),
        _ => Some(Stop::Terminate),
    }
}
