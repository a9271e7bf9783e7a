//! Where the disks show that pool.json is wrong about an interrupted change, in a way that would
//! put an absence down to the wrong disk.
//!
//! pool.json lists a new disk only when its operation ends. One that has become a device has to be
//! listed at once if it misses writes, or takes writes that the others miss: only a member can be
//! stale, or go on without another.

use crate::model::{
    Devid, Facts, Hardware, LuksUuid, Mapper, Member, Membership, Pool, Presence, Superblock,
};
use crate::plan::mounting::access::PendingChange;

/// pool.json as the open disks of a locked pool correct it. `None` when they do not.
pub fn before_mount(facts: &Facts, pending_change: &PendingChange) -> Option<Membership> {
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
    list_absent_replacement(&mut wanted, facts, pending_change);
    for (uuid, _) in &pending_change.joining {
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
    let newest = members.iter().max_by_key(|device| device.generation);
    if let Some(newest) = newest {
        retire_emptied_disks(&mut wanted, facts, &members, newest.generation);
        // A disk that was removed while it was away still has its superblock.
        if let [leaving] = pending_change.leaving[..]
            && !pending_change.replacing
            && wanted.disks.len() as u64 == newest.device_count + 1
            && device_of(&leaving).is_some_and(|old| old.device_count > newest.device_count)
        {
            wanted.retire(leaving);
        }
        unlist_empty_disks(&mut wanted, facts, newest.device_count);
    }
    unlist_surplus_disk(&mut wanted, facts, newest.map(|newest| newest.device_count));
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

pub(super) fn device_on(mapper: &Mapper) -> Option<Superblock> {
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
    let mounted_as = |uuid| Some(facts.pool()?.device_of(uuid)?.devid);
    let replaced = membership
        .disks
        .iter()
        .find(|(uuid, member)| member.devid.or_else(|| mounted_as(**uuid)) == Some(devid));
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

/// A replace writes the tokens before pool.json. If it stopped in between and its new disk is away
/// or stale, only the tokens tell that this is the disk which btrfs misses.
fn list_absent_replacement(membership: &mut Membership, facts: &Facts, change: &PendingChange) {
    let ([(new, name)], [old]) = (&change.joining[..], &change.leaving[..]) else {
        return;
    };
    let known = &facts.membership;
    let mut records = known.disks.keys().filter_map(|uuid| facts.record(*uuid));
    if let Some(replaced) = known.disks.get(old)
        && (facts.header(*new).is_none()
            || records
                .clone()
                .any(|record| record.absent.contains_key(new)))
        && !known.former.contains(new)
        && known.named(name).is_none()
        && records.any(|record| record.members.contains_key(new) && record.former.contains(old))
    {
        let member = Member {
            devid: replaced.devid,
            added_at: Some(facts.now),
            ..Member::new(name.clone(), Hardware::default())
        };
        membership.retire(*old);
        membership.disks.insert(*new, member);
    }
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

/// `discover` lists both disks of a replace that no token tells of. If the new one is then away, the
/// pool would seem to lack one disk more than it does. So it is unlisted where `device_count` shows
/// one member too many, or where another is away too and no disk would be opened to find that out.
fn unlist_surplus_disk(membership: &mut Membership, facts: &Facts, device_count: Option<u64>) {
    let members = || membership.disks.keys().copied();
    let tokens: Vec<_> = members().filter_map(|uuid| facts.record(uuid)).collect();
    let is_in_no_record = |uuid: &LuksUuid| {
        let member = membership.disks.get(uuid);
        member.is_some_and(|member| member.devid.is_none() && member.went_on_without.is_empty())
            && !tokens.is_empty()
            && tokens
                .iter()
                .all(|record| !record.members.contains_key(uuid))
    };
    let away: Vec<_> = members()
        .filter(|uuid| facts.disk(*uuid).is_none())
        .collect();
    let unopened = members().filter(|uuid| facts.live_mapper(*uuid).is_none());
    let is_one_too_many = unopened.count() == 1
        && device_count.is_some_and(|count| membership.disks.len() as u64 == count + 1);
    if let [surplus] = Vec::from_iter(away.iter().copied().filter(is_in_no_record))[..]
        && (is_one_too_many || away.len() == 2)
    {
        membership.disks.remove(&surplus);
        membership.clear_absence(surplus);
    }
}

/// An empty disk whose devid the newest superblock has was replaced by that disk.
fn retire_emptied_disks(
    membership: &mut Membership,
    facts: &Facts,
    devices: &[Superblock],
    newest: u64,
) {
    for (&uuid, member) in &facts.membership.disks {
        let has_taken_over =
            |device: &Superblock| Some(device.devid) == member.devid && device.generation == newest;
        if facts
            .live_mapper(uuid)
            .is_some_and(|mapper| mapper.superblock.is_none())
            && devices.iter().any(has_taken_over)
        {
            membership.retire(uuid);
        }
    }
}
