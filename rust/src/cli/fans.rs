//! The commands of braid-fan-control.service.

use anyhow::Result;

use super::setup::Setup;
use crate::execute::fan_control;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// After the service has ended: leave the fan at full speed
    #[arg(long)]
    release: bool,
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    setup.require_root()?;
    if !args.release {
        return fan_control::serve(&setup.watch_config()?.config.fan_control);
    }
    let result = std::env::var("SERVICE_RESULT").ok();
    fan_control::release(result.as_deref().filter(|result| *result != "success"))
}
