//! What a UPS says through NUT, and what is remembered of it between two checks.

use std::collections::BTreeMap;
use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::text::excerpt;

/// One answer. Its text is safe to print.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct UpsReading {
    /// The words of `ups.status`, such as `OL` and `CHRG`.
    pub flags: Vec<String>,
    pub charge_percent: Option<u64>,
    pub runtime_seconds: Option<u64>,
    pub load_percent: Option<u64>,
    /// The runtime that is left when it calls its battery low.
    pub low_at_seconds: Option<u64>,
    pub model: Option<String>,
}

impl UpsReading {
    /// An error where the UPS does not say where its power comes from.
    pub fn of(variables: &BTreeMap<String, String>) -> Result<Self, String> {
        let number = |name: &str| {
            let value: f64 = variables.get(name)?.trim().parse().ok()?;
            (0.0..1e9).contains(&value).then(|| value.round() as u64)
        };
        let status = variables.get("ups.status").map_or("", String::as_str);
        let flags = status.split_whitespace().take(20);
        let model = (variables.get("device.model")).or(variables.get("ups.model"));
        let reading = Self {
            flags: flags.map(|flag| excerpt(flag, 20)).collect(),
            charge_percent: number("battery.charge"),
            runtime_seconds: number("battery.runtime"),
            load_percent: number("ups.load"),
            low_at_seconds: number("battery.runtime.low"),
            model: model.map(|model| excerpt(model.trim(), 80)),
        };
        match ["OL", "OB", "BYPASS", "OFF"]
            .iter()
            .any(|flag| reading.has(flag))
        {
            true => Ok(reading),
            false => Err(format!(
                "its status, \"{}\", does not say whether it has mains power",
                reading.flags.join(" ")
            )),
        }
    }

    pub fn has(&self, flag: &str) -> bool {
        self.flags.iter().any(|own| own == flag)
    }

    pub fn is_on_battery(&self) -> bool {
        self.has("OB")
    }

    pub fn is_battery_low(&self) -> bool {
        self.has("LB")
    }

    pub fn is_battery_worn(&self) -> bool {
        self.has("RB")
    }

    /// Why it would not bridge a power failure that began now. It completes "since …".
    pub fn weakness(&self) -> Option<&'static str> {
        let all = [
            ("OFF", "its outlets are switched off"),
            ("BYPASS", "it is bypassed"),
            ("OVER", "it is overloaded"),
            ("LB", "its battery is low"),
        ];
        let found = all.into_iter().find(|(flag, _)| self.has(flag));
        found.map(|(_, why)| why).filter(|_| !self.is_on_battery())
    }

    /// `OB DISCHRG, charge 80%, runtime 12 min, load 20%`
    pub fn figures(&self) -> String {
        let runtime = |seconds| match seconds {
            ..120 => format!("runtime {seconds} s"),
            _ => format!("runtime {} min", seconds / 60),
        };
        let parts = [
            Some(self.flags.join(" ")),
            self.charge_percent.map(|it| format!("charge {it}%")),
            self.runtime_seconds.map(runtime),
            self.load_percent.map(|it| format!("load {it}%")),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join(", ")
    }
}

impl fmt::Display for UpsReading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let source = match self.is_on_battery() {
            true => "ON BATTERY",
            false => "on mains",
        };
        write!(f, "{source} ({})", self.figures())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UpsStatus {
    pub name: String,
    /// Whether braid's own driver and server are behind it.
    pub is_standalone: bool,
    /// An error says why it cannot be asked.
    pub reading: Result<UpsReading, String>,
    /// Whether NUT's upsmon is running, which shuts the machine down.
    pub is_watched: bool,
    /// As of this look.
    pub memory: UpsMemory,
}

impl UpsStatus {
    /// Whether a low battery would go unheard.
    pub fn is_out_of_touch(&self) -> bool {
        self.reading.is_err() || !self.is_watched
    }
}

/// Two clocks that start at the boot, and that nobody can set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Uptime {
    pub awake_secs: u64,
    pub asleep_secs: u64,
}

/// What the monitor's checks in this boot have found.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct UpsMemory {
    pub silence: Option<Silence>,
    /// By its latest answer, so that a short silence does not undo an ack.
    pub is_battery_worn: bool,
}

