//! A UPS that is on battery, cannot be heard, or has a worn battery.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::ups::UpsStatus;
use crate::model::{PowerRemedy, Remedy};

pub const CHECK: Check = Check {
    find: |evidence| evidence.ups.iter().flat_map(findings).collect(),
    causes: &[
        Registration::of::<UpsLost>(),
        Registration::of::<UpsBatteryWorn>(),
    ],
};

pub fn findings(ups: &UpsStatus) -> Vec<Finding> {
    let all = [
        on_battery(ups),
        weak(ups),
        out_of_touch(ups),
        worn_battery(ups),
    ];
    all.into_iter().flatten().collect()
}

/// It raises no alert: `braid-on-battery.service` sends a message, and nobody has to acknowledge it.
fn on_battery(ups: &UpsStatus) -> Option<Finding> {
    let reading = ups.reading.as_ref().ok().filter(|it| it.is_on_battery())?;
    Some(Finding::warning(
        "on_battery",
        Topic::Ups,
        format!(
            "the power is out, and the UPS is on battery ({})",
            reading.figures()
        ),
        PowerRemedy::AwaitMains,
    ))
}

fn weak(ups: &UpsStatus) -> Option<Finding> {
    let why = ups.reading.as_ref().ok()?.weakness()?;
    let problem = format!("the UPS would not bridge a power failure now, since {why}");
    let remedy = Remedy::by_hand("look at the UPS. A low battery needs some hours to charge.");
    Some(Finding::warning("ups_weak", Topic::Ups, problem, remedy))
}

fn out_of_touch(ups: &UpsStatus) -> Option<Finding> {
    let silence = ups.memory.silence?;
    let cause = UpsLost {
        silent_since: silence.since,
        is_standalone: ups.is_standalone,
        detail: ups.reading.clone().err(),
    };
    let finding = match silence.has_lasted {
        true => Finding::critical,
        false => Finding::warning,
    };
    let finding = finding(UpsLost::TYPE, Topic::Ups, cause.describe(), cause.remedy());
    Some(finding.raising(silence.has_lasted.then_some(cause)))
}

fn worn_battery(ups: &UpsStatus) -> Option<Finding> {
    let cause = ups.memory.is_battery_worn.then_some(UpsBatteryWorn {})?;
    Some(Finding::worded_as(&cause, Topic::Ups).raising([cause]))
}

#[derive(Debug, Serialize, Deserialize)]
pub struct UpsLost {
    pub silent_since: Timestamp,
    pub is_standalone: bool,
    /// Why it cannot be asked. `None` when it answers, and upsmon is not running.
    pub detail: Option<String>,
}

impl CauseType for UpsLost {
    const TYPE: &str = "ups_lost";
}

impl CauseKind for UpsLost {
    fn describe(&self) -> String {
        let harm = "so a low battery would not shut the machine down";
        match &self.detail {
            Some(why) => format!("the UPS cannot be asked, {harm}: {why}"),
            None => format!("NUT's upsmon is not running, {harm}"),
        }
    }

    fn remedy(&self) -> Remedy {
        match (&self.detail, self.is_standalone) {
            (None, _) => PowerRemedy::StartUpsmon.into(),
            (Some(_), true) => PowerRemedy::CheckCable.into(),
            (Some(_), false) => PowerRemedy::CheckServer.into(),
        }
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn ack_key(&self) -> String {
        format!("{}{}", self.key(), self.silent_since)
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn would_be_seen(&self, _: &Evidence) -> bool {
        true
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct UpsBatteryWorn {}

impl CauseType for UpsBatteryWorn {
    const TYPE: &str = "ups_battery_worn";
}

impl CauseKind for UpsBatteryWorn {
    fn describe(&self) -> String {
        "the UPS says that its battery is worn, so it may not last for a shutdown".into()
    }

    fn remedy(&self) -> Remedy {
        PowerRemedy::ReplaceBattery.into()
    }

    fn severity(&self) -> Severity {
        Severity::Warning
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.ups.as_ref().is_none_or(|ups| ups.reading.is_ok())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::THEN;
    use crate::model::ups::examples::ups;
    use crate::model::ups::{Silence, Uptime};

    #[test]
    fn only_a_lasting_silence_and_a_worn_battery_are_alerts() {
        for (flags, has_lasted, expected) in [
            ("OL CHRG", None, vec![]),
            ("OB", None, vec![("on_battery", false)]),
            ("OB LB", None, vec![("on_battery", false)]),
            ("OL LB", None, vec![("ups_weak", false)]),
            ("OL BYPASS", None, vec![("ups_weak", false)]),
            ("OFF", None, vec![("ups_weak", false)]),
            ("OL RB", None, vec![("ups_battery_worn", true)]),
            ("", Some(false), vec![("ups_lost", false)]),
            ("", Some(true), vec![("ups_lost", true)]),
        ] {
            let mut status = ups(flags);
            status.memory.silence = has_lasted.map(|has_lasted| Silence {
                since: THEN,
                began: Uptime::default(),
                has_lasted,
            });
            let found = findings(&status).into_iter();
            let found = Vec::from_iter(found.map(|it| (it.kind, !it.causes.is_empty())));
            assert_eq!(found, expected, "{flags}");
        }
    }
}
