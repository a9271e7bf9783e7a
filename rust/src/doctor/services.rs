//! The units that watch over the pool.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::check::{Check, Outcome};
use crate::alert::{MONITOR_TIMER, SMARTD_UNIT};
use crate::config::Config;
use crate::generate::{install, units};
use crate::health::DiskRow;
use crate::jobs::{Job, backups, scrub, self_test, snapshots};
use crate::model::smart::Health;
use crate::model::text::{count, list};
use crate::model::{Command, Remedy, SetupRemedy};

use crate::report::Report;
use crate::system::systemd::{ActiveState, ONLINE, Systemd};

/// What the units on this host should have been generated for.
pub struct Installation {
    pub binary: PathBuf,
    pub config_path: PathBuf,
    pub nixos: bool,
}

/// What systemd and /etc show.
#[derive(Clone, Debug)]
struct InstalledUnits {
    /// Each unit that the configuration calls for. `None` when systemd does not have it.
    units: BTreeMap<String, Option<ActiveState>>,
    /// How many generated files differ from what the configuration yields.
    outdated: usize,
    /// What installs the units on this host.
    deploy: Command,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mount {
    Locked,
    Mounted,
    /// A rescue, an operation under way or a failed probe: the units may be either way.
    Unsettled,
}

pub fn check(config: &Config, installation: &Installation, report: Option<&Report>) -> Vec<Check> {
    if !config.systemd_lifecycle {
        let problem = "systemd_lifecycle is off: nothing watches the disks, scrubs, or locks the pool at \
             shutdown";
        let fix = match installation.nixos {
            true => SetupRemedy::UseNixosModule.into(),
            false => Remedy::Run(Command::Install, "sets up the units"),
        };
        return vec![Check::warn("units", problem, fix)];
    }
    let mount = match report {
        Some(report)
            if report.evidence.facts.is_rescue() || report.evidence.is_operation_running() =>
        {
            Mount::Unsettled
        }
        Some(report) if report.pool().is_some() => Mount::Mounted,
        Some(_) => Mount::Locked,
        None => Mount::Unsettled,
    };
    match look(config, installation) {
        Ok(installed_units) => {
            let mut checks = judge(&installed_units, config, mount);
            let disks = report.map_or(&[][..], |report| &report.evidence.disks);
            let is_smartd_up =
                |check: &&mut Check| check.name == "smartd" && check.status == Outcome::Ok;
            if let Some((smartd, fault)) =
                checks.iter_mut().find(is_smartd_up).zip(unwatched(disks))
            {
                *smartd = fault;
            }
            checks
        }
        Err(error) => vec![Check::fail(
            "units",
            format!("{error:#}"),
            Remedy::Run(Command::stock("systemctl status"), "shows how systemd is"),
        )],
    }
}

/// smartd skips a disk that gives no SMART data, and runs on even with none to watch.
fn unwatched(disks: &[DiskRow]) -> Option<Check> {
    let asked = disks
        .iter()
        .filter_map(|disk| Some((&disk.name, disk.smart.as_ref()?)));
    let (silent, watched): (Vec<_>, Vec<_>) =
        asked.partition(|(_, smart)| smart.health == Health::Unknown);
    let whom = match (silent.len(), watched.len()) {
        (0, _) => return None,
        (_, 0) => "no member of the pool",
        _ => "only some members of the pool",
    };
    let names = list(silent.iter().map(|(name, _)| name));
    let problem = format!("smartd watches {whom}: there is no SMART data from {names}");
    let fix = Remedy::Run(
        Command::StatusSmart,
        "says why. Many USB enclosures and RAID controllers pass none on, and a plain SATA port does",
    );
    Some(Check::warn("smartd", problem, fix))
}

fn look(config: &Config, at: &Installation) -> Result<InstalledUnits> {
    let set = units::render(
        &units::Context::new(config, &at.binary, &at.config_path, at.nixos)?.on_this_host(),
    )?;
    let systemd = Systemd::connect()?;
    let state = |unit: &str| {
        Ok((
            unit.into(),
            systemd
                .exists(unit)?
                .then(|| systemd.active_state(unit))
                .transpose()?,
        ))
    };
    // A template has no state of its own.
    let units = set
        .entries
        .iter()
        .filter_map(|entry| entry.own_unit())
        .filter(|unit| !unit.contains("@."));
    let units = units.map(state).collect::<Result<_>>()?;
    if at.nixos {
        return Ok(InstalledUnits {
            units,
            outdated: 0,
            deploy: Command::stock("nixos-rebuild switch"),
        });
    }
    let found = install::scan(Path::new(install::ROOT))?;
    // A file that somebody edited makes the plan a refusal, which `braid install` explains.
    let outdated = install::for_install(&set, &found).map_or(1, |changes| changes.len());
    Ok(InstalledUnits {
        units,
        outdated,
        deploy: Command::Install,
    })
}

fn judge(installed_units: &InstalledUnits, config: &Config, mount: Mount) -> Vec<Check> {
    let state = |unit: &str| installed_units.units.get(unit).copied().flatten();
    let is_up = |unit: &str| state(unit).is_some_and(|state| !state.is_stopped());
    let running = |name, unit: &str, otherwise: &str| match state(unit) {
        Some(state) if !state.is_stopped() => Check::ok(name, format!("{unit} is {state}")),
        Some(state) => Check::fail(
            name,
            format!("{unit} is {state}, so {otherwise}"),
            Remedy::Run(Command::stock_on("systemctl start", unit), "starts it"),
        ),
        None => Check::fail(
            name,
            format!("{unit} is not installed"),
            Remedy::Run(installed_units.deploy.clone(), "installs it"),
        ),
    };
    let online = match mount {
        Mount::Mounted => running("online", ONLINE, "a shutdown will not lock the pool"),
        Mount::Locked if is_up(ONLINE) => Check::fail(
            "online",
            format!("{ONLINE} is active, but the pool is not mounted"),
            Remedy::Run(Command::Lock, "stops it and closes what is left open"),
        ),
        Mount::Locked => Check::ok(
            "online",
            format!("{ONLINE} is stopped, and the pool is locked"),
        ),
        Mount::Unsettled => Check::skip("online", "the pool is not in ordinary use"),
    };
    let scrub = match mount {
        _ if !config.auto_scrub.enable => Check::skip("scrub_timer", "auto_scrub is off"),
        Mount::Mounted => running("scrub_timer", scrub::UNITS.timer, "no scrub will start"),
        Mount::Locked | Mount::Unsettled => {
            Check::skip("scrub_timer", "it runs only while the pool is in use")
        }
    };
    let snapshots = (config.snapshots.enable && mount == Mount::Mounted).then(|| {
        running(
            "snapshot_timer",
            snapshots::UNITS.timer,
            "no snapshot will be taken",
        )
    });
    let backups = backups::all(config)
        .into_iter()
        .filter(|_| mount == Mount::Mounted);
    let backups =
        backups.map(|job| running("backup_timer", job.units().timer, "no backup will start"));
    let self_tests = self_test::scheduled(config)
        .filter(|_| mount == Mount::Mounted)
        .map(|job| {
            running(
                "self_test_timer",
                job.units().timer,
                "no disk will test itself",
            )
        });
    let watchers = [
        ("monitor_timer", MONITOR_TIMER, "nothing looks for errors"),
        (
            "smartd",
            SMARTD_UNIT,
            "nothing watches the disks' SMART data",
        ),
    ];
    let watchers = watchers.map(|(name, unit, otherwise)| match config.monitor.enable {
        true => running(name, unit, otherwise),
        false => Check::skip(name, "the monitor is off"),
    });
    [
        installed(installed_units),
        vec![online, scrub],
        snapshots
            .into_iter()
            .chain(backups)
            .chain(self_tests)
            .collect(),
        watchers.into(),
    ]
    .concat()
}

fn installed(installed_units: &InstalledUnits) -> Vec<Check> {
    let in_state = |wanted| {
        installed_units
            .units
            .iter()
            .filter(move |(_, state)| **state == wanted)
            .map(|(unit, _)| unit)
    };
    let absent = list(in_state(None));
    let fix = Remedy::Run(installed_units.deploy.clone(), "brings them up to date");
    let stale = match installed_units.outdated {
        _ if !absent.is_empty() => Some(Check::fail(
            "units",
            format!("systemd does not have {absent}"),
            fix,
        )),
        0 => None,
        _ => Some(Check::warn(
            "units",
            "the installed units do not match this configuration and this binary",
            fix,
        )),
    };
    let failed = in_state(Some(ActiveState::Failed)).map(|unit| {
        let fix = SetupRemedy::ResetFailedUnit(unit.clone());
        Check::warn("units", format!("{unit} has failed"), fix)
    });
    let fine = Check::ok(
        "units",
        format!(
            "{} installed, none failed",
            count(installed_units.units.len(), "unit")
        ),
    );
    fine.unless(stale.into_iter().chain(failed))
}

#[cfg(test)]
mod tests {
    use ActiveState::{Active, Failed, Inactive};