/// A time out of touch. NUT is silent for a moment after each boot and each wake, so only one that
/// lasts is a loss.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Silence {
    pub since: Timestamp,
    pub began: Uptime,
    pub has_lasted: bool,
}

impl UpsMemory {
    pub const PATIENCE_SECS: u64 = 60;

    /// `earlier`, with what `status` adds to it.
    pub fn after(earlier: &Self, status: &UpsStatus, uptime: Uptime, now: Timestamp) -> Self {
        // The time asleep is rounded, so it can differ by a second without any sleep.
        let has_not_slept = |it: &Silence| uptime.asleep_secs <= it.began.asleep_secs + 1;
        let going_on = (earlier.silence).filter(|it| it.has_lasted || has_not_slept(it));
        let mut silence = going_on.unwrap_or(Silence {
            since: now,
            began: uptime,
            has_lasted: false,
        });
        silence.has_lasted |= uptime.awake_secs >= silence.began.awake_secs + Self::PATIENCE_SECS;
        Self {
            silence: status.is_out_of_touch().then_some(silence),
            is_battery_worn: (status.reading.as_ref())
                .map_or(earlier.is_battery_worn, UpsReading::is_battery_worn),
        }
    }

    pub fn awaits_an_answer(&self) -> bool {
        self.silence.is_some_and(|silence| !silence.has_lasted)
    }
}

#[cfg(test)]
pub mod examples {
    use super::*;

    /// With no flags, it cannot be asked.
    pub fn ups(flags: &str) -> UpsStatus {
        let variables = [
            ("ups.status", flags),
            ("battery.charge", "80"),
            ("battery.runtime", "750"),
            ("ups.load", "19.6"),
        ];
        let reading = UpsReading::of(&variables.map(|(k, v)| (k.into(), v.into())).into());
        UpsStatus {
            name: "ups".into(),
            is_standalone: true,
            memory: UpsMemory {
                silence: None,
                is_battery_worn: reading.as_ref().is_ok_and(UpsReading::is_battery_worn),
            },
            reading,
            is_watched: true,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::examples::ups;
    use super::*;
    use crate::model::examples::THEN;

    #[test]
    fn only_a_status_that_names_the_source_is_an_answer() {
        let shown = |flags| ups(flags).reading.map(|it| it.to_string());
        assert_eq!(
            shown("OB DISCHRG").unwrap(),
            "ON BATTERY (OB DISCHRG, charge 80%, runtime 12 min, load 20%)"
        );
        assert!(shown("ALARM OL RB").unwrap().starts_with("on mains"));
        for flags in ["", "WAIT", "ol"] {
            assert!(shown(flags).is_err(), "{flags}");
        }
    }

    /// Each check is its seconds awake and asleep, the flags, and whether contact counts as lost.
    fn assert_checks(checks: &[(u64, u64, &str, bool)]) -> UpsMemory {
        let mut memory = UpsMemory::default();
        for &(awake_secs, asleep_secs, flags, is_lost) in checks {
            let uptime = Uptime {
                awake_secs,
                asleep_secs,
            };
            memory = UpsMemory::after(&memory, &ups(flags), uptime, THEN);
            let has_lasted = memory.silence.is_some_and(|it| it.has_lasted);
            assert_eq!(has_lasted, is_lost, "at {awake_secs}");
        }
        memory
    }

    #[test]
    fn contact_is_lost_after_a_minute_awake_without_an_answer() {
        assert_checks(&[(500, 0, "", false), (559, 1, "", false), (560, 0, "", true)]);
        assert_checks(&[
            (500, 0, "", false),
            (510, 0, "OL", false),
            (600, 0, "", false),
        ]);
    }

    #[test]
    fn a_wake_starts_the_minute_anew_but_mends_nothing() {
        assert_checks(&[
            (500, 0, "", false),
            (900, 30, "", false),
            (960, 30, "", true),
        ]);
        assert_checks(&[(500, 0, "", false), (560, 0, "", true), (561, 30, "", true)]);
        assert!(assert_checks(&[(1, 0, "OL RB", false), (2, 30, "", false)]).is_battery_worn);
        assert!(!assert_checks(&[(1, 0, "OL RB", false), (2, 0, "OL", false)]).is_battery_worn);
    }
}
