//! Sleeping when idle, and never without a way to wake. The autosuspend daemon decides; braid
//! answers its questions.

mod alarm;
mod idle;
mod messages;
mod servers;
mod stock_work;
mod wol;

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};

pub use alarm::{forget_job_alarm, wake_at, wake_for_job};
pub use idle::Activity;
pub use servers::{NFS_PORT, SMB_PORTS, Servers};
pub use wol::{Wol, arm, wol_interface};

use crate::config::Config;
use crate::jobs;
use crate::model::text::printable;
use crate::model::{Due, Upkeep};
use crate::system::sockets;

use crate::system::systemd::logind;

pub const DAEMON: &str = "autosuspend.service";
/// Runs before every sleep.
pub const ALARM_UNIT: &str = "braid-wake-alarm.service";

const WAKE_EARLY: SignedDuration = SignedDuration::from_secs(Due::WAKE_EARLY_SECS);

/// When a machine that went to sleep now would wake by itself, and what for.
pub fn next_wake(config: &Config) -> Result<Option<(Upkeep, Timestamp)>> {
    if !config.auto_suspend.enable {
        return Ok(None);
    }
    let mut all = messages::wakes(config);
    all.extend(jobs::next_due(config)?.map(|(job, at)| Due {
        what: Upkeep::Job(job),
        at,
        may_wait: SignedDuration::ZERO,
    }));
    let next = Due::to_wake_for(&all);
    Ok(next.and_then(|due| Some((due.what, due.at.checked_sub(WAKE_EARLY).ok()?))))
}

/// braid's own objections to sleeping this instant, each as a phrase.
pub fn objections(config: &Config) -> Vec<String> {
    // Checked first: an answer that allows sleep, given while a suspend is already under way, could
    // be acted on just after the wake.
    let under_way = or_unknown(
        logind::is_going_to_sleep().map(|yes| yes.then(|| "a sleep is under way".into())),
    );
    let pool = Some(Activity::of(config)).filter(Activity::is_busy);
    let due = if pool.is_none() && config.systemd_lifecycle {
        jobs::about_to_start(config, WAKE_EARLY)
    } else {
        Ok(None)
    };
    let due = due.map(|job| job.map(|job| format!("a {job} is about to start")));
    let card = wol_interface(config).map(|name| {
        Some(Wol::of(name))
            .filter(|wol| *wol != Wol::Armed)
            .map(|wol| wol.explain(name))
    });
    let blockers = logind::sleep_blockers().map(|blockers| {
        blockers.into_iter().map(|it| {
            format!(
                "{} (process {}) holds an inhibitor: {}",
                it.who, it.pid, it.why
            )
        })
    });
    let idle_time =
        SignedDuration::from_secs(config.auto_suspend.idle_time.try_into().unwrap_or(i64::MAX));
    let wakes_soon = next_wake(config).map(|next| {
        next.filter(|&(_, wake)| Timestamp::now().duration_until(wake) < idle_time)
            .map(|(job, _)| format!("the next {job} is too near for a sleep to be worth it"))
    });
    let pool_is_busy = pool.iter().map(|activity| match activity {
        Activity::Sending(name) => format!("a message has yet to reach {name}"),
        Activity::OnBattery => crate::state::ups::OnBattery::REASON.into(),
        activity => format!("the pool is {activity}"),
    });
    [
        under_way,
        pool_is_busy.collect(),
        or_unknown(due),
        or_unknown(card),
        or_unknown(blockers),
        or_unknown(wakes_soon),
    ]
    .concat()
}

/// The logins that keep the machine awake, each as a phrase.
pub fn logins() -> Vec<String> {
    let at_work = |user| printable(&format!("{user} is logged in and not idle"));
    or_unknown(logind::busy_users().map(|users| users.into_iter().map(at_work)))
}

/// Everything that keeps the machine awake now, each as a phrase. Empty: the daemon suspends it
/// once the idle time has passed.
pub fn why_awake(config: &Config) -> Vec<String> {
    if !config.auto_suspend.enable {
        return vec!["auto_suspend is off".into()];
    }

    let clients = sockets::connected_ports().map(|ports| {
        let servers: [(&str, Vec<u16>); 3] = [
            (
                "SSH",
                Servers::on_this_host().ssh_ports.into_iter().collect(),
            ),
            ("SMB", SMB_PORTS.into()),
            ("NFS", vec![NFS_PORT]),
        ];
        let in_use = servers
            .into_iter()
            .filter(move |(_, own)| own.iter().any(|port| ports.contains(port)));
        in_use.map(|(name, _)| format!("an {name} client is connected"))
    });

    let mut reasons = objections(config);
    reasons.extend([or_unknown(clients), logins()].concat());

    reasons.dedup();
    reasons.iter().map(|reason| printable(reason)).collect()
}

/// A check that fails counts as a reason to stay awake, with its error as the text.
fn or_unknown(reasons: Result<impl IntoIterator<Item = String>>) -> Vec<String> {
    reasons.map_or_else(
        |error| vec![format!("{error:#}")],
        |reasons| reasons.into_iter().collect(),
    )
}
