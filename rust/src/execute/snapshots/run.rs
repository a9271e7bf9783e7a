//! The run that the timer, an unlock and a sleep start: take what has changed, and prune.

use anyhow::Result;

use super::change::{note_in_record, take_changed};
use super::steps::{Wishes, perform_all};
use super::store::SeriesDirectory;
use crate::config::Config;
use crate::jobs::snapshots::held;
use crate::model::Refusal;
use crate::model::snapshots::{Gate, Quiet, RunFailure};
use crate::model::text::excerpt;
use crate::plan::snapshots as plan;
use crate::probe::snapshots::PoolTop;
use crate::state::snapshots;
use crate::system::host;
use crate::{alert, health};

/// A failure is left for the monitor. `is_hurried` is for the run before a sleep, which only takes.
pub fn scheduled_run(config: &Config, is_hurried: bool) -> Result<()> {
    let top = PoolTop::open(&config.mount_point)?;
    // A rescue writes nothing, and a pool that the kernel has made read-only has its own alert.
    if top.pool.read_only || !config.snapshots.enable {
        return Ok(());
    }
    let _lock = snapshots::lock()?;
    let mut record = snapshots::record(|| Ok(top.pool.fsid)).unwrap_or_default();
    let settings =
        serde_json::to_string(&(&config.snapshots, Vec::from_iter(config.folders.keys())))?;
    // A sync with nothing to write touches no disk. The generation is read before the one that this
    // run's own look makes, so that a change in between is not taken for seen.
    let synced = top.filesystem.sync();
    let quiet = Quiet {
        generation: top.filesystem.generation()?,
        settings,
    };
    if synced.is_ok() && record.quiet.as_ref() == Some(&quiet) {
        record.last_run_at = Some(host::now());
        return snapshots::save_record(&record);
    }

    let (name, taken) = take_changed(&top, config, &Wishes::default());
    let pruned = if is_hurried {
        Ok(())
    } else {
        prune(&top, config)
    };
    let (outcome, had_failed) = (taken.and(pruned), record.failure.is_some());
    note_in_record(&top, |record| {
        record.quiet = (outcome.is_ok() && name.is_none() && !is_hurried).then_some(quiet);
        match &outcome {
            Ok(()) => (record.last_run_at, record.failure) = (Some(host::now()), None),
            Err(error) => {
                let since = record.failure.take().map_or_else(host::now, |it| it.since);
                record.failure = Some(RunFailure {
                    since,
                    detail: cause_of(error),
                });
            }
        }
    });
    if !is_hurried && health::shortage(&top.pool).is_some() {
        let _ = held::measure_and_note(&top, None);
    }
    if outcome.is_err() != had_failed {
        alert::check_soon(config);
    }
    outcome
}

/// It goes to other machines, so it names no subvolume.
fn cause_of(error: &anyhow::Error) -> String {
    let refusal = error.downcast_ref::<Refusal>().map(ToString::to_string);
    excerpt(
        &refusal.unwrap_or_else(|| error.root_cause().to_string()),
        300,
    )
}

/// The snapshots that go may have been the only reason to shut a gate.
fn prune(top: &PoolTop, config: &Config) -> Result<()> {
    let mut catalog = top.catalog()?;
    let steps = plan::prune(&catalog, config.snapshots.keep.counts());
    if !steps.is_empty() {
        perform_all(top, &catalog, &steps, &Wishes::default())?;
        top.filesystem.sync()?;
        catalog = top.catalog()?;
    }
    catalog.series.iter().try_for_each(|series| {
        let gate = Gate::strictest(series.snapshots.iter().map(|it| &it.notes.gate));
        SeriesDirectory::open_or_make(top, &series.path)?.set_gate(&gate)
    })
}
