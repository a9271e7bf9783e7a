//! Ending the work that would hold a shutdown up for hours.

use anyhow::Result;

use crate::config::Config;
use crate::execute::steps::pool;
use crate::execute::steps::progress::announce;
use crate::plan::{self, PoolStep};
use crate::probe;
use crate::state::locks::LongStep;
use crate::state::membership;
use crate::system::process::signals;
use crate::system::systemd::Systemd;

/// As a shutdown begins. A replace heeds no signal, so the login or the service that has started it
/// would otherwise be waited for until systemd gives up, long before the pool's turn to be locked.
pub fn end_for_shutdown(config: &Config) -> Result<()> {
    if !Systemd::connect()?.is_shutting_down()? {
        return Ok(());
    }
    LongStep::holder().into_iter().for_each(signals::terminate);
    let members = membership::load().unwrap_or_default();
    let held = probe::open_pool(&config.mount_point, &members)?;
    // The lock pauses a balance.
    let step = plan::halt_for_shutdown(&held).filter(|step| *step != PoolStep::PauseBalance);
    let Some((step, mount)) = step.zip(held.mounts.first()) else {
        return Ok(());
    };
    announce(&step);
    pool::run_to_its_end(&step, mount)
}
