//! Where the disks show that pool.json is wrong about an interrupted change, in a way that would
//! put an absence down to the wrong disk.
//!
//! pool.json lists a new disk only when its operation ends. One that has become a device has to be
//! listed at once if it misses writes, or takes writes that the others miss: only a member can be
//! stale, or go on without another.

use crate::model::{
    Devid, DiskName, Facts, LuksUuid, Mapper, Member, Membership, Pool, Presence, Superblock,
};

/// pool.json as the open disks of a locked pool correct it. `None` when they do not.
pub fn before_mount(facts: &Facts, joining: &[(LuksUuid, DiskName)]) -> Option<Membership> {
    let device_of = |uuid: &LuksUuid| {
        device_on(facts.live_mapper(*uuid)?)
            .filter(|device| Some(device.fsid) == facts.membership.fsid)
    };
    let members: Vec<_> = facts
        .membership
        .disks
        .keys()
        .filter_map(device_of)
        .collect();
    let mut wanted = facts.membership.clone();
    for (uuid, _) in joining {
        // A power cut between two superblock writes leaves a lag of one.
        if let (Some(mapper), Some(device)) = (facts.live_mapper(*uuid), device_of(uuid))
            && (members.is_empty()
                || members
                    .iter()
                    .any(|member| member.generation.abs_diff(device.generation) > 1))
        {
            list(&mut wanted, facts, mapper, device.devid);
        }
    }
    // Of two disks with one devid, the newer has replaced the older.
    for uuid in facts.membership.disks.keys() {
        let is_replaced = |old: Superblock| {
            members
                .iter()
                .any(|new| new.devid == old.devid && new.generation > old.generation)
        };
        if device_of(uuid).is_some_and(is_replaced) {
            wanted.retire(*uuid);
        }
    }
    if let Some(newest) = members.iter().max_by_key(|device| device.generation) {
        unlist_empty_disks(&mut wanted, facts, newest.device_count);
    }
    Some(wanted).filter(|wanted| *wanted != facts.membership)
}

/// pool.json with each new disk that the mounted pool has lost, or that alone is left to record a
/// loss. `None` when there is no such disk.
pub fn while_mounted(facts: &Facts, pool: &Pool) -> Option<Membership> {
    let mut wanted = facts.membership.clone();
    let needs_a_survivor =
        pool.gone().next().is_some() && !wanted.disks.keys().any(|uuid| pool.holds(*uuid));
    for mapper in &facts.mappers {
        let pulled = pool
            .device_of(mapper.uuid)
            .filter(|device| device.presence == Presence::Pulled);
        let returned = device_on(mapper)
            .filter(|found| found.fsid == pool.fsid)
            .and_then(|found| pool.device(found.devid))
            .filter(|device| device.presence == Presence::Missing);
        let survivor = pool.device_of(mapper.uuid).filter(|_| needs_a_survivor);
        if let Some(device) = pulled.or(returned).or(survivor) {
            list(&mut wanted, facts, mapper, device.devid);
        }
    }
    Some(wanted).filter(|wanted| *wanted != facts.membership && !facts.membership.is_empty())
}

fn device_on(mapper: &Mapper) -> Option<Superblock> {
    mapper
        .superblock
        .filter(|found| found.devid != Devid::REPLACE_TARGET)
}

/// Makes a new disk a member, in the place of any that had its devid.
fn list(membership: &mut Membership, facts: &Facts, mapper: &Mapper, devid: Devid) {
    let is_known =
        membership.disks.contains_key(&mapper.uuid) || membership.former.contains(&mapper.uuid);
    let Some(name) = mapper
        .disk_name()
        .filter(|name| !is_known && membership.named(name).is_none())
    else {
        return;
    };
    let replaced = membership
        .disks
        .iter()
        .find(|(_, member)| member.devid == Some(devid));
    if let Some(replaced) = replaced.map(|(uuid, _)| *uuid) {
        membership.retire(replaced);
    }
    let hardware = facts.disk(mapper.uuid).map(|disk| disk.hardware.clone());
    let member = Member {
        devid: Some(devid),
        added_at: Some(facts.now),
        ..Member::new(name, hardware.unwrap_or_default())
    };
    membership.disks.insert(mapper.uuid, member);
}

/// `discover` cannot see into a disk. So it also lists one that an interrupted change had only
/// formatted, or had emptied already.
fn unlist_empty_disks(membership: &mut Membership, facts: &Facts, device_count: u64) {
    let members = &facts.membership.disks;
    let tokens = || members.keys().filter_map(|uuid| facts.record(*uuid));
    let is_empty = |uuid| {
        facts
            .live_mapper(uuid)
            .is_some_and(|mapper| device_on(mapper).is_none())
    };
    let (emptied, never_joined): (Vec<_>, Vec<_>) = members
        .iter()
        .filter(|(uuid, member)| {
            member.devid.is_none() && is_empty(**uuid) && tokens().next().is_some()
        })
        .map(|(uuid, _)| *uuid)
        .partition(|uuid| tokens().any(|record| record.members.contains_key(uuid)));
    membership
        .disks
        .retain(|uuid, _| !never_joined.contains(uuid));
    if let [left] = emptied[..]
        && membership.disks.len() as u64 > device_count
    {
        membership.retire(left);
    }
}
