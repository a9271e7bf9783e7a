//! `braid locate`: lights for a while, and then none.

use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use crate::model::text::list;
use crate::model::{Command, DiskName, Refusal, Remedy};
use crate::plan::locate::{Light, Rack};
use crate::state::{membership, ports};
use crate::system::block::activity::Pulse;
use crate::system::block::inventory;
use crate::system::hardware::enclosure;
use crate::system::host;
use crate::system::process::signals;

/// How long an activity light is on, and then off.
const PULSE: Duration = Duration::from_millis(500);
/// Enough for a disk to spin up.
const PATIENCE: Duration = Duration::from_secs(15);

pub struct Search {
    /// What a person needs to know while looking.
    pub summary: Vec<String>,
    pub lights: Vec<Light>,
}

/// With `may_read`, a disk that is attached is tried, and counts as dead if it cannot be read.
pub fn prepare(name: &DiskName, may_read: bool) -> Result<Search> {
    let membership = membership::load()?;
    let (uuid, member) =
        (membership.spare_named(name)).map_or_else(|| membership.find(name), Ok)?;
    let bays = enclosure::bays().into_iter();
    let rack = Rack {
        drives: inventory::drives()?,
        bays: bays.map(|found| (found.bay, found.light)).collect(),
    };
    let last_seen = ports::load().disks.remove(&uuid);
    let mut summary = vec![match (rack.drive(uuid).map(|it| &it.port), &last_seen) {
        (Some(Some(port)), _) => format!("{member} is at {port}."),
        (Some(None), _) => format!("{member} is attached."),
        (None, Some(port)) => format!("{member} is missing. It was last at {port}."),
        (None, None) => format!("{member} is missing."),
    }];
    let own = match rack.own_light(uuid, last_seen.as_ref(), &membership) {
        Some(Light::Activity(disk)) if may_read && !answers(&disk)? => {
            summary.push("It cannot be read.".into());
            None
        }
        own => own,
    };
    if let Some(light) = own {
        summary.push(match light {
            Light::Bay(_) => "Look for the bay whose locate light is on.".into(),
            Light::Activity(_) => "Look for the activity light that pulses once a second.".into(),
        });
        return Ok(Search {
            summary,
            lights: vec![light],
        });
    }
    let (names, lights): (Vec<_>, Vec<_>) =
        rack.other_lights(uuid, &membership).into_iter().unzip();
    if lights.is_empty() {
        bail!(Refusal::new(
            format!(
                "{} No other disk of the pool is attached, so there is nothing to light",
                summary.join(" ")
            ),
            Remedy::Run(
                Command::Disks,
                "lists each disk with its port and serial number"
            ),
        ));
    }
    summary.push(format!(
        "Lighting {} instead: look for the disk that stays DARK. A disk outside the pool stays dark \
         too, so check the serial number before you pull one.",
        list(names)
    ));
    Ok(Search { summary, lights })
}

fn answers(disk: &Path) -> Result<bool> {
    let pulse = Pulse::start(disk, Duration::ZERO)?;
    Ok(host::wait_for(PATIENCE, || Ok(pulse.outcome()))? == Some(true))
}

/// Ends early on a signal. Every bay's light is off afterwards.
pub fn shine(lights: &[Light], length: Duration) -> Result<()> {
    signals::defer_attended()?;
    let (mut bays, mut disks) = (Vec::new(), Vec::new());
    for light in lights {
        match light {
            Light::Bay(file) => bays.push(file),
            Light::Activity(disk) => disks.push(disk),
        }
    }
    let shone = (bays.iter().try_for_each(|bay| enclosure::switch(bay, true)))
        .and_then(|()| pulse(&disks, Instant::now() + length));
    let switched_off = bays.iter().map(|bay| enclosure::switch(bay, false));
    // A fold, so that one light that fails leaves no other on.
    switched_off.fold(shone, Result::and)
}

fn pulse(disks: &[&PathBuf], end: Instant) -> Result<()> {
    let mut pulses = Vec::from_iter(disks.iter().map(|disk| (*disk, None::<Pulse>)));
    while Instant::now() < end && signals::requested().is_none() {
        let mut going = Vec::new();
        for (disk, last) in pulses {
            match last.as_ref().map_or(Some(true), Pulse::outcome) {
                Some(true) => going.push((disk, Some(Pulse::start(disk, PULSE)?))),
                Some(false) => warning!("{} cannot be read, so it stays dark", disk.display()),
                // It is spinning up, or hangs.
                None => going.push((disk, last)),
            }
        }
        pulses = going;
        sleep(2 * PULSE);
    }
    Ok(())
}
