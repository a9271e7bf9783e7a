//! What fan control cannot see. What it has seen is among the findings.

use std::path::PathBuf;

use super::Check;
use crate::config::Config;
use crate::model::fans::Heat;
use crate::model::text::list;
use crate::model::{Command, Remedy, SetupRemedy};
use crate::report::Report;
use crate::system::process::tool::Tool;

const NAME: &str = "fan_sensors";

pub fn check(config: &Config, report: &Report) -> Vec<Check> {
    let Some((fan, pwm)) = (report.evidence.fan.as_ref()).zip(config.fan_control.output()) else {
        return Vec::new();
    };
    let mut faults = Vec::new();
    if let Err(error) = Tool::new("hddfancontrol").require_installed() {
        let fix = Remedy::Run(
            Command::stock("cargo install --locked --root /usr/local hddfancontrol"),
            "installs it. It needs hdparm, and sdparm for SAS disks",
        );
        faults.push(Check::fail("tools", format!("{error:#}"), fix));
    }
    if let Err(error) = Tool::new("hdparm").require_installed() {
        faults.push(Check::fail(
            "tools",
            format!("{error:#}"),
            SetupRemedy::InstallPackage("hdparm"),
        ));
    }
    if pwm.tachometer != Some(0) && fan.reading.is_some_and(|it| it.rpm.is_none()) {
        faults.push(Check::warn(
            NAME,
            "the fan's speed cannot be read, so a stall would go unnoticed",
            Remedy::by_hand("set fan_control.pwm.tachometer to the N of its fanN_input, or to 0."),
        ));
    }
    let is_measured = |path: &PathBuf| {
        let mut cooled = fan.disks().iter();
        cooled.any(|disk| disk.path == *path && disk.heat != Heat::Unknown)
    };
    let unmeasured = (report.evidence.disks_and_spares())
        .filter(|disk| fan.current_record().is_some() && !disk.path.iter().all(is_measured));
    match list(unmeasured.map(|disk| &disk.name)) {
        none if none.is_empty() => {}
        names => faults.push(Check::warn(
            NAME,
            format!("the fan does not follow {names}, and overheating there would go unnoticed"),
            Remedy::Run(
                Command::StatusSmart,
                "shows which disks report a temperature. An NVMe disk is never followed",
            ),
        )),
    }
    faults
}
