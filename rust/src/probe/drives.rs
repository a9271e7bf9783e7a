//! What each disk of the machine is, and where it is plugged in.

use std::thread;
use std::time::Duration;

use anyhow::Result;

use crate::health::{DiskRow, Evidence};
use crate::model::Membership;
use crate::model::drive::{Drive, ListedDisk, Role};
use crate::model::text::list;
use crate::state::ports;
use crate::system::block::inventory;
use crate::system::process::tool::TimedOut;

/// Enough for a disk to spin up.
const PATIENCE: Duration = Duration::from_secs(15);

/// The pool's disks first, attached or not. Only a disk on which nothing else is known is read.
pub fn listing(membership: &Membership) -> Result<Vec<ListedDisk>> {
    let drives = inventory::drives()?;
    let role_of = |uuid| match membership.disks.contains_key(&uuid) {
        true => Role::Member,
        false => Role::Spare,
    };
    let mut listed = Vec::from_iter(drives.iter().map(|drive| {
        ListedDisk {
            role: (drive.owner(membership)).map_or(Role::Unknown, |(uuid, _)| role_of(uuid)),
            name: drive.owner(membership).map(|(_, it)| it.name.to_string()),
            hardware: drive.hardware.clone(),
            path: Some(drive.path.clone()),
            size: Some(drive.size),
            port: drive.port.clone(),
            detail: (drive.owner(membership))
                .filter(|(uuid, _)| drives.iter().filter(|it| it.uuids.contains(uuid)).count() > 1)
                .map(|_| "two disks have this LUKS UUID, so one is a clone".into()),
        }
    }));
    let mut absent = membership.members_and_spares();
    absent.retain(|(uuid, _)| drives.iter().all(|drive| !drive.uuids.contains(uuid)));

    thread::scope(|scope| {
        let others = listed.iter_mut().zip(&drives);
        for (row, drive) in others.filter(|(row, _)| row.name.is_none()) {
            match (absent.iter()).find(|(_, it)| it.hardware.by_id == drive.hardware.by_id) {
                // It may hold the only copy of some files, however blank it looks.
                Some((_, member)) if drive.content.is_none() => {
                    row.detail = Some(format!("was {}, and shows no LUKS header", member.name));
                }
                _ if drive
                    .uuids
                    .iter()
                    .any(|uuid| membership.former.contains(uuid)) =>
                {
                    row.role = Role::InUse;
                    row.detail =
                        Some("has left the pool, and still holds its encrypted data".into());
                }
                _ => _ = scope.spawn(|| (row.role, row.detail) = examine(drive)),
            }
        }
    });

    let mut remembered = ports::load().disks;
    listed.extend(absent.into_iter().map(|(uuid, member)| ListedDisk {
        role: role_of(uuid),
        name: Some(member.name.to_string()),
        hardware: member.hardware.clone(),
        path: None,
        size: None,
        port: remembered.remove(&uuid),
        detail: Some("missing".into()),
    }));
    listed.sort_by_key(|disk| (disk.role, disk.name.clone()));
    Ok(listed)
}

fn examine(drive: &Drive) -> (Role, Option<String>) {
    let look = || -> Result<Option<String>> {
        if let Some(user) = inventory::users(&drive.path)?.into_iter().next() {
            return Ok(Some(user));
        }
        let found = match &drive.content {
            Some(content) => vec![content.clone()],
            None => inventory::read_signatures(&drive.path, PATIENCE)?,
        };
        Ok((!found.is_empty()).then(|| format!("holds {}", list(found))))
    };
    match look() {
        Ok(None) => (Role::Blank, None),
        Ok(usage) => (Role::InUse, usage),
        Err(error) if error.is::<TimedOut>() => (Role::Unknown, Some("does not answer".into())),
        Err(error) => (Role::Unknown, Some(format!("cannot be read: {error:#}"))),
    }
}

/// Gives each disk that is out the port where it was last seen. With none out, it reads nothing.
pub fn recall_ports(evidence: &mut Evidence) {
    let mut out = Vec::from_iter(rows(evidence).filter(|row| row.state.is_out()));
    if !out.is_empty() {
        let mut remembered = ports::load().disks;
        for row in &mut out {
            row.port = row.uuid.and_then(|uuid| remembered.remove(&uuid));
        }
    }
}

/// Gives each attached disk the port where it is now.
pub fn find_ports(evidence: &mut Evidence) {
    let drives = inventory::drives().unwrap_or_default();
    for row in rows(evidence).filter(|row| row.path.is_some()) {
        let is_it = |drive: &&Drive| {
            row.path.as_ref() == Some(&drive.path)
                || row.uuid.is_some_and(|uuid| drive.uuids.contains(&uuid))
        };
        row.port = drives.iter().find(is_it).and_then(|it| it.port.clone());
    }
}

fn rows(evidence: &mut Evidence) -> impl Iterator<Item = &mut DiskRow> {
    evidence.disks.iter_mut().chain(&mut evidence.spares)
}
