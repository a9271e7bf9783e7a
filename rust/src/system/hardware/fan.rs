//! A fan, through the PWM output of a hwmon chip.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::model::fans::FanReading;
use crate::model::text::list;
use crate::system::files::{names_in, read_attribute};

/// In `pwmN_enable`: the value of `pwmN` applies.
const MANUAL: u8 = 1;

/// The file of the first pattern that matches any. A pattern that matches several is an error.
pub fn find_output(patterns: &[String]) -> Result<PathBuf> {
    let found = (patterns.iter().map(|it| expand(it))).find(|found| !found.is_empty());
    match found.unwrap_or_default().as_slice() {
        [one] => Ok(one.clone()),
        [] => bail!(
            "there is no {}, as when the chip's driver is not loaded",
            patterns.join(" or ")
        ),
        several => bail!(
            "fan_control.pwm matches {}, and has to match one output",
            list(several.iter().map(|path| path.display()))
        ),
    }
}

fn expand(pattern: &str) -> Vec<PathBuf> {
    let mut found = vec![PathBuf::from("/")];
    for part in pattern.split('/') {
        let below = |directory: &PathBuf| match part.split_once('*') {
            None => vec![directory.join(part)],
            Some((start, end)) => (names_in(directory).unwrap_or_default().iter())
                .filter(|name| name.strip_prefix(start).is_some_and(|it| it.ends_with(end)))
                .map(|name| directory.join(name))
                .collect(),
        };
        found = found.iter().flat_map(below).collect();
    }
    // sysfs has several ways to one file.
    let mut seen = BTreeSet::new();
    found.retain(|path| path.is_file() && seen.insert(path.canonicalize().ok()));
    found
}

/// `tachometer` is the N of `fanN_input`, where that is not the output's own.
pub fn read(output: &Path, tachometer: Option<u8>) -> Result<FanReading> {
    let own = name(output).replace("pwm", "");
    let input = format!("fan{}_input", tachometer.map_or(own, |it| it.to_string()));
    let rpm = read_attribute(output.with_file_name(input)).ok();
    Ok(FanReading {
        duty: (read_attribute(output)?.parse())
            .with_context(|| format!("{} holds no value from 0 to 255", output.display()))?,
        is_manual: is_manual(output),
        rpm: rpm.and_then(|rpm| rpm.parse().ok()),
    })
}

/// Also takes the output from the chip or the firmware. Many drivers refuse a value before that.
pub fn set(output: &Path, duty: u8) -> Result<()> {
    if !is_manual(output) {
        write(&mode_file(output), MANUAL)?;
    }
    write(output, duty)
}

/// An output with no mode is always manual.
fn is_manual(output: &Path) -> bool {
    let mode = read_attribute(mode_file(output)).ok();
    mode.is_none_or(|mode| mode.parse() == Ok(MANUAL))
}

fn mode_file(output: &Path) -> PathBuf {
    output.with_file_name(format!("{}_enable", name(output)))
}

fn name(output: &Path) -> String {
    output.file_name().unwrap_or_default().display().to_string()
}

fn write(path: &Path, value: u8) -> Result<()> {
    (File::options().write(true).truncate(true).open(path))
        .and_then(|mut file| file.write_all(value.to_string().as_bytes()))
        .with_context(|| format!("cannot write {value} to {}", path.display()))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    #[test]
    fn an_output_is_found_under_any_number_but_never_guessed() {
        let root = tempfile::tempdir().unwrap();
        for file in [
            "new/hwmon/hwmon4/pwm2",
            "old/hwmon/hwmon5/name",
            "old/pwm2",
            "odd/pwm2",
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, "0").unwrap();
        }
        let find = |chip: &str| {
            let pattern = |below| format!("{}/{chip}{below}/pwm2", root.path().display());
            find_output(&["/hwmon/hwmon*", ""].map(pattern)).map_err(|error| error.to_string())
        };
        assert_eq!(find("new"), Ok(root.path().join("new/hwmon/hwmon4/pwm2")));
        assert_eq!(find("old"), Ok(root.path().join("old/pwm2")));
        assert!(find("o*d").unwrap_err().contains("has to match one"));
        assert!(find("none").unwrap_err().starts_with("there is no"));
    }

    #[test]
    fn the_speed_comes_from_the_chosen_input() {
        let chip = tempfile::tempdir().unwrap();
        for (name, value) in [("pwm2", "90"), ("fan2_input", "0"), ("fan3_input", "800")] {
            fs::write(chip.path().join(name), value).unwrap();
        }
        let rpm = |tachometer| read(&chip.path().join("pwm2"), tachometer).unwrap().rpm;
        assert_eq!(
            [None, Some(3), Some(0)].map(rpm),
            [Some(0), Some(800), None]
        );
    }

    proptest! {
        #![proptest_config(crate::model::seeded(64))]

        #[test]
        fn a_damaged_file_gives_no_made_up_reading(duty in damage::bytes(b"90\n"), rpm in damage::bytes(b"800\n")) {
            let chip = tempfile::tempdir().unwrap();
            fs::write(chip.path().join("pwm1"), &duty).unwrap();
            fs::write(chip.path().join("fan1_input"), &rpm).unwrap();
            let has = |file: &[u8], number: String| String::from_utf8_lossy(file).trim().ends_with(&number);
            match read(&chip.path().join("pwm1"), None) {
                Ok(it) => prop_assert!(has(&duty, it.duty.to_string()) && it.rpm.is_none_or(|it| has(&rpm, it.to_string()))),
                Err(error) => prop_assert!(damage::is_presentable(&format!("{error:#}")), "{error:?}"),
            }
        }
    }
}
