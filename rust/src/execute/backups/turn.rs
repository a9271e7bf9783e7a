//! Taking a backup's turn, showing the work that is done in it, and clearing up after a kill.

use std::cell::RefCell;

use anyhow::Result;

use super::scratch;
use crate::alert;
use crate::config::Config;
use crate::execute::dialog::Dialog;
use crate::execute::steps::progress::{announce, stop_if_asked};
use crate::jobs::backups;
use crate::model::backups::BackupRecord;
use crate::model::{Command, Progress, Refusal, Remedy};
use crate::probe::snapshots::PoolTop;
use crate::state::backups::Turn;

/// For a command that a person waits for.
pub fn take_or_refuse(name: &str) -> Result<Turn> {
    let busy = || match name {
        backups::FETCHING => Refusal::by_hand(
            "another restore or heal is at work",
            "try again when it has ended.",
        ),
        _ => Refusal::new(
            format!("the backup {name} is in use"),
            Remedy::Run(Command::BackupStatus, "shows how far that work is"),
        ),
    };
    Ok(Turn::take(name)?.ok_or_else(busy)?)
}

pub fn wait_for(name: &str) -> Result<Turn> {
    if Turn::is_taken(name) {
        note!(
            "Waiting for the backup {name}, which is in use. `braid backup cancel {name}` stops that."
        );
    }
    loop {
        stop_if_asked()?;
        if let Some(turn) = Turn::take(name)? {
            return Ok(turn);
        }
    }
}

type Meter = Box<dyn FnMut(&Progress)>;

/// Shows the steps of the work on this terminal, and to other processes if it has a turn.
pub struct Steps<'a> {
    turn: Option<&'a Turn>,
    dialog: &'a dyn Dialog,
    current: RefCell<Option<(Progress, Meter)>>,
}

impl<'a> Steps<'a> {
    pub fn new(turn: Option<&'a Turn>, dialog: &'a dyn Dialog) -> Self {
        Self {
            turn,
            dialog,
            current: RefCell::default(),
        }
    }

    pub fn begin(&self, what: &str) {
        self.current.take();
        announce(&what);
        let progress = Progress::beginning(what);
        self.turn.inspect(|turn| turn.publish(&progress));
        self.current.replace(Some((progress, self.dialog.meter())));
    }

    pub fn reach(&self, done_bytes: u64, total_bytes: u64, bytes_per_second: Option<u64>) {
        if let Some((progress, meter)) = &mut *self.current.borrow_mut() {
            (progress.done_bytes, progress.total_bytes) = (done_bytes, total_bytes.max(done_bytes));
            progress.bytes_per_second = bytes_per_second.filter(|rate| *rate > 0);
            self.turn.inspect(|turn| turn.publish(progress));
            meter(progress);
        }
    }
}

/// Puts a run that was killed on record, and deletes the snapshots that it or a power cut has left.
pub fn tidy(config: &Config) -> Result<()> {
    let top = PoolTop::open(&config.mount_point)?;
    for job in backups::all(config)
        .iter()
        .filter(|it| Turn::was_killed(it.name))
    {
        if let Some(_turn) = Turn::take(job.name)? {
            (job.update(top.pool.fsid, BackupRecord::note_kill))
                .unwrap_or_else(|error| warning!("{error:#}"));
            alert::check_soon(config);
        }
    }
    for name in scratch::abandoned(&top)? {
        if let Some(_turn) = Turn::take(&name)? {
            scratch::Scratch::open(&top, &name)?.clear()?;
        }
    }
    Ok(())
}
