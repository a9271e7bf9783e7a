//! Taking a [`PoolStep`] that needs no watching.

use std::path::Path;

use anyhow::Result;

use super::commands::run_commands;
use crate::plan::PoolStep;

pub fn run_to_its_end(step: &PoolStep, mount_point: &Path) -> Result<()> {
    run_commands(step.command(mount_point), &[])
}
