//! Keeps the disks' tokens, pool.json and the header backups in step with what is known.

use std::collections::{BTreeMap, BTreeSet};

use super::{Place, Step};
use crate::model::{Absence, Facts, LuksUuid, Membership, Pool, Record, Token};

/// pool.json, with all that the attached disks and the mounted pool add to it.
pub fn known(facts: &Facts) -> Membership {
    let mut known = facts.membership.clone();
    known.fsid = facts.pool().map(|pool| pool.fsid).or(known.fsid);
    for (&uuid, member) in &mut known.disks {
        member.went_on_without = facts.went_on_without(uuid);
        member.devid = facts.pool().and_then(|pool| pool.device_of(uuid)).map(|device| device.devid).or(member.devid);
        // Until udev has seen a disk, less is known of it than before.
        if let Some(disk) = facts.disk(uuid)
            && (disk.hardware.by_id != disk.path || member.hardware.serial.is_none())
        {
            member.hardware = disk.hardware.clone();
        }
    }
    known
}

/// Who is written to, and who is not.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Attendance {
    pub present: Vec<LuksUuid>,
    pub absent: Vec<LuksUuid>,
    /// btrfs also lacks a disk that this machine has never seen.
    pub unknown_absent: bool,
}

impl Attendance {
    pub fn of(pool: &Pool) -> Self {
        Self {
            present: pool
                .devices
                .iter()
                .filter(|device| device.is_present())
                .filter_map(|device| device.uuid)
                .collect(),
            absent: pool.gone().filter_map(|device| device.uuid).collect(),
            unknown_absent: pool.gone().any(|device| device.uuid.is_none()),
        }
    }

    /// After an unmount, every disk that stayed to the end has the same generation. `None` is a disk that is gone.
    pub fn by_generation(generations: BTreeMap<LuksUuid, Option<u64>>) -> Self {
        let last = generations.values().flatten().max();
        let stayed = |uuid: &LuksUuid| last.is_some() && generations.get(uuid).and_then(Option::as_ref) == last;
        let (present, absent) = generations.keys().partition(|uuid| stayed(uuid));
        Self { present, absent, unknown_absent: false }
    }

    /// Notes that each present member goes on without each absent one. An earlier date stands.
    pub fn note_in(&self, membership: &mut Membership, facts: &Facts) {
        let stale = facts.stale();
        let absent: Vec<_> = self.absent.iter().filter(|uuid| membership.disks.contains_key(uuid)).collect();
        for (_, member) in membership.disks.iter_mut().filter(|(uuid, _)| self.present.contains(uuid)) {
            for &uuid in &absent {
                member
                    .went_on_without
                    .entry(*uuid)
                    .or_insert(stale.get(uuid).copied().unwrap_or(Absence { since: facts.now }));
            }
        }
    }

    /// Whether pool.json already says all this. It is written after the tokens, so then they have been tried.
    pub fn is_noted_in(&self, membership: &Membership) -> bool {
        let mut witnesses = self.present.iter().filter_map(|uuid| membership.disks.get(uuid));
        witnesses.all(|witness| self.absent.iter().all(|uuid| witness.went_on_without.contains_key(uuid)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rewrite {
    /// A token is written only when it is wrong about who is absent. A healthy pool is opened without a write.
    Absences,
    /// A token is written when anything in it is out of date.
    Everything,
}

/// The steps that put on record who has dropped out.
pub fn dropouts(facts: &Facts, attendance: &Attendance) -> Vec<Step> {
    let mut wanted = known(facts);
    attendance.note_in(&mut wanted, facts);
    write(facts, &wanted, attendance, Rewrite::Absences)
}

/// The steps that make `wanted` what the present disks and this machine say. The disks come first: they are what
/// another machine would go by.
pub(super) fn write(facts: &Facts, wanted: &Membership, attendance: &Attendance, rewrite: Rewrite) -> Vec<Step> {
    let (mut steps, mut backups) = (Vec::new(), Vec::new());
    let present: BTreeSet<_> = attendance.present.iter().collect();
    for (uuid, member) in wanted.by_name().into_iter().filter(|(uuid, _)| present.contains(uuid)) {
        let (header, old) = (facts.header(uuid), facts.record(uuid));
        let path = facts.disk(uuid).map_or(&member.hardware.by_id, |disk| &disk.path);
        let disk = Place { name: member.name.clone(), uuid, path: path.clone() };
        let old_unknown = old.and_then(|old| old.unknown_absent);
        let record = Record {
            fsid: wanted.fsid,
            members: wanted.disks.iter().map(|(uuid, member)| (*uuid, member.name.clone())).collect(),
            former: wanted.former.clone(),
            absent: member.went_on_without.clone(),
            unknown_absent: attendance.unknown_absent.then(|| old_unknown.unwrap_or(Absence { since: facts.now })),
        };
        let outdated = match (header.map(|header| &header.token), rewrite) {
            (Some(Token::Newer { .. }), _) => false,
            (Some(Token::Invalid { .. }), _) => true,
            (_, Rewrite::Everything) => old != Some(&record),
            (_, Rewrite::Absences) => {
                let recorded = old.map(|old| old.absences(wanted.disks.keys().copied())).unwrap_or_default();
                recorded != record.absent || (attendance.unknown_absent && old_unknown.is_none())
            }
        };
        if outdated || header.is_some_and(|header| facts.backups.get(&uuid) != Some(&header.sequence)) {
            backups.push(Step::BackUp(disk.clone()));
        }
        if outdated {
            steps.push(Step::Record {
                disk,
                replaces: header.map(|header| header.token.ids()).unwrap_or_default(),
                record,
            });
        }
    }
    if *wanted != facts.membership {
        steps.push(Step::SaveMembers(wanted.clone()));
    }
    steps.extend(backups);
    steps
}
