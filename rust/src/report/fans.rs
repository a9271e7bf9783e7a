//! The fan in `status`, `doctor` and the dashboard.

use serde_json::{Value, json};

use crate::model::fans::{CooledDisk, FanRecord, FanStatus, Heat};

pub fn line(fan: &FanStatus) -> String {
    let speed = match fan.reading {
        None => "its chip cannot be read".into(),
        Some(reading) => match reading.rpm {
            Some(rpm) => format!("{}%, {rpm} rpm", reading.percent()),
            None => format!("{}%", reading.percent()),
        },
    };
    match fan.current_record().and_then(FanRecord::hottest) {
        Some((disk, degrees)) => {
            format!(
                "{speed}; the hottest disk is {}, at {degrees}°C",
                disk.label()
            )
        }
        None if fan.disks().iter().any(|disk| disk.heat == Heat::Asleep) => {
            format!("{speed}; the disks are asleep")
        }
        None => speed,
    }
}

pub fn json(fan: &FanStatus) -> Value {
    let disk = |disk: &CooledDisk| {
        json!({
            "name": disk.name,
            "by_id": disk.hardware.by_id.to_string_lossy(),
            "temperature_celsius": disk.heat.celsius(),
            "asleep": disk.heat == Heat::Asleep,
        })
    };
    json!({
        "pwm": fan.reading.map(|reading| reading.duty),
        "rpm": fan.reading.and_then(|reading| reading.rpm),
        "error": fan.fault().map(|fault| fault.detail),
        "disks": Vec::from_iter(fan.disks().iter().map(disk)),
    })
}
