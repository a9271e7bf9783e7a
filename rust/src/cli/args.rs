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
    Add(super::change::Add),
    Remove(super::change::Remove),
    RemoveMissing(super::change::RemoveMissing),
    Replace(super::change::Replace),
    Rejoin(super::change::Rejoin),
    Recover(super::change::Recover),
    Unlock(super::unlock::Unlock),
    Lock(super::lock::Args),
    Enroll(super::unlock::Enroll),
    Discover(super::discover::Args),
    /// Check every copy of the data, and repair the bad ones
    #[command(subcommand)]
    Scrub(super::scrub::Action),
    /// Say whether the pool has work that a sleep would interrupt
    ///
    /// Exits 0 when it is idle or locked, 1 when it is busy or that cannot be told, 2 on a setup error.
    Idle,
    /// Let a magic packet wake this machine, on auto_suspend.wol_interface
    WolArm(super::power::ArmArgs),
    Status(super::status::Args),
    Tui(super::tui::Args),
    Doctor(super::doctor::Args),
    Metrics(super::metrics::Args),
    /// Check the pool's health once, and keep what is wrong until it is acknowledged
    ///
    /// Exits 0 when no alert is active or another command has the pool, 1 when an alert is active or the check
    /// itself failed, 2 on a setup error.
    Monitor(super::alert::MonitorArgs),
    /// Acknowledge the active alerts, and stop the beeper
    Ack,
    /// Print, write or check the generated files
    Generate(super::generate::Args),
    /// Install or update the systemd units, on a host other than NixOS
    ///
    /// Shows a diff, then writes the files and starts what should be running. It overwrites no file that it did not
    /// write, and never locks the pool. Run it again after changing the configuration or the binary.
    Install(super::install::Args),
    /// Remove what `install` wrote, leaving the pool and its state as they are
    Uninstall(super::install::Args),
    /// Unlock the pool with the USB key, and exit 0 whatever happens
    #[command(hide = true)]
    AutoUnlock,
    /// Create the mount point, and make it immutable while nothing is mounted on it
    #[command(hide = true)]
    SealMountPoint,
    /// Exit 0 when the network card is armed for a magic packet
    #[command(hide = true)]
    WolReady,
    /// Exit 0 when the pool is idle, the card armed, and no scrub or sleep about to start
    #[command(hide = true)]
    MaySleep,
    /// Set the clock's alarm for a moment, or as near to it as the clock reaches
    #[command(hide = true)]
    WakeAt(super::power::WakeArgs),
    /// Run a scrub in the foreground; SIGTERM cancels it
    #[command(hide = true)]
    ScrubResumeOrStart(super::scrub::Target),
    /// Exit 0 when a scrub is owed and could run now, 1 when not, 2 when that cannot be told
    #[command(hide = true)]
    ScrubNeedsResume(super::scrub::NeedsResumeArgs),
    /// Start the scrub timer and the scrub again, as far as a sleep stopped them
    #[command(hide = true)]
    ScrubAfterWake,
    /// Beep and run the alert command, until stopped
    #[command(hide = true)]
    AlertNotify,
    /// For udev: have the pool checked now
    #[command(hide = true)]
    DiskRemoved,
    /// For udev: have smartd look for disks again
    #[command(hide = true)]
    DiskAdded,
    /// Print the names of the pool's disks, for shell completion
    #[command(hide = true)]
    ListDiskNames,
}

impl Command {
    pub fn changes_the_pool(&self) -> bool {
        use Command::{Add, Discover, Enroll, Lock, Recover, Rejoin, Remove, RemoveMissing, Replace, Unlock};
        matches!(
            self,
            Add(_)
                | Remove(_)
                | RemoveMissing(_)
                | Replace(_)
                | Rejoin(_)
                | Recover(_)
                | Unlock(_)
                | Lock(_)
                | Enroll(_)
                | Discover(_)
        )
    }
}
