//! A fan that has stalled, a disk that is too hot, and fan control that does not work.
//!
//! Each cause has its onset in its `ack_key`: it can end and return while the pool is locked, when
//! no ack expires.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::fans::{CooledDisk, FanStatus, UNIT};
use crate::model::{Command, Remedy};

/// How long a fan may take to get going.
const SPIN_UP_SECS: u64 = 10;
/// How long after its next look the service may take to show that it works again.
const RECOVERY_SECS: u64 = 20;

pub const CHECK: Check = Check {
    find: |evidence| evidence.fan.iter().flat_map(find).collect(),
    causes: &[
        Registration::of::<FanStalled>(),
        Registration::of::<DiskOverheated>(),
        Registration::of::<FanControlFailed>(),
    ],
};

fn find(fan: &FanStatus) -> Vec<Finding> {
    let overheated = fan.disks().iter().filter_map(overheating);
    (stall(fan).into_iter().chain(overheated).chain(failure(fan))).collect()
}

fn lasting(cause: impl CauseKind) -> Finding {
    Finding::worded_as(&cause, Topic::Fan).raising([cause])
}

fn stall(fan: &FanStatus) -> Option<Finding> {
    let reading = fan.reading.filter(|it| it.is_still(fan.max_stop))?;
    let since = match fan.current_record() {
        Some(record) => record.still_since?,
        // The service has left the fan at full speed.
        None => fan.fault()?.since,
    };
    (since.secs_until(fan.now) >= SPIN_UP_SECS).then(|| {
        lasting(FanStalled {
            stalled_at: since.at,
            percent: reading.percent(),
        })
    })
}

fn overheating(disk: &CooledDisk) -> Option<Finding> {
    Some(lasting(DiskOverheated {
        disk: AlertDisk {
            name: disk.name.clone(),
            model: disk.hardware.model.clone(),
            serial: disk.hardware.serial.clone(),
            ..AlertDisk::default()
        },
        device: disk.hardware.by_id.display().to_string(),
        celsius: disk.heat.celsius()?,
        overheated_at: disk.overheated_since?.at,
    }))
}

/// It is listed at once, and is an alert when the service has not mended it by itself.
fn failure(fan: &FanStatus) -> Option<Finding> {
    let fault = fan.fault()?;
    let mut finding = lasting(FanControlFailed {
        failing_since: fault.since.at,
        detail: fault.detail,
    });
    if fault.since.secs_until(fan.now) < fan.interval_secs + RECOVERY_SECS {
        finding.causes.clear();
    }
    Some(finding)
}

#[derive(Debug, Serialize, Deserialize)]
pub struct FanStalled {
    pub stalled_at: Timestamp,
    /// How hard it is driven.
    pub percent: u32,
}

impl CauseType for FanStalled {
    const TYPE: &str = "fan_stalled";
}

impl CauseKind for FanStalled {
    fn describe(&self) -> String {
        format!(
            "the fan stands still although it is driven at {}%",
            self.percent
        )
    }

    fn remedy(&self) -> Remedy {
        Remedy::by_hand(
            "free the fan, plug it in or replace it. If it does turn, correct \
             fan_control.pwm.tachometer.",
        )
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn ack_key(&self) -> String {
        format!("{}{}", self.key(), self.stalled_at)
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        (evidence.fan.iter()).all(|fan| fan.reading.is_some_and(|it| it.rpm != Some(0)))
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct DiskOverheated {
    pub disk: AlertDisk,
    pub device: String,
    pub celsius: i64,
    pub overheated_at: Timestamp,
}

impl CauseType for DiskOverheated {
    const TYPE: &str = "disk_overheated";
}

impl CauseKind for DiskOverheated {
    fn describe(&self) -> String {
        let disk = self.disk.describe(&self.device);
        format!("{disk} is too hot, at {}°C", self.celsius)
    }

    fn remedy(&self) -> Remedy {
        Remedy::by_hand(
            "see that air reaches the disk: look at the fan, the filters and the room. Switch the \
             machine off if it does not cool.",
        )
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn subject(&self) -> String {
        self.device.clone()
    }

    fn ack_key(&self) -> String {
        format!("{} {}", self.key(), self.overheated_at)
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn lasts_by_subject(&self) -> bool {
        true
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        // One that has overheated and then stopped answering is not known to have cooled.
        let is_still_hot = |disk: &CooledDisk| {
            disk.hardware.by_id == *self.device && disk.overheated_since.is_some()
        };
        (evidence.fan.iter())
            .all(|fan| fan.current_record().is_some() && !fan.disks().iter().any(is_still_hot))
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct FanControlFailed {
    pub failing_since: Timestamp,
    pub detail: String,
}

impl CauseType for FanControlFailed {
    const TYPE: &str = "fan_control_failed";
}

impl CauseKind for FanControlFailed {
    fn describe(&self) -> String {
        format!("fan control does not work: {}", self.detail)
    }

    fn remedy(&self) -> Remedy {
        Remedy::Run(
            Command::stock_on("systemctl restart", UNIT),
            "starts it anew, once the cause is mended",
        )
    }

    fn severity(&self) -> Severity {
        Severity::Warning
    }

    fn ack_key(&self) -> String {
        format!("{}{}", self.key(), self.failing_since)
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn would_be_seen(&self, _: &Evidence) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::fans::FanRecord;
    use crate::model::fans::examples::{ago, working};

    type Change = fn(&mut FanStatus);

    fn record(fan: &mut FanStatus) -> &mut FanRecord {
        fan.record.as_mut().unwrap()
    }

    fn stop(fan: &mut FanStatus, duty: u8, secs: u64) {
        let reading = fan.reading.as_mut().unwrap();
        (reading.duty, reading.rpm) = (duty, Some(0));
        record(fan).still_since = Some(ago(secs));
    }

    #[test]
    fn only_what_has_lasted_is_an_alert() {
        // A `!` marks a finding that raises an alert.
        let cases: [(Change, &str); 12] = [
            (|_| {}, ""),
            (|fan| stop(fan, 128, 9), ""),
            (|fan| stop(fan, 128, 10), "fan_stalled!"),
            (|fan| stop(fan, 60, 600), ""),
            (|fan| record(fan).still_since = Some(ago(600)), ""),
            (|fan| fan.record = None, "fan_control_failed"),
            (
                |fan| record(fan).note_fault("x", ago(49)),
                "fan_control_failed",
            ),
            (
                |fan| record(fan).note_fault("x", ago(50)),
                "fan_control_failed!",
            ),
            (|fan| record(fan).looked = Some(ago(120)), ""),
            (
                |fan| record(fan).disks[0].overheated_since = Some(ago(0)),
                "disk_overheated!",
            ),
            (
                |fan| {
                    record(fan).disks[0].overheated_since = Some(ago(500));
                    record(fan).looked = Some(ago(121));
                },
                "fan_control_failed!",
            ),
            (
                |fan| {
                    stop(fan, 255, 0);
                    record(fan).looked = None;
                    record(fan).note_fault("x", ago(10));
                },
                "fan_stalled! fan_control_failed",
            ),
        ];
        for (number, (change, expected)) in cases.into_iter().enumerate() {
            let mut fan = working();
            change(&mut fan);
            let word = |it: &Finding| format!("{}{}", it.kind, "!".repeat(it.causes.len()));
            let found = Vec::from_iter(find(&fan).iter().map(word)).join(" ");
            assert_eq!(found, expected, "case {number}");
        }
    }
}
