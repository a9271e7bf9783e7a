//! What the fan's service does, by what the disks and the fan's chip say.
//!
//! hddfancontrol ends when any one of its disks is gone or gives no temperature, and some of its
//! questions wake a disk. So it is given only those that are awake and have just answered.

use std::path::{Path, PathBuf};

use crate::config::{FanControl, Pwm};
use crate::model::CommandLine;
use crate::model::fans::{CooledDisk, FULL_SPEED, FanReading, FanRecord, Heat, Onset};

/// A disk has to cool by this much to be overheated no longer, so that one that hovers at the limit
/// is one alert.
const COOLING_DEGREES: i64 = 3;
/// hddfancontrol may read another of the disk's sensors than braid does.
const SENSOR_SPREAD_DEGREES: i64 = 5;
/// Some chips have only 16 speeds, and round to the nearest.
const COARSEST_STEP: u8 = 17;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Drive {
    /// hddfancontrol follows these disks.
    Follow(Vec<PathBuf>),
    /// The disks sleep, and the output is held at this value.
    Rest(u8),
    /// No disk can be followed, so the fan runs at full speed.
    Blind,
    /// The disk with this label was overheated and no longer answers, so the fan runs at full speed.
    LostHotDisk(String),
}

pub fn drive(disks: &[CooledDisk], settings: &FanControl, pwm: &Pwm) -> Drive {
    let is_lost =
        |disk: &&CooledDisk| disk.heat == Heat::Unknown && disk.overheated_since.is_some();
    if let Some(disk) = disks.iter().find(is_lost) {
        return Drive::LostHotDisk(disk.label());
    }
    let awake = disks.iter().filter(|disk| disk.heat.celsius().is_some());
    match Vec::from_iter(awake.map(|disk| disk.path.clone())) {
        paths if !paths.is_empty() => Drive::Follow(paths),
        _ if disks.iter().any(|disk| disk.heat == Heat::Asleep) => {
            Drive::Rest(lowest_duty(settings.min_fan_speed_percent, pwm.max_stop))
        }
        _ => Drive::Blind,
    }
}

/// As hddfancontrol computes it.
fn lowest_duty(percent: u8, max_stop: u8) -> u8 {
    let above_stop = u32::from(FULL_SPEED - max_stop) * u32::from(percent) / 100;
    match percent {
        0 => 0,
        _ => u8::try_from(u32::from(max_stop) + above_stop).unwrap_or(FULL_SPEED),
    }
}

/// Whether a running hddfancontrol has lost its grip. It writes to the chip only when it wants
/// another speed, so it never mends a reset or another program's value, and it can hang.
pub fn has_lost_grip(
    reading: FanReading,
    record: &FanRecord,
    settings: &FanControl,
    pwm: &Pwm,
) -> bool {
    let far_too_warm = i64::from(settings.max_temp) + SENSOR_SPREAD_DEGREES;
    let needs_full_speed = (record.hottest()).is_some_and(|(_, degrees)| degrees >= far_too_warm);
    let lowest = lowest_duty(settings.min_fan_speed_percent, pwm.max_stop);
    let is_too_slow = reading.duty.saturating_add(COARSEST_STEP) < lowest;
    !reading.is_manual || is_too_slow || (needs_full_speed && reading.percent() < 95)
}

pub fn overheated_since(
    earlier: Option<Onset>,
    heat: Heat,
    limit: u8,
    now: Onset,
) -> Option<Onset> {
    let limit = i64::from(limit);
    match heat {
        Heat::Celsius(degrees) if degrees >= limit => earlier.or(Some(now)),
        Heat::Celsius(degrees) if degrees > limit - COOLING_DEGREES => earlier,
        Heat::Unknown => earlier,
        Heat::Celsius(_) | Heat::Asleep => None,
    }
}

pub fn command(settings: &FanControl, pwm: &Pwm, output: &Path, disks: &[PathBuf]) -> CommandLine {
    let output = format!("{}:{}:{}", output.display(), pwm.min_start, pwm.max_stop);
    CommandLine::new("hddfancontrol -v WARN daemon --drives")
        .args(disks)
        .args(["--pwm", &output, "--drive-temp-range"])
        .args([settings.min_temp, settings.max_temp].map(|degrees| degrees.to_string()))
        .arg("--min-fan-speed-prct")
        .arg(settings.min_fan_speed_percent.to_string())
        .arg("--interval")
        .arg(format!("{}s", settings.interval().as_secs()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Hardware;
    use crate::model::examples::THEN;

    fn pwm() -> Pwm {
        serde_json::from_str(r#"{"min_start": 65, "max_stop": 55}"#).unwrap()
    }

    fn disks(heats: &[Heat]) -> Vec<CooledDisk> {
        let disk = |(number, heat): (usize, &Heat)| CooledDisk {
            name: None,
            path: format!("/dev/{number}").into(),
            hardware: Hardware::default(),
            heat: *heat,
            overheated_since: None,
        };
        heats.iter().enumerate().map(disk).collect()
    }

    #[test]
    fn only_disks_that_are_awake_and_answer_are_followed_and_unknown_is_not_cool() {
        use Heat::{Asleep, Celsius, Unknown};
        for (heats, expected) in [
            (
                &[Asleep, Celsius(31), Unknown, Celsius(45)][..],
                Drive::Follow(vec!["/dev/1".into(), "/dev/3".into()]),
            ),
            (&[Asleep, Unknown], Drive::Rest(95)),
            (&[Unknown], Drive::Blind),
            (&[], Drive::Blind),
        ] {
            assert_eq!(
                drive(&disks(heats), &FanControl::default(), &pwm()),
                expected
            );
        }
        let mut one_lost = disks(&[Celsius(31), Unknown]);
        one_lost[1].overheated_since = Some(Onset {
            at: THEN,
            awake_secs: 0,
        });
        assert_eq!(
            drive(&one_lost, &FanControl::default(), &pwm()),
            Drive::LostHotDisk("/dev/1".into())
        );
        assert_eq!([0, 1, 100].map(|it| lowest_duty(it, 55)), [0, 57, 255]);
    }

    #[test]
    fn a_reset_chip_or_a_slow_fan_beside_a_hot_disk_is_a_lost_grip() {
        for (is_manual, duty, degrees, expected) in [
            (true, 95, 44, false),
            (true, 80, 30, false),
            (true, 0, 30, true),
            (true, 95, 45, true),
            (true, 250, 60, false),
            (false, 255, 30, true),
        ] {
            let record = FanRecord {
                disks: disks(&[Heat::Celsius(20), Heat::Celsius(degrees)]),
                ..FanRecord::default()
            };
            let reading = FanReading {
                duty,
                is_manual,
                rpm: None,
            };
            let found = has_lost_grip(reading, &record, &FanControl::default(), &pwm());
            assert_eq!(found, expected, "{reading:?} at {degrees}");
        }
    }

    #[test]
    fn a_disk_that_hovers_at_the_limit_overheats_once() {
        let mut since = None;
        let heats = [54, 55, 53, 56, 52, 54, 55].map(Heat::Celsius);
        let heats = heats.into_iter().chain([Heat::Unknown, Heat::Asleep]);
        let onsets = (0..).zip(heats).map(|(awake_secs, heat)| {
            since = overheated_since(
                since,
                heat,
                55,
                Onset {
                    at: THEN,
                    awake_secs,
                },
            );
            since.map(|onset| onset.awake_secs)
        });
        let (first, second) = (Some(1), Some(6));
        assert_eq!(
            Vec::from_iter(onsets),
            [None, first, first, first, None, None, second, second, None]
        );
    }
}
