//! The UPS, as a line and as JSON.

use serde_json::{Value, json};

use crate::model::ups::{UpsReading, UpsStatus};

pub fn line(ups: &UpsStatus) -> String {
    (ups.reading.as_ref()).map_or_else(|_| "cannot be asked".into(), ToString::to_string)
}

/// What is unknown is null.
pub fn json(ups: &UpsStatus) -> Value {
    let reading = ups.reading.as_ref().ok();
    json!({
        "name": ups.name,
        "reachable": reading.is_some(),
        "error": ups.reading.as_ref().err(),
        "watched": ups.is_watched,
        "model": reading.and_then(|it| it.model.as_ref()),
        "flags": reading.map(|it| &it.flags),
        "on_battery": reading.map(UpsReading::is_on_battery),
        "low_battery": reading.map(UpsReading::is_battery_low),
        "replace_battery": reading.map(UpsReading::is_battery_worn),
        "charge_percent": reading.and_then(|it| it.charge_percent),
        "runtime_seconds": reading.and_then(|it| it.runtime_seconds),
        "load_percent": reading.and_then(|it| it.load_percent),
    })
}
