//! `braid doctor`.

use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;

use super::setup::{Setup, absolute_config_path, this_binary};
use crate::doctor::{self, Installation, NotificationTests};
use crate::system::output;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Print one JSON object instead
    #[arg(long)]
    json: bool,
    /// Also play the alert sound
    #[arg(long, conflicts_with = "json")]
    beep: bool,
    /// Also send a test message to each destination of monitor.notify and to the alert command, and
    /// ping the heartbeat
    #[arg(long)]
    notify: bool,
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<ExitCode> {
    setup.require_root()?;
    let installation = Installation {
        binary: this_binary()?,
        config_path: absolute_config_path(setup.config_file)?,
        nixos: Path::new("/etc/NIXOS").exists(),
    };
    let checks = doctor::examine(
        setup.config(),
        &installation,
        NotificationTests {
            beep: args.beep,
            notify: args.notify,
        },
    );
    let passed = doctor::passed(&checks);
    if args.json {
        output::json(&doctor::json(&checks))?;
    } else {
        output::verbatim(doctor::render(&checks));
    }
    Ok(ExitCode::from(u8::from(!passed)))
}
