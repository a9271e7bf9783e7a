//! Taking a [`PoolStep`] that needs no watching.

use std::path::Path;

use anyhow::{Result, anyhow};

use super::commands::run_commands;
use crate::plan::PoolStep;
use crate::system::kernel_log::KernelLog;

pub fn run_to_its_end(step: &PoolStep, mount_point: &Path) -> Result<()> {
    let log = KernelLog::follow();
    run_commands(step.command(mount_point), &[])
        .map_err(|error| anyhow!("{error:#}{}", log.btrfs_complaints()))
}
