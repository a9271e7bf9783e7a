//! The commands. Each one's own arguments are in its file, and its group and examples are in
//! `generate::guide`.

use std::path::PathBuf;

use clap::{Parser, Subcommand};

/// An encrypted btrfs RAID1 NAS that always boots, sleeps when idle, and beeps when a disk fails
#[derive(Debug, Parser)]
#[command(
    name = "braid",
    version,
    after_help = "Exits 0 when done, 1 when it failed or refused, 2 on a usage or setup error.\n\n\
        Exits 2 also when it refuses to mount the pool without one of its disks. Only then\n\
        does stderr have the line `Refused: degraded`."
)]
pub struct Cli {
    /// The configuration [default: /etc/braid/config.json, or the defaults when that does not
    /// exist]
    #[arg(long, global = true, value_name = "PATH")]
    pub config: Option<PathBuf>,
    #[command(subcommand)]
    pub command: Command,
}

// Only the command that is run has its arguments built, which is much of the time that `idle` and
// `monitor` take.
#[derive(Debug, Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Create the pool, or add disks to it
    ///
    /// Each disk is erased and encrypted with the pool's passphrase. A disk that is in use is
    /// always refused, and one that is a member already is left alone.
    Add(super::change::Add),
    /// Move the data off a working disk, and take it out of the pool
    Remove(super::change::Remove),
    /// Drop a dead disk from the pool, and rebuild its copies on the others
    RemoveMissing(super::change::RemoveMissing),
    /// Put a new disk in the place of a working, failing or dead one
    ///
    /// The new disk is erased, and must be at least as large. The pool stays usable meanwhile.
    Replace(super::change::Replace),
    /// Make a stale disk current again
    ///
    /// A disk is stale when the pool was written to while it was away. It gets only what it has
    /// missed, for which the pool is briefly unmounted. Where braid cannot show that to be right,
    /// every file is read back from the other disks, and the stale disk is rebuilt from them. A locked
    /// pool is unlocked for this.
    Rejoin(super::change::Rejoin),
    /// Give a member or a spare another name
    Rename(super::change::Rename),
    /// Add or remove a hot spare
    ///
    /// A spare has the pool's keys, is opened with it, and is left asleep. It takes a member's place
    /// with `braid replace`, or by itself with auto_replace.enable.
    #[command(subcommand)]
    Spare(super::spare::Action),
    /// Show how many copies the pool keeps, or convert it to 2 or 3
    ///
    /// Three copies survive the loss of any two disks, and need three disks or more. The pool stays
    /// usable while it is converted. The metadata rises with the data.
    Redundancy(super::redundancy::Args),
    /// Finish an operation that was interrupted
    ///
    /// It unlocks the pool if need be, looks at how far the operation came, and does what is left.
    ///
    /// Exits 2 when a disk is missing and --allow-degraded was not given. Stderr then has the line
    /// `Refused: degraded`, which no usage or setup error prints.
    Recover(super::change::Recover),
    /// Open the disks and mount the pool
    ///
    /// Members are found by their LUKS UUID, wherever they are plugged in. On a mounted pool it
    /// does nothing.
    ///
    /// Exits 2 when a disk is missing or stale and --allow-degraded was not given, or when disks
    /// have diverged. Stderr then has the line `Refused: degraded`, which no usage or setup error
    /// prints.
    Unlock(super::unlock::Unlock),
    /// Stop the services that use the pool, unmount it and close the disks
    ///
    /// It finishes a lock that was half done, and on a locked pool it does nothing.
    Lock(super::lock::Args),
    /// Let a key file open the pool, besides the passphrase
    ///
    /// Puts DIR/braid.key into a free key slot of each disk, slot 1 if it can. It asks for no
    /// confirmation, can be repeated, and never overwrites a different key.
    Enroll(super::unlock::Enroll),
    /// List, change, add, remove and try the keys that open the pool
    #[command(subcommand)]
    Key(super::key::Action),
    /// Export the backups of the LUKS headers, or restore one
    #[command(subcommand)]
    Header(super::header::Action),
    /// Find the pool's members on the attached disks
    ///
    /// With --write it adopts a pool from another machine, or rebuilds a lost or corrupt pool.json.
    /// It never writes to a disk.
    Discover(super::discover::Args),
    /// List the distinct versions of a file or directory, also a deleted one
    Versions(super::restore::Versions),
    /// Bring a file or directory back from a snapshot or a backup
    ///
    /// Without --at it takes the newest version that differs from what is there. What is there stays,
    /// and the copy goes beside it. The copy has the owner, mode, times, ACLs and extended attributes
    /// of its day, and from a snapshot it takes no room.
    ///
    /// With --from and the pool's mount point, it brings back all that the pool lacks.
    Restore(super::restore::Restore),
    /// Take, list, pin and delete snapshots by hand
    #[command(subcommand)]
    Snapshot(super::snapshot::Action),
    /// Set up, run, watch and test the backups
    #[command(subcommand)]
    Backup(super::backup::Action),
    /// Give each file that has no good copy left its data back, from a backup
    ///
    /// It takes only the very same version, which it checks against btrfs' checksums. The file keeps
    /// its names, owner and times. A scrub finds the damaged files, and `braid status` lists them.
    ///
    /// Exits 1 when some file could not be healed.
    Heal(super::heal::Args),
    /// Show what takes the space: each folder, and what snapshots alone hold
    ///
    /// It reads where every file's data is, which takes minutes with millions of files.
    Usage(super::restore::Usage),
    /// Make the folders of the configuration, as each unlock and each rebuild does
    ///
    /// It also sets their owners and modes, and the pool's compression. It deletes and converts
    /// nothing, and exits 1 when something is in a folder's way.
    MakeFolders(super::dialog::ChangeArgs),
    /// Check every copy of the data, and repair the bad ones
    #[command(subcommand)]
    Scrub(super::scrub::Action),
    /// Have the disks test themselves, one at a time, and wait for the results
    ///
    /// The pool may be locked or in use. A scrub, a change of disks or a power failure aborts the test.
    ///
    /// Exits 1 unless each disk has passed.
    SelfTest(super::self_test::Args),
    /// Ask the UPS
    #[command(subcommand)]
    Ups(super::ups::Action),
    /// Say whether the pool has work that a sleep would interrupt
    ///
    /// A message that has yet to arrive counts as work: an alert for 30 minutes, any other for 2.
    ///
    /// Exits 0 when it is idle or locked, 1 when it is busy or that cannot be told, 2 on a setup
    /// error.
    Idle,
    /// Let a magic packet wake this machine, on auto_suspend.wol_interface
    WolArm(super::power::ArmArgs),
    /// Show how the pool is, and what to do next
    ///
    /// The first line is the verdict and the last is the next action. It takes no lock and changes
    /// nothing, and on a mounted pool it wakes no disk.
    ///
    /// Exits 0 whenever it can report, whatever it finds.
    Status(super::status::Args),
    /// Show the pool's history: changes, unlocks, alerts, scrubs and backups
    ///
    /// It comes from the system's journal, and reaches back as far as that does. The pool may be
    /// locked, and no disk of it is woken.
    Log(super::log::Args),
    /// List every disk of the machine, with its path, size, model, serial number and port
    ///
    /// Each is a member, a spare, blank, in use, or unknown when it cannot be read. It takes no lock,
    /// and wakes only a disk that may be blank, to make sure.
    Disks(super::which_disk::Disks),
    /// Light up a disk, to find it in the case
    ///
    /// It turns on the locate light of the disk's bay, or else pulses its activity light by reading.
    /// For a dead disk with no such light it lights the pool's other disks.
    Locate(super::which_disk::Locate),
    /// Watch the pool on a live, read-only dashboard
    ///
    /// Its tabs show the pool, each disk, the scrub, snapshots, backups and every problem. It takes no
    /// lock and wakes no disk. `?` lists the keys, and `q` quits.
    Tui(super::tui::Args),
    /// Check the whole setup, and give the command that mends each fault
    ///
    /// It takes no lock and changes nothing, but that --notify records how each test went. It reads
    /// every disk's LUKS header, which wakes a disk that sleeps.
    ///
    /// Exits 1 when a check fails, and 0 when there are at most warnings.
    Doctor(super::doctor::Args),
    /// Print the pool's health in Prometheus' text format
    ///
    /// It takes no lock and wakes no disk, whether the pool is locked or mounted.
    ///
    /// Exits 1 when it cannot find out how the pool is, having written `braid_probe_success 0`.
    Metrics(super::metrics::Args),
    /// Check the pool's health once, and keep what is wrong until it is acknowledged
    ///
    /// Exits 0 when no alert is active or another command has the pool, 1 when an alert is active
    /// or the check itself failed, 2 on a setup error.
    Monitor(super::alert::MonitorArgs),
    /// Acknowledge the active alerts, and stop the beeper
    ///
    /// On a locked pool it also covers disks that have just been switched off, until one of them is
    /// back.
    Ack,
    /// Print, write or check the generated files
    Generate(super::generate::Args),
    /// Install or update the systemd units, on a host other than NixOS
    ///
    /// Shows a diff, then writes the files and starts what should be running. It overwrites no file
    /// that it did not write, and never locks the pool. Run it again after changing the
    /// configuration or the binary.
    Install(super::install::Args),
    /// Remove what `install` wrote, leaving the pool and its state as they are
    Uninstall(super::install::Args),
    /// Unlock the pool by auto_unlock.methods, and exit 0 whatever happens
    #[command(hide = true)]
    AutoUnlock,
    /// Wait for a member that is missing or failing, and then replace it with a spare
    #[command(hide = true)]
    AutoReplace,
    /// Create the mount point, and make it immutable while nothing is mounted on it
    #[command(hide = true, alias = "seal-mountpoint")]
    SealMountPoint,
    /// Exit 0 when the network card is armed for a magic packet
    #[command(hide = true)]
    WolReady,
    /// Exit 0 when the pool is idle, the card armed, no inhibitor held, and no job or sleep near
    #[command(hide = true)]
    MaySleep,
    /// Exit 0 when nobody is at work at a terminal or a desktop
    #[command(hide = true)]
    NoLogin,
    /// Suspend the machine, if `may-sleep` allows it
    #[command(hide = true)]
    Suspend,
    /// Before a sleep: set the clock's alarm for the next background job, heartbeat or message
    #[command(hide = true)]
    SetWakeAlarm,
    /// After a wake: take that alarm back, and have the pool checked if a message may be due
    #[command(hide = true)]
    ClearWakeAlarm,
    /// Set the clock's alarm for a moment, or as near to it as the clock reaches
    #[command(hide = true)]
    WakeAt(super::power::WakeArgs),
    /// Run a scrub in the foreground; SIGTERM cancels it
    #[command(hide = true)]
    ScrubResumeOrStart(super::scrub::Target),
    /// Exit 0 when a scrub is owed and could run now, 1 when not, 2 when that cannot be told
    #[command(hide = true)]
    ScrubNeedsResume(super::scrub::NeedsResumeArgs),
    /// Scrub these devices as a step of an operation, and print their counts
    #[command(hide = true)]
    ScrubDisks(super::scrub::DisksArgs),
    /// Take a snapshot of each subvolume that has changed, prune, and note the result for the monitor
    #[command(hide = true)]
    SnapshotRun(super::snapshot::RunArgs),
    /// Make one backup in the foreground, and note the result for the monitor; SIGTERM leaves it owed
    #[command(hide = true)]
    BackupRun(super::backup_run::RunArgs),
    /// Start each backup that is unfinished, or whose disk has been plugged in
    #[command(hide = true)]
    BackupResume,
    /// Delete the snapshots that a backup has left when it was killed
    #[command(hide = true)]
    BackupTidy(super::backup_run::TidyArgs),
    /// Test each disk that the round has left, or all; SIGTERM leaves the rest owed
    #[command(hide = true)]
    SelfTestRound(super::self_test::LengthArgs),
    /// Start each round of self-tests that is unfinished
    #[command(hide = true)]
    SelfTestResume,
    /// Add today's defects to the history of each disk that is awake
    #[command(hide = true)]
    CountDefects,
    /// Write the settings of one of NUT's programs, and run it
    #[command(hide = true)]
    UpsRun(super::ups::RunArgs),
    /// For upsmon: act on the event in NOTIFYTYPE
    #[command(hide = true)]
    UpsEvent(super::ups::EventArgs),
    /// Pause the heavy work and keep the machine awake, until the UPS has its power back
    #[command(hide = true)]
    OnBattery,
    /// Shut down now, and switch the machine off by force at the deadline
    #[command(hide = true)]
    UpsShutdown(super::ups::ShutdownArgs),
    /// Have the UPS switch its outlets off in a moment
    #[command(hide = true)]
    UpsCutPower(super::ups::CutArgs),
    /// If the machine is shutting down, cancel a replace or a remove
    #[command(hide = true)]
    BeforeShutdown,
    /// Stop the background jobs for a sleep, and keep their progress
    #[command(hide = true)]
    PauseJobs,
    /// Start the background jobs and their timers again, as far as a sleep stopped them
    #[command(hide = true, alias = "scrub-after-wake")]
    ResumeJobs,
    /// Beep and run the alert command, for as long as an alert is active or a message waits
    #[command(hide = true)]
    AlertNotify,
    /// Send what waits for the destinations of monitor.notify, and the heartbeat
    #[command(hide = true)]
    SendMessages,
    /// Keep hddfancontrol running on the disks that are awake
    #[command(hide = true)]
    FanControl(super::fans::Args),
    /// Answer one question of a member of the access group, on the socket at standard input
    #[command(hide = true)]
    AnswerReader,
    /// For udev: have the pool checked now
    #[command(hide = true)]
    DiskRemoved,
    /// For udev: note the ports of the disks, and have smartd look for disks again
    #[command(hide = true)]
    DiskAdded,
    /// Print the names of the pool's disks, for shell completion
    #[command(hide = true)]
    ListDiskNames,
}

impl Command {
    pub fn changes_the_pool(&self) -> bool {
        use Command::{
            Add, Discover, Enroll, Header, Key, Lock, Recover, Rejoin, Remove, RemoveMissing,
            Replace, Unlock,
        };
        match self {
            Key(action) => action.changes_the_pool(),
            Self::Snapshot(action) => !matches!(action, super::snapshot::Action::List { .. }),
            Self::Redundancy(args) => args.converts(),
            Self::Restore(_) | Self::Heal(_) | Self::Rename(_) | Self::Spare(_) => true,
            Add(_) | Remove(_) | RemoveMissing(_) | Replace(_) | Rejoin(_) | Recover(_)
            | Unlock(_) | Lock(_) | Enroll(_) | Header(_) | Discover(_) => true,
            _ => false,
        }
    }
}
