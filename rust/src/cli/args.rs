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
    /// Print the names of the pool's disks, for shell completion
    #[command(hide = true)]
    ListDiskNames,
}
