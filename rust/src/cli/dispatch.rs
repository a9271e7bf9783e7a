//! From a command to the code that runs it.

use std::process::ExitCode;

use anyhow::Result;
use clap::CommandFactory;

use super::args::{Cli, Command};
use super::setup::Setup;
use crate::alert::Courier;

pub fn run(cli: &Cli) -> Result<ExitCode> {
    let setup = Setup::new(cli.config.as_deref());
    match &cli.command {
        Command::Add(args) => super::change::add(setup, args)?,
        Command::Remove(args) => super::change::remove(setup, args)?,
        Command::RemoveMissing(args) => super::change::remove_missing(setup, args)?,
        Command::Replace(args) => super::change::replace(setup, args)?,
        Command::Rejoin(args) => super::change::rejoin(setup, args)?,
        Command::Redundancy(args) => super::redundancy::run(setup, args)?,
        Command::Rename(args) => super::change::rename(setup, args)?,
        Command::Spare(action) => super::spare::run(setup, action)?,
        Command::AutoReplace => super::spare::auto_replace(setup)?,
        Command::Recover(args) => super::change::recover(setup, args)?,
        Command::Unlock(args) => super::unlock::unlock(setup, args)?,
        Command::AutoUnlock => super::unlock::auto_unlock(setup),
        Command::Enroll(args) => super::unlock::enroll(setup, args)?,
        Command::Key(action) => super::key::run(setup, action)?,
        Command::Header(action) => super::header::run(setup, action)?,
        Command::Lock(args) => super::lock::run(setup, args)?,
        Command::SealMountPoint => crate::execute::seal_mount_point(&setup.as_root()?.mount_point)?,
        Command::Discover(args) => super::discover::run(setup, args)?,
        Command::Versions(args) => super::restore::versions(setup, args)?,
        Command::Restore(args) => super::restore::restore(setup, args)?,
        Command::Usage(args) => super::restore::usage(setup, args)?,
        Command::Snapshot(action) => super::snapshot::run(setup, action)?,
        Command::SnapshotRun(args) => super::snapshot::scheduled_run(setup, args)?,
        Command::Backup(action) => return super::backup::run(setup, action),
        Command::BackupRun(args) => super::backup_run::scheduled_run(setup, args)?,
        Command::BackupResume => super::backup_run::resume(setup)?,
        Command::BackupTidy(args) => super::backup_run::tidy(setup, args)?,
        Command::Heal(args) => super::heal::run(setup, args)?,
        Command::MakeFolders(args) => super::snapshot::make_folders(setup, *args)?,
        Command::Scrub(action) => super::scrub::run(action, setup)?,
        Command::ScrubResumeOrStart(target) => super::scrub::resume_or_start(target, setup)?,
        Command::ScrubNeedsResume(args) => return super::scrub::needs_resume(args, setup),
        Command::ScrubDisks(args) => super::scrub::disks(args, setup)?,
        Command::SelfTest(args) => super::self_test::run(setup, args)?,
        Command::SelfTestRound(length) => super::self_test::round(setup, *length)?,
        Command::SelfTestResume => super::self_test::resume(setup)?,
        Command::CountDefects => super::self_test::count_defects(setup)?,
        Command::Ups(action) => return super::ups::run(setup, action),
        Command::UpsRun(args) => super::ups::run_nut(setup, args)?,
        Command::UpsEvent(args) => super::ups::event(setup, args)?,
        Command::OnBattery => super::ups::on_battery(setup)?,
        Command::UpsShutdown(args) => super::ups::shut_down(setup, args)?,
        Command::UpsCutPower(args) => super::ups::cut_power(setup, args)?,
        Command::BeforeShutdown => super::lock::before_shutdown(setup)?,
        Command::PauseJobs => super::power::pause_jobs(setup)?,
        Command::ResumeJobs => crate::jobs::restart_all(&setup.as_root()?)?,
        Command::Idle => return super::power::idle(setup),
        Command::WolReady => return super::power::wol_ready(setup),
        Command::MaySleep => return super::power::may_sleep(setup),
        Command::NoLogin => return super::power::no_login(setup),
        Command::Suspend => super::power::suspend(setup)?,
        Command::SetWakeAlarm => super::power::set_wake_alarm(setup)?,
        Command::ClearWakeAlarm => super::power::clear_wake_alarm(setup)?,
        Command::WakeAt(args) => super::power::wake_at(args, setup)?,
        Command::WolArm(args) => super::power::wol_arm(args, setup)?,
        Command::Status(args) => super::status::run(setup, args)?,
        Command::Log(args) => super::log::run(setup, args)?,
        Command::AnswerReader => super::reader::serve(setup)?,
        Command::Disks(args) => super::which_disk::disks(setup, args)?,
        Command::Locate(args) => super::which_disk::locate(setup, args)?,
        Command::FanControl(args) => super::fans::run(setup, args)?,
        Command::Tui(args) => super::tui::run(setup, args)?,
        Command::Doctor(args) => return super::doctor::run(setup, args),
        Command::Metrics(args) => super::metrics::run(setup, args)?,
        Command::Monitor(args) => return super::alert::monitor(setup, args),
        Command::Ack => super::alert::ack(setup)?,
        Command::AlertNotify => super::alert::deliver(setup, Courier::Alert)?,
        Command::SendMessages => super::alert::deliver(setup, Courier::Network)?,
        Command::DiskRemoved => super::alert::disk_removed(setup)?,
        Command::DiskAdded => super::alert::disk_added(setup)?,
        Command::Generate(args) => super::generate::run(args, setup, Cli::command())?,
        Command::Install(args) => super::install::install(args, setup)?,
        Command::Uninstall(args) => super::install::uninstall(args, setup)?,
        Command::ListDiskNames => crate::generate::completions::disk_names()
            .iter()
            .for_each(|name| out!("{name}")),
    }
    Ok(ExitCode::SUCCESS)
}
