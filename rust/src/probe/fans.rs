//! The fan, and the disks that it is there for.

use anyhow::Result;

use crate::config::FanControl;
use crate::model::fans::{CooledDisk, FanStatus, Heat};
use crate::state::{fans, membership};
use crate::system::block::inventory;
use crate::system::hardware::fan;

/// `None` while fan control is off. It starts no process and asks no disk.
pub fn status(settings: &FanControl) -> Option<FanStatus> {
    let pwm = settings.output()?;
    let output = fan::find_output(&pwm.patterns());
    Some(FanStatus {
        record: fans::load(),
        now: fans::now(),
        interval_secs: settings.interval().as_secs(),
        max_stop: pwm.max_stop,
        reading: output.and_then(|it| fan::read(&it, pwm.tachometer)).ok(),
    })
}

/// Their temperatures are left unknown.
pub fn cooled_disks() -> Result<Vec<CooledDisk>> {
    // Without pool.json the spinning disks are still cooled, under no name.
    let membership = membership::load().unwrap_or_default();
    let cooled = inventory::drives()?.into_iter().filter_map(|drive| {
        let name = drive.owner(&membership).map(|(_, it)| it.name.clone());
        drive.is_cooled(name.is_some()).then_some(CooledDisk {
            name,
            path: drive.path,
            hardware: drive.hardware,
            heat: Heat::Unknown,
            overheated_since: None,
        })
    });
    Ok(cooled.collect())
}
