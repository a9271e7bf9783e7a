//! The hardware clock's alarm, which wakes a sleeping machine.

use std::{fs, io};

pub const ALARM: &str = "/sys/class/rtc/rtc0/wakealarm";

/// Counted from now, so that it is right on a clock that has drifted or keeps local time.
pub fn wake_in(seconds: i64) -> io::Result<()> {
    // The kernel refuses a new alarm while one is set.
    fs::write(ALARM, "0")?;
    fs::write(ALARM, format!("+{seconds}"))
}
