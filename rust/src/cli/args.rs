//! The commands. Each one's own arguments are in its file.

use std::path::PathBuf;

use clap::{Parser, Subcommand};

/// An encrypted btrfs RAID1 NAS that always boots, sleeps when idle, and beeps when a disk fails
#[derive(Debug, Parser)]
#[command(
    name = "braid",
    version,
    after_help = "Exits 0 when done, 1 when it failed or refused, 2 on a usage or setup error."
)]
pub struct Cli {
    /// The configuration [default: /etc/braid/config.json, or the defaults when that does not exist]
    #[arg(long, global = true, value_name = "PATH")]
    pub config: Option<PathBuf>,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Print, write or check the generated files
    Generate(super::generate::Args),
    /// Install or update the systemd units, on a host other than NixOS
    ///
    /// Shows a diff, then writes the files and starts what should be running. It overwrites no file that it did not
    /// write, and never locks the pool. Run it again after changing the configuration or the binary.
    Install(super::install::Args),
    /// Remove what `install` wrote, leaving the pool and its state as they are
    Uninstall(super::install::Args),
    /// Print the names of the pool's disks, for shell completion
    #[command(hide = true)]
    ListDiskNames,
}
