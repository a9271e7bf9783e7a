//! `braid locate`: lights for a while, and then none.

use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use crate::model::drive::Drive;
use crate::model::text::list;
use crate::model::{Command, DiskName, Refusal, Remedy};
use crate::plan;
use crate::plan::locate::{Light, Rack};
use crate::state::{membership, ports};
use crate::system::block::activity::Pulse;
use crate::system::block::{self, inventory};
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

fn rack() -> Result<Rack> {
    let bays = enclosure::bays().into_iter();
    Ok(Rack {
        drives: inventory::drives()?,
        bays: bays.map(|found| (found.bay, found.light)).collect(),
    })
}

/// For any disk of the machine, such as a new one or one that has left the pool.
pub fn prepare_path(path: &Path) -> Result<Search> {
    let (disk, rack) = (block::whole_disk(path)?, rack()?);
    let Some(drive) = rack.drives.iter().find(|drive| drive.path == disk.path) else {
        bail!(nothing_to_light(format!(
            "{} is no physical disk",
            path.display()
        )));
    };
    let summary = vec![format!(
        "{} ({}) {}.",
        drive.path.display(),
        drive.hardware,
        place(drive)
    )];
    Ok(with_own_light(summary, rack.light_of(drive)))
}

/// With `may_read`, a disk that is attached is tried, and counts as dead if it cannot be read.
pub fn prepare(name: &DiskName, may_read: bool) -> Result<Search> {
    let (membership, rack) = (membership::load()?, rack()?);
    if membership.is_empty() {
        bail!(plan::no_pool());
    }
    let (uuid, member) =
        (membership.spare_named(name)).map_or_else(|| membership.find(name), Ok)?;
    if rack
        .drives
        .iter()
        .filter(|it| it.uuids.contains(&uuid))
        .count()
        > 1
    {
        bail!(nothing_to_light(format!(
            "{name} has a clone attached, so give the path of the disk that you mean"
        )));
    }
    let last_seen = ports::load()
        .after_seeing(&rack.drives, &membership)
        .disks
        .remove(&uuid);
    let mut summary = vec![match (rack.drive(uuid), &last_seen) {
        (Some(drive), _) => format!("{name} ({}) {}.", drive.hardware, place(drive)),
        (None, Some(port)) => format!("{member} is missing. It was last at {port}."),
        (None, None) => format!("{member} is missing."),
    }];
    match rack.own_light(uuid, last_seen.as_ref(), &membership) {
        Some(Light::Activity(disk)) if may_read && answering(&[&disk])?.is_empty() => {
            summary.push("It cannot be read.".into())
        }
        Some(light) => return Ok(with_own_light(summary, light)),
        None => {}
    }

    let others = rack.others(uuid, &membership);
    let attached = Vec::from_iter(others.iter().filter_map(|(_, drive)| Some(&(*drive)?.path)));
    let working = if may_read {
        answering(&attached)?
    } else {
        attached
    };
    let (lit, dark): (Vec<_>, Vec<_>) =
        (others.iter()).partition(|(_, drive)| drive.is_some_and(|it| working.contains(&&it.path)));
    if lit.is_empty() {
        let summary = summary.join(" ");
        bail!(nothing_to_light(format!(
            "{summary} No other disk of the pool works, so there is nothing to light"
        )));
    }
    summary.push(format!(
        "Lighting {} instead: look for the disk that stays DARK. A disk outside the pool stays dark \
         too, so check the serial number before you pull one.",
        list(lit.iter().map(|(member, _)| &member.name))
    ));
    summary.extend(dark.iter().map(|(member, drive)| match drive {
        Some(drive) => format!(
            "{member} cannot be read, and STAYS DARK TOO. It {}.",
            place(drive)
        ),
        None => format!("{member} is missing, and STAYS DARK TOO."),
    }));
    let lights = working.into_iter().cloned().map(Light::Activity).collect();
    Ok(Search { summary, lights })
}

fn place(drive: &Drive) -> String {
    (drive.port.as_ref()).map_or("is attached".into(), |port| format!("is at {port}"))
}

fn with_own_light(mut summary: Vec<String>, light: Light) -> Search {
    summary.push(match light {
        Light::Bay(_) => "Look for the bay whose locate light is on.".into(),
        Light::Activity(_) => "Look for the activity light that pulses once a second.".into(),
    });
    Search {
        summary,
        lights: vec![light],
    }
}

fn nothing_to_light(problem: String) -> Refusal {
    Refusal::new(
        problem,
        Remedy::Run(
            Command::Disks,
            "lists each disk with its port and serial number",
        ),
    )
}

/// Those of the disks that can be read. It tries them all at once.
fn answering<'a>(disks: &[&'a PathBuf]) -> Result<Vec<&'a PathBuf>> {
    let start = |disk: &&'a PathBuf| Ok((*disk, Pulse::start(disk, Duration::ZERO)?));
    let tries = disks.iter().map(start).collect::<Result<Vec<_>>>()?;
    let (end, mut working) = (Instant::now() + PATIENCE, Vec::new());
    for (disk, pulse) in tries {
        let patience = end.saturating_duration_since(Instant::now());
        if host::wait_for(patience, || Ok(pulse.outcome()))? == Some(true) {
            working.push(disk);
        }
    }
    Ok(working)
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
