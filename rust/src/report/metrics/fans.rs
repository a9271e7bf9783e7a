//! The metrics of fan control.

use super::page::Page;
use crate::model::fans::FULL_SPEED;
use crate::report::gather::Report;

pub fn fan(page: &mut Page, report: &Report) {
    let Some(fan) = &report.evidence.fan else {
        return;
    };
    page.flag(
        "fan_control_working",
        "Whether the fan follows the disks.",
        Some(fan.fault().is_none()),
    );
    page.one(
        "fan_duty_ratio",
        "How hard the fan is driven.",
        (fan.reading).map(|it| f64::from(it.duty) / f64::from(FULL_SPEED)),
    );
    page.one(
        "fan_speed_rpm",
        "How fast the fan turns.",
        fan.reading.and_then(|it| it.rpm),
    );
    let temperatures = (fan.disks().iter())
        .filter_map(|disk| Some((vec![("disk", disk.label())], disk.heat.celsius()?)));
    page.family(
        "fan_disk_temperature_celsius",
        "The temperature of each disk that the fan follows and that is awake.",
        temperatures,
    );
}
