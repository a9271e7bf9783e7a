//! The pool's history, which the system's journal keeps.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use jiff::Timestamp;

use crate::model::log::{Entry, Event, FIELDS, IDENTIFIER, KIND_FIELD, Kind};
use crate::system::systemd::journald::{self, Query};

/// So many of the usual length take a third of what braid reads from a tool.
pub const MOST_ENTRIES: usize = 10_000;

static IS_ACCOUNTED_FOR: AtomicBool = AtomicBool::new(false);

/// The work that an event tells of never depends on the journal, so a failure is ignored.
pub fn record(event: Event) {
    IS_ACCOUNTED_FOR.store(true, Ordering::Relaxed);
    let user = std::env::var("SUDO_USER").ok();
    let _ = journald::send(&event.fields(user.as_deref()));
}

/// For a command that has found nothing to do.
pub fn needs_no_entry() {
    IS_ACCOUNTED_FOR.store(true, Ordering::Relaxed);
}

/// Whether this process has recorded an event, or needs none.
pub fn is_accounted_for() -> bool {
    IS_ACCOUNTED_FOR.load(Ordering::Relaxed)
}

/// The newest `most`, oldest first. With no `kinds`, they are of any kind.
pub fn read(kinds: &[Kind], since: Option<Timestamp>, most: usize) -> Result<Vec<Entry>> {
    let kinds = match kinds {
        [] => &Vec::from_iter(<Kind as strum::IntoEnumIterator>::iter()),
        chosen => chosen,
    };
    // Anybody can write to the journal, but only the kernel sets `_UID`.
    let mut matches = vec!["_UID=0".into(), format!("SYSLOG_IDENTIFIER={IDENTIFIER}")];
    matches.extend(kinds.iter().map(|kind| format!("{KIND_FIELD}={kind}")));
    let lines = journald::read(&Query {
        matches,
        fields: &FIELDS,
        since,
        most,
    })?;
    let oldest_first = lines.split(|&byte| byte == b'\n').rev();
    Ok(oldest_first.filter_map(Entry::from_journal).collect())
}
