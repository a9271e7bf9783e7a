//! Which units, rules and settings a configuration yields: one template in `units/` and one line
//! here for each.

use std::path::Path;

use anyhow::Result;
use askama::Template;

pub use super::set::{Context, Set};
use super::set::{MULTI_USER, TIMERS, template};
use super::{File, hardware_units};
use crate::config::{self, Config};
use crate::jobs::{self, Job};
use crate::power::{self, Servers};
pub use crate::system::systemd::ONLINE;

const SLEEP: &str = "sleep.target";

pub fn render(cx: &Context) -> Result<Set> {
    let mut set = Set::default();
    lifecycle(cx, &mut set)?;
    monitor(cx, &mut set)?;
    metrics(cx, &mut set)?;
    readers(cx, &mut set)?;
    fan_control(cx, &mut set)?;
    scrub(cx, &mut set)?;
    folders_and_snapshots(cx, &mut set)?;
    backups(cx, &mut set)?;
    hardware_units::self_tests(cx, &mut set)?;
    hardware_units::ups(cx, &mut set)?;
    auto_suspend(cx, &mut set)?;
    set.link()?;
    Ok(set)
}

/// Every file that braid can generate, for an example configuration with everything turned on.
pub fn everything() -> Result<Set> {
    let example = br#"{
        "pool_bound_services": ["example"],
        "monitor": {"alert_command": "true", "heartbeat": {"url": "https://example.org/ping"}},
        "folders": {"example": {}},
        "snapshots": {"enable": true},
        "self_test": {"enable": true},
        "ups": {"enable": true},
        "auto_replace": {"enable": true},
        "backups": {"NAME": {"device": "/dev/disk/by-label/BACKUP", "repository": "restic", "password_file": "/mnt/storage/.backup-password"}},
        "fan_control": {"enable": true, "pwm": {"platform_device": "it87.2624", "number": 2, "min_start": 65, "max_stop": 60}},
        "metrics": {"textfile": "/run/metrics/braid.prom"},
        "auto_unlock": {"enable": true, "methods": ["key_file", "tang"], "key_device": "/dev/disk/by-label/BRAIDKEY"},
        "auto_suspend": {"enable": true, "wol_interface": "eno1"}
    }"#;
    let (binary, config_path) = (
        Path::new("/usr/local/bin/braid"),
        Path::new(config::DEFAULT_PATH),
    );
    let servers = Servers {
        smb: true,
        nfs: true,
        ..Servers::default()
    };
    render(&Context {
        servers,
        ..Context::new(&Config::parse(example)?, binary, config_path, false)?
    })
}

fn lifecycle(cx: &Context, set: &mut Set) -> Result<()> {
    set.file("tmpfiles.d/braid.conf", template!(cx, "tmpfiles.conf")?);
    set.file(
        "udev/rules.d/63-braid-before-btrfs.rules",
        template!(cx, "before-btrfs.rules")?,
    );
    set.file(
        "udev/rules.d/65-braid-after-btrfs.rules",
        template!(cx, "after-btrfs.rules")?,
    );
    set.unit(template!(cx, "braid-seal-mount-point.service")?)
        .wanted_by(MULTI_USER);
    set.unit(template!(cx, "braid-pool.target")?);
    set.unit(template!(cx, "braid-unlock.service")?);
    set.unit(template!(cx, "braid-online.service")?);
    set.unit(template!(cx, "braid-before-shutdown.service")?)
        .wanted_by(MULTI_USER);
    set.unit(template!(cx, "braid-after-switch.service")?)
        .wanted_by(MULTI_USER)
        .boot_only();
    if cx.config.auto_unlock.enable {
        set.unit(template!(cx, "braid-auto-unlock.service")?);
        set.unit(template!(cx, "braid-auto-unlock-trigger.service")?)
            .wanted_by(MULTI_USER)
            .boot_only();
    }
    if cx.config.auto_unlock.uses_tang() {
        set.unit(template!(cx, "braid-auto-unlock-retry.timer")?);
    }
    let consumer = template!(cx, "consumer.conf")?;
    for service in &cx.config.pool_bound_services {
        set.drop_in(service.as_str(), consumer.clone())
            .wanted_by(ONLINE);
    }
    Ok(())
}

fn monitor(cx: &Context, set: &mut Set) -> Result<()> {
    if !cx.config.monitor.enable {
        return Ok(());
    }
    set.unit(template!(cx, "braid-monitor.timer")?)
        .wanted_by(TIMERS);
    set.unit(template!(cx, "braid-recheck.timer")?)
        .wanted_by(TIMERS)
        .boot_only();
    set.unit(template!(cx, "braid-monitor.service")?)
        .wanted_by(ONLINE);
    set.unit(template!(cx, "braid-monitor@.service")?);
    set.file(
        "udev/rules.d/90-braid-monitor.rules",
        template!(cx, "monitor.rules")?,
    );
    set.unit(template!(cx, "braid-alert.service")?)
        .wanted_by(MULTI_USER);
    set.unit(template!(cx, "braid-smartd.service")?)
        .wanted_by(MULTI_USER);
    if cx.config.auto_replace.enable {
        set.unit(template!(cx, "braid-auto-replace.service")?);
    }
    if cx.config.monitor.uses_the_network() {
        set.unit(template!(cx, "braid-notify.service")?)
            .wanted_by(MULTI_USER);
    }
    Ok(())
}

