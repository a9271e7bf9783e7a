//! The `fan_control` section.

use std::time::Duration;

use anyhow::{Result, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::rules::Rule;
use super::schedule::TimeSpan;
use super::values::{Checked, checked_string};

const PWM_REASON: &str = "braid has to know which fan cools the disks";
const PLACE_REASON: &str = "either of them says which chip drives the fan";
const NUMBER_REASON: &str = "a platform device has several outputs, and a path names one itself";
const MAX_CELSIUS: u8 = 100;
const LONGEST_INTERVAL: Duration = Duration::from_secs(3600);

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(transform = Rule::needs(&["pwm"], PWM_REASON).when("enable", true))]
pub struct FanControl {
    /// Whether to have `hddfancontrol` drive a fan by the hottest disk, and to alert when the fan
    /// stalls or a disk overheats.
    pub enable: bool,
    /// Up to this temperature of the hottest disk, in °C, the fan runs at its lowest speed.
    #[schemars(range(min = 0, max = MAX_CELSIUS))]
    pub min_temp: u8,
    /// From this temperature of the hottest disk, in °C, the fan runs at full speed.
    #[schemars(range(min = 0, max = MAX_CELSIUS))]
    pub max_temp: u8,
    /// From this temperature, in °C, a disk is overheated, which is an alert.
    #[schemars(range(min = 0, max = MAX_CELSIUS))]
    pub alert_temp: u8,
    /// The fan's lowest speed. With 0 it stops while the disks are cool or asleep.
    #[schemars(range(min = 0, max = 100))]
    pub min_fan_speed_percent: u8,
    /// How often the disks are asked for their temperature, as a time span of up to an hour.
    pub interval: TimeSpan,
    /// The output that the fan is plugged into.
    pub pwm: Option<Pwm>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(transform = Rule::needs(&["platform_device", "path"], PLACE_REASON))]
#[schemars(transform = Rule::needs(&["number", "path"], NUMBER_REASON))]
pub struct Pwm {
    /// The fan chip's name in `/sys/devices/platform`, such as `nct6775.656`.
    pub platform_device: Option<PlatformDevice>,
    /// Which of that chip's outputs it is: 2 for `pwm2`.
    #[schemars(range(min = 1, max = u8::MAX))]
    pub number: Option<u8>,
    /// The output's file, for a chip that is no platform device. Write `*` for a number that
    /// changes between boots, as in `/sys/bus/i2c/devices/*-002e/hwmon/hwmon*/pwm1`.
    pub path: Option<PwmPath>,
    /// The lowest value at which the stopped fan starts. `hddfancontrol pwm-test` measures it.
    pub min_start: u8,
    /// The highest value at which the turning fan stops. `hddfancontrol pwm-test` measures it.
    pub max_stop: u8,
    /// Which input of the same chip has the fan's speed: 3 for `fan3_input`. With null it has the
    /// number of the output. 0 is for a fan that reports no speed, whose stall then goes unnoticed.
    pub tachometer: Option<u8>,
}

checked_string!(
    /// The name of a directory in /sys/devices/platform.
    PlatformDevice, platform_device, "^[A-Za-z0-9][A-Za-z0-9_.:-]*$", "the name of a platform device"
);
checked_string!(
    /// The path of a `pwmN` file, in which each name may hold one `*`.
    PwmPath, pwm_path, "^/sys/.*/pwm[0-9]+$", "the path of a PWM output"
);

fn platform_device(text: &str) -> Checked {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_.:-".contains(c);
    if !text.starts_with(|c: char| c.is_ascii_alphanumeric()) || !text.chars().all(is_allowed) {
        return Err("give a name that `ls /sys/devices/platform` shows, such as it87.2624".into());
    }
    Ok(text.into())
}

fn pwm_path(text: &str) -> Checked {
    let number = text.rsplit_once("/pwm").map_or("", |(_, number)| number);
    let is_number = !number.is_empty() && number.chars().all(|c| c.is_ascii_digit());
    if !text.starts_with("/sys/") || !is_number || text.split('/').any(|name| name == "..") {
        return Err("give a path under /sys that ends in a name such as pwm1".into());
    }
    if text.split('/').any(|name| name.matches('*').count() > 1) {
        return Err("use at most one * between two slashes".into());
    }
    if text.chars().any(char::is_control) {
        return Err("it holds a control character".into());
    }
    Ok(text.into())
}

impl Default for FanControl {
    fn default() -> Self {
        Self {
            enable: false,
            min_temp: 30,
            max_temp: 40,
            alert_temp: 55,
            min_fan_speed_percent: 20,
            interval: TimeSpan("30s".into()),
            pwm: None,
        }
    }
}

impl FanControl {
    /// `None` while fan control is off.
    pub fn output(&self) -> Option<&Pwm> {
        self.pwm.as_ref().filter(|_| self.enable)
    }

