//! The machine's sleep.

use super::check::Check;
use crate::config::Config;
use crate::model::text::date;
use crate::model::{Command, Remedy, SetupRemedy};
use crate::power::{self, Wol};
use crate::system::systemd::{ActiveState, Systemd};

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
    let sleep = match daemon_fault() {
        Ok(None) => Check::ok("sleep", describe_wakefulness(config)),
        Ok(Some((fault, fix))) => Check::fail("sleep", format!("awake because {fault}"), fix),
        Err(error) => unknown("sleep", &error),
    };
    let wake = match power::next_wake(config) {
        Ok(None) => Check::ok("wake", "only a magic packet wakes it"),
        Ok(Some((job, at))) => Check::ok("wake", format!("it wakes at {} for the {job}", date(at))),
        Err(error) => unknown("wake", &error),
    };
    vec![card, sleep, wake]
}

/// Why autosuspend is not running, and what to do about that.
fn daemon_fault() -> anyhow::Result<Option<(&'static str, Remedy)>> {
    let systemd = Systemd::connect()?;
    let on_daemon = |command| Command::stock_on(command, power::DAEMON);
    Ok(match systemd.active_state(power::DAEMON)? {
        ActiveState::Failed => Some((
            "the autosuspend daemon has failed",
            Remedy::Run(on_daemon("journalctl -u"), "says why"),
        )),
        ActiveState::Inactive if !systemd.exists(power::DAEMON)? => Some((
            "the autosuspend daemon is not installed, or is masked",
            SetupRemedy::InstallPackage("autosuspend").into(),
        )),
        ActiveState::Inactive => Some((
            "the autosuspend daemon is stopped",
            Remedy::Run(on_daemon("systemctl start"), "starts it"),
        )),
        _ => None,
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
