//! Sleep inhibitors and logins, which logind keeps.

use std::os::fd::OwnedFd;
use std::time::Duration;

use anyhow::{Context, Result};

use super::bus::{Bus, is_error};
use crate::system::host::wait_for;

const SERVICE: &str = "org.freedesktop.login1";
const ROOT: &str = "/org/freedesktop/login1";
const MANAGER: &str = "org.freedesktop.login1.Manager";
const SESSION: &str = "org.freedesktop.login1.Session";

/// logind's answer from the start of a suspend until a moment after the wake.
const IN_PROGRESS: &str = "org.freedesktop.login1.OperationInProgress";
const WAKE_PATIENCE: Duration = Duration::from_secs(30);

/// Blocks sleep until it is dropped. The descriptor is close-on-exec, so no child keeps it after
/// braid dies.
#[must_use = "sleep is allowed again as soon as this is dropped"]
pub struct Inhibitor {
    _descriptor: OwnedFd,
}

pub fn inhibit_sleep(why: &str) -> Result<Inhibitor> {
    const FAILED: &str =
        "cannot keep the machine from sleeping (see `systemctl status systemd-logind`)";
    let bus = Bus::connect(SERVICE).context(FAILED)?;
    let ask = || match bus.call::<zbus::OwnedFd>(
        ROOT,
        MANAGER,
        "Inhibit",
        &("sleep", "braid", why, "block"),
    ) {
        Err(error) if is_error(&error, IN_PROGRESS) => Ok(None),
        answer => Ok(Some(Inhibitor {
            _descriptor: answer?.into(),
        })),
    };
    wait_for(WAKE_PATIENCE, ask)
        .and_then(|granted| granted.context("a sleep or shutdown is under way"))
        .context(FAILED)
}

/// True from the start of a suspend until a moment after the wake.
pub fn is_going_to_sleep() -> Result<bool> {
    Bus::connect(SERVICE)?
        .property(ROOT, MANAGER, "PreparingForSleep")
        .context("cannot ask logind about sleep")
}

/// False where the hardware, sleep.conf or a masked suspend.target rules it out.
pub fn can_suspend() -> Result<bool> {
    let answer: String = Bus::connect(SERVICE)?
        .call(ROOT, MANAGER, "CanSuspend", &())
        .context("cannot ask logind about sleep")?;
    // Some versions also say "no" while an inhibitor is held.
    Ok(answer != "na" && (answer != "no" || !sleep_blockers()?.is_empty()))
}

/// Unlike `systemctl suspend`, this heeds inhibitors on every version, and not that others are
/// logged in.
pub fn suspend_unless_inhibited() -> Result<()> {
    const ROOT_CHECK_INHIBITORS: u64 = 1;
    Bus::connect(SERVICE)?
        .call(ROOT, MANAGER, "SuspendWithFlags", &(ROOT_CHECK_INHIBITORS,))
        .context("logind refuses to suspend the machine")
}

/// A program that forbids sleep. `who` and `why` are its own words: escape them before showing
/// them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SleepBlocker {
    pub who: String,
    pub why: String,
    pub pid: u32,
}

/// Leaves out the inhibitors that only delay. From version 10, autosuspend also stays awake for
/// those that forbid idleness or a shutdown, so these count on every version.
pub fn sleep_blockers() -> Result<Vec<SleepBlocker>> {
    let inhibitors: Vec<(String, String, String, String, u32, u32)> = Bus::connect(SERVICE)?
        .call(ROOT, MANAGER, "ListInhibitors", &())
        .context("cannot list sleep inhibitors")?;
    Ok(inhibitors
        .into_iter()
        .filter(|(what, _, _, mode, ..)| {
            what.split(':')
                .any(|word| matches!(word, "sleep" | "idle" | "shutdown"))
                && mode.starts_with("block")
        })
        .map(|(_what, who, why, _mode, _uid, pid)| SleepBlocker { who, why, pid })
        .collect())
}

/// The users at a terminal or a desktop whom logind does not count as idle.
pub fn busy_users() -> Result<Vec<String>> {
    let bus = Bus::connect(SERVICE)?;
    let sessions: Vec<(String, u32, String, String, zbus::OwnedObjectPath)> = bus
        .call(ROOT, MANAGER, "ListSessions", &())
        .context("cannot list logins")?;
    let is_busy = |path: &str| -> zbus::Result<bool> {
        let text = |name| bus.property::<String>(path, SESSION, name);
        Ok(matches!(text("Type")?.as_str(), "tty" | "x11" | "wayland")
            && matches!(text("State")?.as_str(), "active" | "online")
            && text("Class")?.starts_with("user")
            && !bus.property::<bool>(path, SESSION, "IdleHint")?)
    };
    // A session that cannot be asked has ended since it was listed.
    Ok(sessions
        .into_iter()
        .filter(|(.., path)| is_busy(path.as_str()).unwrap_or(false))
        .map(|s| s.2)
        .collect())
}