    use super::super::Outcome::{Fail, Warn};
    use super::*;

    #[test]
    fn each_unit_is_judged_against_the_mount() {
        for (mount, unit, state, expected) in [
            (Mount::Mounted, ONLINE, Some(Active), &[][..]),
            (Mount::Mounted, ONLINE, Some(Inactive), &[("online", Fail)]),
            (Mount::Locked, ONLINE, Some(Inactive), &[]),
            (Mount::Locked, ONLINE, Some(Active), &[("online", Fail)]),
            (Mount::Unsettled, ONLINE, Some(Inactive), &[]),
            (
                Mount::Mounted,
                scrub::UNITS.timer,
                Some(Inactive),
                &[("scrub_timer", Fail)],
            ),
            (
                Mount::Mounted,
                MONITOR_TIMER,
                None,
                &[("units", Fail), ("monitor_timer", Fail)],
            ),
            (
                Mount::Mounted,
                SMARTD_UNIT,
                Some(Failed),
                &[("units", Warn), ("smartd", Fail)],
            ),
            (
                Mount::Mounted,
                scrub::UNITS.service,
                Some(Failed),
                &[("units", Warn)],
            ),
        ] {
            let units = [ONLINE, scrub::UNITS.timer, MONITOR_TIMER, SMARTD_UNIT]
                .map(|unit| (unit.into(), Some(Active)));
            let mut installed_units = InstalledUnits {
                units: units.into(),
                outdated: 0,
                deploy: Command::Install,
            };
            installed_units.units.insert(unit.into(), state);
            let faults = judge(&installed_units, &Config::default(), mount)
                .into_iter()
                .filter(|check| check.fix.is_some());
            assert_eq!(
                faults
                    .map(|check| (check.name, check.status))
                    .collect::<Vec<_>>(),
                expected,
                "{unit} {state:?}"
            );
        }
    }
}
