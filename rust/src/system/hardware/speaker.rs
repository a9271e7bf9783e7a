//! The PC speaker, which the kernel offers as an input device that accepts tones.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::libc;

use crate::system::files::{names_in, read_attribute};
use crate::system::process::tool::Tool;

const EV_SND: u16 = 0x12;
const SND_TONE: u16 = 2;
const HERTZ: i32 = 1000;

/// Loads its driver if need be.
fn buzzer() -> Option<PathBuf> {
    let find = || tone_device(|name| ["PC Speaker", "pwm-beeper"].contains(&name));
    // NixOS and Ubuntu blacklist the driver, which only a request by name overrides.
    let load = || {
        Tool::new("modprobe")
            .args(["--all", "--quiet", "pcspkr", "evdev"])
            .output()
            .ok()
    };
    find().or_else(|| load().and_then(|_| find()))
}

fn tone_device(is_wanted: impl Fn(&str) -> bool) -> Option<PathBuf> {
    let plays_tones = |event: &&String| {
        let attribute = |name| {
            read_attribute(format!("/sys/class/input/{event}/device/{name}")).unwrap_or_default()
        };
        u64::from_str_radix(&attribute("capabilities/snd"), 16)
            .is_ok_and(|mask| mask & (1 << SND_TONE) != 0)
            && is_wanted(&attribute("name"))
    };
    let devices = names_in("/sys/class/input").ok()?;
    let event = devices
        .iter()
        .filter(|name| name.starts_with("event"))
        .find(plays_tones)?;
    Some(Path::new("/dev/input").join(event))
}

pub struct Speaker(File);

impl Speaker {
    /// Whether [`Self::open`] would find a buzzer. It makes no sound.
    pub fn exists() -> bool {
        buzzer().is_some()
    }

    /// The buzzer, or for want of one a sound card's beep, which needs loudspeakers to be heard.
    pub fn open() -> Result<Self> {
        let path = buzzer()
            .or_else(|| tone_device(|_| true))
            .context("this machine has no PC speaker")?;
        File::options()
            .write(true)
            .open(&path)
            .map(Self)
            .with_context(|| format!("cannot open {}", path.display()))
    }

    /// The alert's sound: three short tones.
    pub fn beep(&mut self) -> Result<()> {
        for (hertz, milliseconds) in [(HERTZ, 200), (0, 100)].repeat(3) {
            self.tone(hertz).context("cannot sound the PC speaker")?;
            thread::sleep(Duration::from_millis(milliseconds));
        }
        Ok(())
    }

    /// A `struct input_event`: a time that the kernel ignores, the type, the code and the value.
    fn tone(&mut self, hertz: i32) -> io::Result<()> {
        let time = [0; size_of::<libc::input_event>() - 8];
        self.0.write_all(
            &[
                &time[..],
                &EV_SND.to_ne_bytes(),
                &SND_TONE.to_ne_bytes(),
                &hertz.to_ne_bytes(),
            ]
            .concat(),
        )
    }
}
