//! The disks' temperatures, asked for again and again. A disk that sleeps is left asleep.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::Result;
use serde_json::Value;

use super::smart::{ASLEEP, unless_asleep};
use super::{node_of, sysfs};
use crate::model::fans::Heat;
use crate::model::json;
use crate::system::host;
use crate::system::process::tool::Tool;

const PATIENCE: Duration = Duration::from_secs(15);

#[derive(Default)]
pub struct Thermometer {
    /// The questions that have no answer yet. A disk that hangs gets no second one, since they would
    /// pile up.
    pending: BTreeMap<PathBuf, JoinHandle<Heat>>,
}

impl Thermometer {
    /// Asks all at once, and answers in their order.
    pub fn read(&mut self, disks: &[PathBuf]) -> Result<Vec<Heat>> {
        self.pending.retain(|_, question| !question.is_finished());
        let mut asked = BTreeMap::new();
        for disk in disks.iter().filter(|it| !self.pending.contains_key(*it)) {
            let path = disk.clone();
            asked.insert(
                disk.clone(),
                thread::Builder::new().spawn(move || ask(&path))?,
            );
        }
        host::wait_until(PATIENCE, || Ok(asked.values().all(JoinHandle::is_finished)))?;
        (self.pending).extend(asked.extract_if(.., |_, question| !question.is_finished()));
        let answer = |disk| asked.remove(disk).and_then(|question| question.join().ok());
        Ok(Vec::from_iter(
            disks
                .iter()
                .map(answer)
                .map(|it| it.unwrap_or(Heat::Unknown)),
        ))
    }
}

fn ask(disk: &Path) -> Heat {
    // Even smartctl's question whether it sleeps would have the kernel resume such a disk.
    let power = node_of(disk).and_then(|it| sysfs(&it)?.attribute("device/power/runtime_status"));
    if power.is_ok_and(|state| state.starts_with("suspend")) {
        return Heat::Asleep;
    }
    let smartctl = Tool::new("smartctl")
        .arg(unless_asleep())
        .args(["--json=c", "--attributes"]);
    (smartctl.arg(disk).output()).map_or(Heat::Unknown, |output| parse(&output.stdout))
}

fn parse(output: &[u8]) -> Heat {
    let json = json::parse::<Value>(output).unwrap_or_default();
    match json["temperature"]["current"].as_i64() {
        // A SCSI disk with no sensor says 0 or 255.
        Some(degrees @ 1..255) => Heat::Celsius(degrees),
        _ if json["smartctl"]["exit_status"] == ASLEEP => Heat::Asleep,
        _ => Heat::Unknown,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    #[test]
    fn no_answer_is_neither_cool_nor_asleep() {
        for (output, expected) in [
            (r#"{"temperature": {"current": 38}}"#, Heat::Celsius(38)),
            (r#"{"smartctl": {"exit_status": 3}}"#, Heat::Asleep),
            (r#"{"smartctl": {"exit_status": 2}}"#, Heat::Unknown),
            (r#"{"temperature": {"current": 0}}"#, Heat::Unknown),
            (r#"{"temperature": {"current": 255}}"#, Heat::Unknown),
            ("[]", Heat::Unknown),
            ("UNRECOGNIZED OPTION", Heat::Unknown),
        ] {
            assert_eq!(parse(output.as_bytes()), expected, "{output}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_temperature_is_one_that_smartctl_gave(answer in damage::values(r#"{"temperature": {"current": 38}, "smartctl": {"exit_status": 0}}"#)) {
            match parse(answer.to_string().as_bytes()) {
                Heat::Celsius(degrees) => prop_assert!((1..255).contains(&degrees) && answer["temperature"]["current"] == degrees),
                other => prop_assert_eq!(other, Heat::Unknown),
            }
        }
    }
}
