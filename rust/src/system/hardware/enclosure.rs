//! The bays of enclosures that speak SES, and their locate lights. Listing them asks no device.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::model::drive::Bay;
use crate::system::files::{names_in, read_attribute};

const CLASS: &str = "/sys/class/enclosure";

pub struct FoundBay {
    pub bay: Bay,
    /// The file that switches its light.
    pub light: PathBuf,
    /// The sysfs directory of the SCSI device in it.
    pub device: Option<PathBuf>,
}

pub fn bays() -> Vec<FoundBay> {
    let mut found = Vec::new();
    for address in names_in(CLASS).unwrap_or_default() {
        let directory = Path::new(CLASS).join(&address);
        let id = read_attribute(directory.join("id")).ok();
        let enclosure = id.filter(|id| !id.is_empty()).unwrap_or(address);
        for name in names_in(&directory).unwrap_or_default() {
            let component = directory.join(&name);
            let enclosure = enclosure.clone();
            found.extend(component.join("locate").exists().then(|| FoundBay {
                bay: Bay { enclosure, name },
                light: component.join("locate"),
                device: component.join("device").canonicalize().ok(),
            }));
        }
    }
    found
}

pub fn switch(light: &Path, is_on: bool) -> Result<()> {
    let (value, word) = if is_on { ("1", "on") } else { ("0", "off") };
    fs::write(light, value).with_context(|| format!("cannot turn {} {word}", light.display()))
}