    pub fn interval(&self) -> Duration {
        self.interval.duration().unsigned_abs()
    }

    pub(super) fn keeps_every_rule(&self) -> bool {
        self.pwm.as_ref().map_or(!self.enable, |pwm| {
            pwm.platform_device.is_some() != pwm.path.is_some()
                && pwm.number.is_some() != pwm.path.is_some()
        })
    }

    pub(super) fn check(&self) -> Result<()> {
        for (key, value, max) in [
            ("max_temp", self.max_temp, MAX_CELSIUS),
            ("alert_temp", self.alert_temp, MAX_CELSIUS),
            ("min_fan_speed_percent", self.min_fan_speed_percent, 100),
        ] {
            ensure!(
                value <= max,
                "fan_control.{key} is {value}, but must be from 0 to {max}"
            );
        }
        ensure!(
            self.min_temp < self.max_temp,
            "fan_control.min_temp is {}, but must be below max_temp, which is {}",
            self.min_temp,
            self.max_temp
        );
        ensure!(
            self.interval() <= LONGEST_INTERVAL,
            "fan_control.interval is {}, but must be at most an hour",
            self.interval
        );
        let Some(pwm) = &self.pwm else { return Ok(()) };
        ensure!(
            pwm.number != Some(0),
            "fan_control.pwm.number is 0, but the outputs are numbered from 1"
        );
        ensure!(
            pwm.max_stop <= pwm.min_start,
            "fan_control.pwm.max_stop is {}, but must not be above min_start, which is {}",
            pwm.max_stop,
            pwm.min_start
        );
        Ok(())
    }
}

impl Pwm {
    /// Where its file may be, with `*` for any text. Older drivers keep their files in the device's
    /// own directory.
    pub fn patterns(&self) -> Vec<String> {
        match (&self.platform_device, self.number) {
            (Some(device), Some(number)) => ["/hwmon/hwmon*", ""]
                .map(|below| format!("/sys/devices/platform/{device}{below}/pwm{number}"))
                .into(),
            _ => Vec::from_iter(self.path.as_ref().map(ToString::to_string)),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use crate::config::Config;

    fn parse(mut section: Value, mut pwm: Value) -> anyhow::Result<Config> {
        pwm["min_start"] = 65.into();
        pwm.as_object_mut()
            .unwrap()
            .entry("max_stop")
            .or_insert(60.into());
        (section["enable"], section["pwm"]) = (true.into(), pwm);
        Config::parse(json!({"fan_control": section}).to_string().as_bytes())
    }

    #[test]
    fn an_output_is_named_by_its_chip_or_by_its_path() {
        let patterns = |pwm| {
            let config = parse(json!({}), pwm).unwrap();
            config.fan_control.output().unwrap().patterns()
        };
        assert_eq!(
            patterns(json!({"platform_device": "f71882fg.656", "number": 2})),
            [
                "/sys/devices/platform/f71882fg.656/hwmon/hwmon*/pwm2",
                "/sys/devices/platform/f71882fg.656/pwm2"
            ]
        );
        assert_eq!(patterns(json!({"path": "/sys/a*/pwm1"})), ["/sys/a*/pwm1"]);
    }

    #[test]
    fn each_mistake_is_named() {
        let path = json!({"path": "/sys/a/pwm1"});
        let sections = [
            (json!({"min_temp": 40}), "must be below max_temp"),
            (json!({"max_temp": 101}), "max_temp is 101"),
            (json!({"alert_temp": 131}), "alert_temp is 131"),
            (json!({"min_fan_speed_percent": 101}), "from 0 to 100"),
            (json!({"interval": "2h"}), "at most an hour"),
        ];
        let outputs = [
            (json!({"platform_device": "a"}), "several outputs"),
            (
                json!({"path": "/sys/a/pwm1", "number": 1}),
                "names one itself",
            ),
            (json!({"platform_device": "a", "number": 0}), "from 1"),
            (json!({"platform_device": "../a", "number": 1}), "it87.2624"),
            (json!({"path": "/etc/pwm1"}), "under /sys"),
            (json!({"path": "/sys/../etc/pwm1"}), "under /sys"),
            (json!({"path": "/sys/a/pwm1_enable"}), "such as pwm1"),
            (json!({"path": "/sys/**/pwm1"}), "at most one *"),
            (
                json!({"path": "/sys/a/pwm1", "max_stop": 66}),
                "not be above",
            ),
            (
                json!({"path": "/sys/a/pwm1", "max_stop": 256}),
                "pwm.max_stop",
            ),
        ];
        let sections = sections.map(|(section, words)| (parse(section, path.clone()), words));
        let outputs = outputs.map(|(pwm, words)| (parse(json!({}), pwm), words));
        for (parsed, words) in sections.into_iter().chain(outputs) {
            let error = format!("{:#}", parsed.unwrap_err());
            assert!(error.contains(words), "{error}");
        }
    }
}
