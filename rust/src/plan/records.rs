//! Keeps the disks' tokens, pool.json and the header backups in step with what is known.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::merge_absences;
use crate::model::{
    Absence, Facts, LuksUuid, Mapper, Membership, Pool, Presence, Token, TokenRecord, discovery,
};
use crate::plan::{AttachedDisk, DiskStep, StateStep, Step, corrections};

/// Which members a writable mount has, and which it lacks. The absent ones miss its writes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DiskPresence {
    pub present: Vec<LuksUuid>,
    pub absent: Vec<LuksUuid>,
    /// btrfs also lacks a disk that this machine has never seen.
    pub unknown_absent: bool,
}

impl DiskPresence {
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

    /// From each disk's superblock generation after an unmount; `None` is a disk that is gone. The
    /// disks that stayed to the end have the highest generation, and all others are absent.
    pub fn by_generation(generations: BTreeMap<LuksUuid, Option<u64>>) -> Self {
        let last = generations.values().flatten().max();
        let stayed = |uuid: &LuksUuid| {
            last.is_some() && generations.get(uuid).and_then(Option::as_ref) == last
        };
        let (present, absent) = generations.keys().partition(|uuid| stayed(uuid));
        Self {
            present,
            absent,
            unknown_absent: false,
        }
    }

    /// Notes that each present member goes on without each absent one. An earlier date stands.
    pub fn note_in(&self, membership: &mut Membership, facts: &Facts) {
        let stale = facts.stale();
        let absent: Vec<_> = self
            .absent
            .iter()
            .filter(|uuid| membership.disks.contains_key(uuid))
            .collect();
        for (_, member) in membership
            .disks
            .iter_mut()
            .filter(|(uuid, _)| self.present.contains(uuid))
        {
            for &uuid in &absent {
                member.went_on_without.entry(*uuid).or_insert(
                    stale
                        .get(uuid)
                        .copied()
                        .unwrap_or_else(|| facts.absence_from_now(*uuid)),
                );
            }
        }
    }

