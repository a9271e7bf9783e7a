//! Unmounting the pool for a quick rejoin, and starting its users again.

use crate::execute::changed::begin_changing;
use crate::execute::steps::mount;
use crate::execute::{Executor, lifecycle, lock};
use crate::model::text::{list, printable_path};
use crate::model::{Facts, Intent, OpenPool};
use crate::plan::{self, Mounting};
use crate::state::mounts::Ending;
use crate::system::btrfs::{self};
use crate::system::host;
use crate::system::mounting::processes;
use crate::{jobs, probe};
use anyhow::{Context, Result, bail, ensure};
use std::env;
use std::time::Duration;

impl Executor<'_> {
    /// Before the person is asked: what would keep the pool mounted, as things are now.
    pub(in crate::execute) fn warn_if_held(
        &mut self,
        intent: &Intent,
        facts: &Facts,
    ) -> Result<()> {
        let is_quick = matches!(intent, Intent::Rejoin(rejoining) if rejoining.is_quick);
        if !is_quick || facts.pool().is_none() {
            return Ok(());
        }
        let held = probe::open_pool(self.mount(), &facts.membership)?;
        let consumers = lock::consumers(self.config);
        let is_stopped_first = |unit: &str| {
            consumers.iter().any(|it| it == unit) || jobs::is_job_unit(self.config, unit)
        };
        let holders = processes::others_using(&held.mounts, is_stopped_first);
        let obstacle = match require_one_mount(&held) {
            Err(why) => why.to_string(),
            Ok(()) if holders.is_empty() => return Ok(()),
            Ok(()) => format!("the pool is in use by {}", list(holders)),
        };
        self.warn(&[format!(
            "{obstacle}. Unless that ends first, the pool cannot be unmounted, and the disk is \
         ERASED and rebuilt, which takes far longer."
        )]);
        Ok(())
    }

    pub(in crate::execute::steps) fn release(&mut self, facts: &Facts) -> Result<()> {
        let consumers = lock::consumers(self.config);
        begin_changing();
        lock::stop_users(self.config, &consumers);
        self.online = lifecycle::Online::snapshot(self.config);
        self.released = Some(consumers);
        let Err(why) = self.unmount_alone(facts) else {
            return Ok(());
        };
        self.restart_released();
        let instead = "The disk is rebuilt instead, with the pool in use. For the short way, \
             press Ctrl-C while the files are read back, run `braid lock`, and then the rejoin \
             again.";
        self.give_up_short_way(&why, instead)
    }

    /// The pool is still mounted if this fails.
    fn unmount_alone(&self, facts: &Facts) -> Result<()> {
        let pool = facts.pool().context("the pool is not mounted")?;
        let held = probe::open_pool(self.mount(), &facts.membership)?;
        require_one_mount(&held)?;
        if env::current_dir().is_ok_and(|here| here.starts_with(self.mount())) {
            env::set_current_dir("/").context("cannot leave the current directory")?;
        }
        let ending = Ending::of(self.mount());
        let unmountings = plan::lock(&held, &[], None, false)?.unmount;
        if mount::unmount_all(&unmountings, |_| ()).is_err() {
            let holders = processes::using(&held.mounts);
            ensure!(!holders.is_empty(), "the pool is busy");
            bail!("the pool is in use by {}", list(holders));
        }
        if host::wait_until(Duration::from_secs(2), || {
            Ok(!btrfs::is_mounted(pool.fsid)?)
        })? {
            ending.note_unmounted();
            return Ok(());
        }
        let working = facts
            .mappers
            .iter()
            .filter(|open| open.is_live() && pool.uses(open));
        let mappers = working.map(|open| open.name.clone()).collect();
        mount::mount(
            &Mounting {
                mappers,
                degraded: true,
                ..Mounting::default()
            },
            facts,
        )?;
        bail!("the pool is also mounted in a container, or in some other mount namespace")
    }

    pub(in crate::execute::steps) fn restart_released(&mut self) {
        if let Some(consumers) = self.released.take() {
            lifecycle::restart_stopped(self.config, &consumers);
        }
    }
}

fn require_one_mount(held: &OpenPool) -> Result<()> {
    let others = held.mounts.get(1..).unwrap_or_default();
    ensure!(
        others.is_empty(),
        "the pool is also mounted at {}",
        list(others.iter().map(|path| printable_path(path)))
    );
    Ok(())
}
