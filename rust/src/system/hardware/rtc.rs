//! The hardware clock's alarm, which wakes a sleeping machine.

use std::{fs, io};

use crate::system::files::read_attribute;

pub const ALARM: &str = "/sys/class/rtc/rtc0/wakealarm";

pub fn has_alarm() -> bool {
    std::path::Path::new(ALARM).exists()
}

/// The moment that the alarm is set for, in seconds by this clock, which may keep local time.
pub fn alarm() -> Option<i64> {
    read_attribute(ALARM).ok()?.parse().ok()
}

pub fn seconds_to_alarm() -> Option<i64> {
    let now: i64 = read_attribute("/sys/class/rtc/rtc0/since_epoch")
        .ok()?
        .parse()
        .ok()?;
    Some(alarm()? - now).filter(|seconds| *seconds > 0)
}

pub fn clear_alarm() -> io::Result<()> {
    fs::write(ALARM, "0")
}

/// Counted from now, so that it is right on a clock that has drifted or keeps local time.
pub fn wake_in(seconds: i64) -> io::Result<()> {
    // The kernel refuses a new alarm while one is set.
    clear_alarm()?;
    fs::write(ALARM, format!("+{seconds}"))
}

/// How far ahead an alarm may be, on a machine that accepts one further off and then fails to sleep
/// deeply.
pub fn silent_limit_secs() -> Option<i64> {
    let is_s2idle = read_attribute("/sys/power/mem_sleep")
        .ok()?
        .contains("[s2idle]");
    // The firmware takes the alarm over, in a counter of 16 bits.
    (is_s2idle && is_renoir_or_cezanne(&read_attribute("/proc/cpuinfo").ok()?)).then_some(18 * 3600)
}

/// The kernel's amd_pmc driver treats these processors as one.
fn is_renoir_or_cezanne(cpuinfo: &str) -> bool {
    let field = |name| {
        let mut fields = cpuinfo.lines().filter_map(|line| line.split_once(':'));
        fields
            .find(|(key, _)| key.trim() == name)
            .map(|(_, value)| value.trim())
    };
    let number = |name| field(name)?.parse::<u32>().ok();
    field("vendor_id") == Some("AuthenticAMD")
        && matches!(
            (number("cpu family"), number("model")),
            (Some(0x17), Some(0x60..=0x6f)) | (Some(0x19), Some(0x50..=0x5f))
        )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_the_processors_with_the_short_counter_are_limited() {
        for (vendor, family, model, expected) in [
            ("AuthenticAMD", 25, 80, true),
            ("AuthenticAMD", 23, 96, true),
            ("AuthenticAMD", 25, 68, false),
            ("GenuineIntel", 25, 80, false),
        ] {
            let text = format!(
                "vendor_id\t: {vendor}\ncpu family\t: {family}\nmodel\t\t: {model}\nmodel name\t: 1\n"
            );
            assert_eq!(is_renoir_or_cezanne(&text), expected, "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn lines_about_other_things_change_nothing(
            noise in prop::collection::vec("(model name|cpu MHz|flags|\t|:| |[0-9]|é){0,6}", 4),
            model in 0..256u32,
        ) {
            let facts = ["vendor_id\t: AuthenticAMD", "cpu family\t: 25", &format!("model\t\t: {model}"), ""];
            let text = String::from_iter(noise.iter().zip(facts).map(|(noise, fact)| format!("{noise}\n{fact}\n")));
            prop_assert_eq!(is_renoir_or_cezanne(&text), (80..96).contains(&model));
        }
    }
}