    /// Whether pool.json already records these absences. It is written after the tokens, so if it
    /// does, writing the tokens has been tried too.
    pub fn is_noted_in(&self, membership: &Membership) -> bool {
        let mut survivors = self
            .present
            .iter()
            .filter_map(|uuid| membership.disks.get(uuid));
        let has_a_record = self.absent.is_empty() || survivors.clone().next().is_some();
        has_a_record
            && survivors.all(|survivor| {
                self.absent
                    .iter()
                    .all(|uuid| survivor.went_on_without.contains_key(uuid))
            })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rewrite {
    /// A token is written only when it is wrong about who is absent. A healthy pool is opened
    /// without a write.
    Absences,
    /// A token is written when anything in it is out of date.
    Everything,
}

/// The steps that bring the records up to date.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RecordUpdate {
    /// The LUKS token writes. They come first, because another machine has only the tokens to go
    /// by.
    pub tokens: Vec<DiskStep>,
    /// pool.json, and then the header backups.
    pub files: Vec<StateStep>,
}

impl RecordUpdate {
    pub fn into_steps(self) -> Vec<Step> {
        self.tokens
            .into_iter()
            .map(Step::Disk)
            .chain(self.files.into_iter().map(Step::State))
            .collect()
    }
}

/// The writes that record the absences in `presence`, where they are not recorded yet.
pub fn dropouts(facts: &Facts, presence: &DiskPresence) -> RecordUpdate {
    if let Some(update) = unlisted_dropouts(facts) {
        return update;
    }
    let mut wanted = facts.known_membership();
    presence.note_in(&mut wanted, facts);
    let mut update = write(facts, &wanted, presence, Rewrite::Absences);
    // The tokens may be all that knows better than an old pool.json, so they keep their members.
    if discovery::outdated_pool_json(facts, None).is_some()
        && let Ok(mut found) = discovery::find(facts, None)
    {
        let lacks_a_disk = !presence.absent.is_empty() || presence.unknown_absent;
        let members = found.disks.keys().copied();
        let presence = DiskPresence {
            present: presence.present.clone(),
            absent: members
                .filter(|uuid| lacks_a_disk && !presence.present.contains(uuid))
                .collect(),
            unknown_absent: false,
        };
        presence.note_in(&mut found, facts);
        let RecordUpdate { tokens, files } = write(facts, &found, &presence, Rewrite::Absences);
        let is_backup = |step: &StateStep| matches!(step, StateStep::BackUpHeader(_));
        update.tokens = tokens;
        update.files.retain(|step| !is_backup(step));
        update.files.extend(files.into_iter().filter(is_backup));
    }
    update
}

/// The writes that record a dropout for which a new disk has to be listed first. `None` when there
/// is no such dropout.
pub(super) fn unlisted_dropouts(facts: &Facts) -> Option<RecordUpdate> {
    let mut pool = facts.pool()?.clone();
    let corrected = Facts {
        membership: corrections::while_mounted(facts, &pool)?,
        ..facts.clone()
    };
    if discovery::outdated_pool_json(&corrected, None).is_some() {
        return None;
    }
    for device in pool
        .devices
        .iter_mut()
        .filter(|device| device.presence == Presence::Missing)
    {
        device.uuid = None;
    }
    pool.name_missing_devices(&corrected.membership);
    let (mut wanted, presence) = (corrected.known_membership(), DiskPresence::of(&pool));
    presence.note_in(&mut wanted, facts);
    Some(write(facts, &wanted, &presence, Rewrite::Everything))
}

/// The write that notes the members on which btrfs has counted failed writes. Anybody can reset
/// those counters, so they are no record.
pub fn disks_behind(facts: &Facts) -> Option<StateStep> {
    let members = facts.membership.disks.keys().copied();
    let behind = Vec::from_iter(members.filter(|uuid| facts.has_failed_writes(*uuid)));
    if behind.is_empty() {
        return None;
    }
    let mut wanted = facts.membership.clone();
    for uuid in behind {
        wanted.note_behind(uuid, facts.now);
    }
    (wanted != facts.membership).then_some(StateStep::SaveMembers(wanted))
}

/// `membership` with a member whose token cannot be written noted as behind. `None` unless some
/// other disk of the mounted pool is left to carry the record.
pub fn left_behind(
    facts: &Facts,
    mut membership: Membership,
    uuid: LuksUuid,
) -> Option<Membership> {
    let pool = facts
        .pool()
        .filter(|pool| pool.holds(uuid) && membership.disks.contains_key(&uuid))?;
    membership.note_behind(uuid, facts.now);
    let is_noted = |other| {
        membership
            .disks
            .get(&other)
            .is_some_and(|member| member.behind_since.is_some())
    };
    let present = DiskPresence::of(pool).present;
    present
        .into_iter()
        .any(|other| !is_noted(other))
        .then_some(membership)
}

/// Puts the absences back as they were before a mount which btrfs then refused, so that a `--keep`
/// which fails has given nothing up. `before` is from before they were changed, and `at_mount` from just before the mount.
///
/// A mount can replay the log and commit before it fails. So nothing is taken back unless every
/// open device's superblock is as it was.
pub fn retract_absences(before: &Facts, at_mount: &Facts, now: &Facts) -> RecordUpdate {
    let open = || {
        at_mount
            .mappers
            .iter()
            .filter(|mapper| corrections::device_on(mapper).is_some())
            // One that was closed on the way to the mount had no part in it.
            .filter(|was| now.mappers.iter().any(|is| is.node == was.node))
    };
    let is_unwritten = |was: &Mapper| {
        now.live_mapper(was.uuid)
            .is_some_and(|is| is.superblock == was.superblock)
    };
    // What a token that was not valid had to say cannot be put back.
    let was_invalid = |uuid: &LuksUuid| {
        (before.header(*uuid)).is_some_and(|header| matches!(header.token, Token::Invalid { .. }))
    };
    let members: Vec<_> = now.membership.disks.keys().copied().collect();
    if now.pool().is_some() || !open().all(is_unwritten) || members.iter().any(was_invalid) {
        return RecordUpdate::default();
    }
    let is_rewritten = |uuid: &LuksUuid| {
        before.header(*uuid).is_some()
            && now.record(*uuid).is_some()
            && before.record(*uuid) != now.record(*uuid)
    };
    let presence = DiskPresence {
        present: (open().map(|mapper| mapper.uuid))
            .chain(members.iter().copied().filter(is_rewritten))
            .collect(),
        ..DiskPresence::default()
    };
    let mut earlier = now.known_membership();
    for (uuid, member) in &mut earlier.disks {
        let in_pool_json = before.membership.disks.get(uuid);
        let mut absences = in_pool_json
            .map(|was| was.went_on_without.clone())
            .unwrap_or_default();
        if let Some(record) = before.record(*uuid) {
            merge_absences(&mut absences, record.absences(members.iter().copied()));
        }
        absences.retain(|absent, _| absent != uuid && members.contains(absent));
        member.went_on_without = absences;
    }
    let mut update = write(now, &earlier, &presence, Rewrite::Absences);
    for step in &mut update.tokens {
        if let DiskStep::WriteToken { disk, record, .. } = step {
            record.unknown_absent = before
                .record(disk.uuid)
                .and_then(|earlier| earlier.unknown_absent);
        }
    }
    update
}

/// The writes that bring pool.json, and the present disks' tokens and header backups, in line with
/// `wanted`.
pub(super) fn write(
    facts: &Facts,
    wanted: &Membership,
    presence: &DiskPresence,
    rewrite: Rewrite,
) -> RecordUpdate {
    let mut update = RecordUpdate::default();
    if *wanted != facts.membership {
        update.files.push(StateStep::SaveMembers(wanted.clone()));
    }
    let present: BTreeSet<_> = presence.present.iter().collect();
    for (uuid, member) in wanted
        .by_name()
        .into_iter()
        .filter(|(uuid, _)| present.contains(uuid))
    {
        let (header, old) = (facts.header(uuid), facts.record(uuid));
        let path = facts
            .disk(uuid)
            .map_or(&member.hardware.by_id, |disk| &disk.path);
        let disk = AttachedDisk {
            name: member.name.clone(),
            uuid,
            path: path.clone(),
        };
        let old_unknown = old.and_then(|old| old.unknown_absent);
        // An old pool.json must not make the token forget that one of its members has left.
        let known_to_have_left = old
            .into_iter()
            .flat_map(|old| &old.former)
            .filter(|former| facts.membership.disks.contains_key(former))
            .filter(|former| wanted.disks.contains_key(former) && !present.contains(former));
        let record = TokenRecord {
            fsid: wanted.fsid,
            copies: wanted.copies,
            spares: wanted
                .spares()
                .into_iter()
                .map(|(uuid, spare)| (uuid, spare.name.clone()))
                .collect(),
            devids: wanted
                .disks
                .iter()
                .filter(|_| {
                    wanted
                        .copies
                        .is_some_and(|copies| copies.losses_survived() > 1)
                })
                .filter_map(|(uuid, member)| Some((*uuid, member.devid?)))
                .collect(),
            members: wanted
                .disks
                .iter()
                .map(|(uuid, member)| (*uuid, member.name.clone()))
                .collect(),
            former: wanted
                .former
                .iter()
                .chain(known_to_have_left)
                .copied()
                .collect(),
            absent: member.went_on_without.clone(),
            unknown_absent: presence
                .unknown_absent
                .then(|| old_unknown.unwrap_or(Absence::since(facts.now))),
            // A disk that fails its writes is not given one more for this. btrfs counts them.
            is_behind: member.behind_since.is_some()
                && (old.is_some_and(|old| old.is_behind) || !facts.has_failed_writes(uuid)),
        };
        let outdated = match (header.map(|header| &header.token), rewrite) {
            (Some(Token::Newer { .. }), _) => false,
            (Some(Token::Invalid { .. }), _) => true,
            (_, Rewrite::Everything) => old != Some(&record),
            (_, Rewrite::Absences) => {
                let recorded = old
                    .map(|old| old.absences(wanted.disks.keys().copied()))
                    .unwrap_or_default();
                recorded != record.absent || (presence.unknown_absent && old_unknown.is_none())
            }
        };
        if outdated
            || header.is_some_and(|header| facts.backups.get(&uuid) != Some(&header.sequence))
        {
            update.files.push(StateStep::BackUpHeader(disk.clone()));
        }
        if outdated {
            update.tokens.push(DiskStep::WriteToken {
                disk,
                replaces: header.map(|header| header.token.ids()).unwrap_or_default(),
                record: record.into(),
            });
        }
    }
    for (uuid, spare) in wanted.spares() {
        if let Some((disk, header)) = facts.disk(uuid).zip(facts.header(uuid))
            && facts.backups.get(&uuid) != Some(&header.sequence)
        {
            let (name, path) = (spare.name.clone(), disk.path.clone());
            update
                .files
                .push(StateStep::BackUpHeader(AttachedDisk { name, uuid, path }));
        }
    }
    update
}
