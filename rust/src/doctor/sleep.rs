//! The machine's sleep.

use super::check::Check;
use crate::config::Config;
use crate::model::text::date;
use crate::model::{Command, Remedy, SetupRemedy};
use crate::power::{self, Wol};
use crate::system::hardware::rtc;
use crate::system::systemd::{ActiveState, Systemd, logind};

/// Whether the machine can be woken, why it is still awake, and when it will wake by itself.
pub fn check(config: &Config) -> Vec<Check> {
    let Some(interface) = config
        .auto_suspend
        .wol_interface
        .as_ref()
        .filter(|_| config.auto_suspend.enable)
    else {
        return ["wake_on_lan", "sleep", "wake"]
            .map(|name| Check::skip(name, "auto_suspend is off"))
            .into();
    };
    let wol = Wol::of(interface);
    let verdict = wol.describe(interface);
    let card = match wol.remedy() {
        None => Check::ok("wake_on_lan", verdict),
        Some(fix) => Check::fail(
            "wake_on_lan",
            format!("{verdict}, so the machine stays awake"),
            fix,
        ),
    };
    let sleep = match lasting_fault() {
        Ok(None) => Check::ok("sleep", describe_wakefulness(config)),
        Ok(Some((fault, fix))) => Check::fail("sleep", format!("awake because {fault}"), fix),
        Err(error) => unknown("sleep", &error),
    };
    let wake = wake(config).unwrap_or_else(|error| unknown("wake", &error));
    vec![card, sleep, wake]
}

/// Why the machine cannot fall asleep however idle it is, and what to do about that.
fn lasting_fault() -> anyhow::Result<Option<(String, Remedy)>> {
    let systemd = Systemd::connect()?;
    for unit in [power::DAEMON, "sleep.target", "suspend.target"] {
        if systemd.is_masked(unit)? {
            return Ok(Some((
                format!("{unit} is masked"),
                SetupRemedy::Unmask(unit.into()).into(),
            )));
        }
    }
    let (fault, fix) = match systemd.active_state(power::DAEMON)? {
        ActiveState::Failed => (
            "the autosuspend daemon has failed",
            SetupRemedy::RestartFailedUnit(power::DAEMON.into()).into(),
        ),
        ActiveState::Inactive if !systemd.exists(power::DAEMON)? => (
            "the autosuspend daemon is not installed",
            SetupRemedy::InstallPackage("autosuspend").into(),
        ),
        ActiveState::Inactive => (
            "the autosuspend daemon is stopped",
            Remedy::Run(
                Command::stock_on("systemctl start", power::DAEMON),
                "starts it",
            ),
        ),
        _ if !logind::can_suspend()? => (
            "logind says that this machine cannot suspend",
            SetupRemedy::AllowSuspend.into(),
        ),
        _ => return Ok(None),
    };
    Ok(Some((fault.into(), fix)))
}

fn wake(config: &Config) -> anyhow::Result<Check> {
    let Some((job, at)) = power::next_wake(config)? else {
        return Ok(Check::ok("wake", "only a magic packet wakes it"));
    };
    let missed = |why| format!("{why}, so the {job} waits until something else wakes the machine");
    Ok(if !rtc::has_alarm() {
        let fix = Remedy::by_hand("turn on RTC wake in the BIOS, or turn off auto_suspend.");
        Check::fail("wake", missed("the clock has no alarm"), fix)
    } else if Systemd::connect()?.active_state(power::ALARM_UNIT)? == ActiveState::Failed {
        let fix = SetupRemedy::ResetFailedUnit(power::ALARM_UNIT.into());
        Check::fail(
            "wake",
            missed("no alarm could be set before the last sleep"),
            fix,
        )
    } else {
        Check::ok(
            "wake",
            format!(
                "it wakes at {} for the {job}, or sooner if the clock's alarm reaches less far",
                date(at)
            ),
        )
    })
}

fn describe_wakefulness(config: &Config) -> String {
    match power::why_awake(config).join("; ").as_str() {
        "" => format!(
            "nothing keeps it awake: it sleeps after {} idle seconds",
            config.auto_suspend.idle_time
        ),
        reasons => format!("awake because {reasons}"),
    }
}

fn unknown(name: &'static str, error: &anyhow::Error) -> Check {
    let look = Remedy::Run(Command::stock("systemctl status"), "shows how systemd is");
    Check::fail(name, format!("{error:#}"), look)
}