fn metrics(cx: &Context, set: &mut Set) -> Result<()> {
    if cx.config.metrics.textfile.is_some() {
        set.unit(template!(cx, "braid-metrics.service")?);
        set.unit(template!(cx, "braid-metrics.timer")?)
            .wanted_by(TIMERS);
    }
    Ok(())
}

fn readers(cx: &Context, set: &mut Set) -> Result<()> {
    if cx.config.pool_access_group.is_some() {
        set.unit(template!(cx, "braid-reader@.service")?);
        set.unit(template!(cx, "braid-reader.socket")?)
            .wanted_by("sockets.target");
    }
    Ok(())
}

fn fan_control(cx: &Context, set: &mut Set) -> Result<()> {
    if cx.config.fan_control.enable {
        set.unit(template!(cx, "braid-fan-control.service")?)
            .wanted_by(MULTI_USER);
    }
    Ok(())
}

fn scrub(cx: &Context, set: &mut Set) -> Result<()> {
    set.unit(template!(cx, "braid-scrub.service")?);
    set.unit(template!(cx, "braid-scrub-resume-trigger.service")?)
        .wanted_by(ONLINE);
    set.unit(template!(cx, "braid-scrub-wake.service")?)
        .wanted_by(SLEEP);
    if cx.config.auto_scrub.enable {
        set.unit(template!(cx, "braid-scrub.timer")?)
            .wanted_by(ONLINE);
    }
    Ok(())
}

fn folders_and_snapshots(cx: &Context, set: &mut Set) -> Result<()> {
    if cx.config.has_layout() {
        set.unit(template!(cx, "braid-folders.service")?)
            .wanted_by(ONLINE);
    }
    if cx.config.snapshots.enable {
        set.unit(template!(cx, "braid-snapshot.service")?)
            .wanted_by(ONLINE);
        set.unit(template!(cx, "braid-snapshot.timer")?)
            .wanted_by(ONLINE);
        set.unit(template!(cx, "braid-snapshot-before-sleep.service")?)
            .wanted_by(SLEEP);
        set.file("braid/samba.conf", template!(cx, "samba.conf")?);
    }
    Ok(())
}

fn backups(cx: &Context, set: &mut Set) -> Result<()> {
    #[derive(Template)]
    #[template(path = "braid-backup.service", escape = "none")]
    struct Service<'a> {
        cx: &'a Context<'a>,
        name: &'a str,
        uses_the_network: bool,
    }
    #[derive(Template)]
    #[template(path = "braid-backup.timer", escape = "none")]
    struct Timer<'a> {
        name: &'a str,
        interval: &'a str,
    }

    for job in jobs::backups::all(cx.config) {
        let (name, settings, units) = (job.name, job.settings, job.units());
        let uses_the_network = settings.device.is_none() && settings.local_directory().is_none();
        let text = Service {
            cx,
            name,
            uses_the_network,
        }
        .render()?;
        set.unit(File {
            path: units.service.into(),
            text,
        });
        let text = Timer {
            name,
            interval: settings.interval.as_str(),
        }
        .render()?;
        set.unit(File {
            path: units.timer.into(),
            text,
        })
        .wanted_by(ONLINE);
        set.unit(template!(cx, "braid-backups-resume.service")?)
            .wanted_by(ONLINE);
        if settings.device.is_some() {
            set.file(
                "udev/rules.d/90-braid-backups.rules",
                template!(cx, "backups.rules")?,
            );
        }
    }
    Ok(())
}

fn auto_suspend(cx: &Context, set: &mut Set) -> Result<()> {
    if !cx.config.auto_suspend.enable {
        return Ok(());
    }
    set.unit(template!(cx, "braid-wol.service")?)
        .wanted_by(MULTI_USER);
    set.unit(template!(cx, "braid-wake-alarm.service")?)
        .wanted_by(SLEEP);
    if cx.config.auto_suspend.rearm_wol {
        set.unit(template!(cx, "braid-wol-rearm.service")?)
            .wanted_by(SLEEP);
    }
    if !cx.nixos {
        set.file("braid/autosuspend.conf", super::autosuspend::settings(cx)?)
            .read_by(power::DAEMON);
        set.drop_in(power::DAEMON, template!(cx, "autosuspend-settings.conf")?)
            .wanted_by(MULTI_USER)
            .stop_on_removal();
        // Versions before 10 learn of a suspend by hand through this second unit.
        set.drop_in(
            "autosuspend-detect-suspend.service",
            template!(cx, "autosuspend-before-sleep.conf")?,
        )
        .wanted_by(SLEEP);
    }
    Ok(())
}
