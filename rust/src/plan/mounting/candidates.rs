//! How things stand with the members before a mount: who is attached, who is stale, and by whose
//! record.

use std::collections::{BTreeMap, BTreeSet};

use super::access::PendingChange;
use crate::model::{
    Absence, Absences, Devid, DiskArgument, Facts, LuksUuid, Member, MemberState, Membership,
    Superblock, Token,
};

/// The disks that a mount is to have.
pub struct Selection {
    pub selected: Vec<LuksUuid>,
    /// The membership, with the absences that are to be recorded if this selection is mounted.
    pub membership: Membership,
    /// Attached disks whose own token is overruled by `--keep` or `--readmit`, and must be rewritten.
    pub overruled: Vec<LuksUuid>,
    /// What `--keep` gives up.
    pub data_loss_warning: Option<String>,
}

pub struct MountCandidates<'a> {
    pub facts: &'a Facts,
    /// pool.json, with the absences that the tokens and the superblocks add.
    pub membership: Membership,
    /// Members that some other member went on without.
    pub stale: Absences,
    /// Members whose LUKS header can be read, in the order of their names.
    pub attached: Vec<LuksUuid>,
    /// Members that are needed and are not attached.
    pub away: Vec<LuksUuid>,
    /// Members that are needed and open, and turn out to hold no btrfs device, or only the target
    /// of a replace.
    pub without_filesystem: Vec<LuksUuid>,
    /// The filesystem has a device that pool.json does not list.
    pub lacks_unlisted: bool,
    /// Members that may have left the filesystem already, so that a mount need not miss them.
    pub leaving: Vec<LuksUuid>,
    pub pending_change: &'a PendingChange,
    /// How many disks a mount may lack.
    pub losses_survived: usize,
}

impl<'a> MountCandidates<'a> {
    pub fn of(facts: &'a Facts, pending_change: &'a PendingChange) -> Self {
        let mut stale = facts.stale();
        stale.retain(|uuid, _| Some(*uuid) != pending_change.rebuilding);
        let (attached, away): (Vec<_>, Vec<_>) = facts
            .membership
            .by_name()
            .into_iter()
            .map(|(uuid, _)| uuid)
            .partition(|uuid| facts.header(*uuid).is_some());

        let superblock = |uuid| {
            Some(
                facts
                    .live_mapper(uuid)?
                    .superblock
                    .filter(|one| one.devid != Devid::REPLACE_TARGET),
            )
        };
        let has_no_filesystem = |uuid: &LuksUuid| superblock(*uuid) == Some(None);
        let without_filesystem = attached.iter().copied().filter(has_no_filesystem).collect();
        let open: BTreeMap<_, _> = attached
            .iter()
            .filter_map(|&uuid| Some((uuid, superblock(uuid)??)))
            .collect();
        let may_have_joined = pending_change
            .joining
            .iter()
            .filter(|(uuid, _)| !has_no_filesystem(uuid));
        let listed = (facts.membership.disks.len() + may_have_joined.count()) as u64;
        let lacks_unlisted = open
            .values()
            .max_by_key(|one| one.generation)
            .is_some_and(|one| one.device_count > listed);
        let mut candidates = Self {
            facts,
            membership: facts.known_membership(),
            stale,
            attached,
            away,
            without_filesystem,
            lacks_unlisted,
            leaving: Vec::new(),
            pending_change,
            losses_survived: facts.losses_survived(),
        };
        candidates.add_absences_shown_by(&open);
        if !candidates.is_leaving_disk_needed() {
            let leaving = &pending_change.leaving;
            candidates.away.retain(|uuid| !leaving.contains(uuid));
            candidates
                .without_filesystem
                .retain(|uuid| !leaving.contains(uuid));
            candidates.leaving.clone_from(leaving);
        }
        candidates
    }

    /// Whether the current disks, all open, show that btrfs would miss more devices than it can, and
    /// that the disk which is leaving has not left yet. It is then lacking like any other.
    fn is_leaving_disk_needed(&self) -> bool {
        let joining = self.pending_change.joining.iter().map(|(uuid, _)| *uuid);
        let current = self.current().into_iter().chain(joining);
        let Some(mappers) = current
            .map(|uuid| self.facts.live_mapper(uuid))
            .collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        let mut devices: Vec<_> = mappers
            .iter()
            .filter_map(|mapper| mapper.superblock)
            .collect();
        devices.retain(|device| device.devid != Devid::REPLACE_TARGET);
        let members = self.facts.membership.disks.keys();
        let staying = members
            .filter(|uuid| !self.pending_change.leaving.contains(uuid))
            .count();
        let holds_a_device = |uuid: &LuksUuid| {
            let superblock = self
                .facts
                .live_mapper(*uuid)
                .and_then(|mapper| mapper.superblock);
            superblock.is_some_and(|found| found.devid != Devid::REPLACE_TARGET)
        };
        let joined = self
            .pending_change
            .joining
            .iter()
            .filter(|(uuid, _)| holds_a_device(uuid));
        let staying = (staying + joined.count()) as u64;
        // With no current disk, the pool can go on only from the stale ones.
        let stale = (self.attached.iter().filter(|_| mappers.is_empty()))
            .filter_map(|uuid| self.facts.live_mapper(*uuid)?.superblock);
        let newest = devices
            .iter()
            .copied()
            .chain(stale)
            .max_by_key(|device| device.generation);
        let devids: BTreeSet<_> = devices.iter().map(|device| device.devid).collect();
        newest.map_or(!mappers.is_empty(), |newest| {
            newest.device_count > (devids.len() + self.losses_survived) as u64
                && newest.device_count > staying
        })
    }

    /// Marks as stale each disk whose superblock generation is behind another's: a disk can drop
    /// out and the power fail before the absence is recorded. A lag of one generation is ignored,
    /// as a power cut between two superblock writes leaves that too. It does count if the newer
    /// disk's token is invalid, or the older disk is being rebuilt, since the tokens cannot be
    /// relied on then.
    fn add_absences_shown_by(&mut self, superblocks: &BTreeMap<LuksUuid, Superblock>) {
        let since = self.facts.now;
        for (&behind, old) in superblocks {
            for (&ahead, new) in superblocks.iter().filter(|(_, new)| new.fsid == old.fsid) {
                let can_rely_on_record = !self.has_invalid_token(ahead)
                    && Some(behind) != self.pending_change.rebuilding;
                let harmless_lag = u64::from(can_rely_on_record);
                if new.generation.saturating_sub(old.generation) > harmless_lag
                    && let Some(survivor) = self.membership.disks.get_mut(&ahead)
                {
                    // An absence that is on record says more than this one could.
                    let absence = *self.stale.entry(behind).or_insert(Absence::since(since));
                    survivor.went_on_without.entry(behind).or_insert(absence);
                }
            }
        }
    }

    pub fn select(&self, selected: Vec<LuksUuid>) -> Selection {
        Selection {
            selected,
            membership: self.membership.clone(),
            overruled: Vec::new(),
            data_loss_warning: None,
        }
    }

    pub fn name(&self, uuid: LuksUuid) -> String {
        self.membership.name_of(uuid)
    }

    /// The attached members that are not stale.
    pub fn current(&self) -> Vec<LuksUuid> {
        self.attached
            .iter()
            .copied()
            .filter(|uuid| !self.stale.contains_key(uuid))
            .collect()
    }

    pub fn token(&self, uuid: LuksUuid) -> Option<&Token> {
        self.facts.header(uuid).map(|header| &header.token)
    }

    /// One line for each member that is away, stale or without a filesystem.
    pub fn faults(&self) -> String {
        let lacks = |uuid| {
            self.away.contains(&uuid)
                || self.without_filesystem.contains(&uuid)
                || self.stale.contains_key(&uuid)
        };
        faults(self.facts, &self.membership, lacks)
    }

    /// Whether its token cannot be read, and so may hide that it went on alone.
    pub fn has_invalid_token(&self, uuid: LuksUuid) -> bool {
        matches!(self.token(uuid), Some(Token::Invalid { .. }))
    }

    /// How many members went on without this one. A rebuild makes up for the absences before it.
    pub fn times_left_behind(&self, uuid: LuksUuid) -> usize {
        if !self.stale.contains_key(&uuid) {
            return 0;
        }
        self.membership
            .disks
            .values()
            .filter(|member| member.went_on_without.contains_key(&uuid))
            .count()
    }

    /// The attached disk that has missed the least.
    pub fn least_outdated(&self) -> DiskArgument {
        let best = self.attached.iter().copied().min_by_key(|&uuid| {
            let since = self
                .stale
                .get(&uuid)
                .map(|absence| std::cmp::Reverse(absence.since));
            (
                self.without_filesystem.contains(&uuid),
                self.times_left_behind(uuid),
                since,
                !self.has_invalid_token(uuid),
            )
        });
        best.map_or(DiskArgument::Unknown, |uuid| {
            self.membership.argument_for(uuid)
        })
    }

    /// Attached disks of which each went on without the other, in both orders.
    pub fn diverged_pairs(&self) -> impl Iterator<Item = (LuksUuid, LuksUuid)> {
        let pairs = self
            .attached
            .iter()
            .flat_map(|&one| self.attached.iter().map(move |&other| (one, other)));
        pairs
            .filter(|(one, other)| self.stale.contains_key(one) && self.stale.contains_key(other))
            .filter(|&(one, other)| self.membership.have_diverged(one, other))
    }
}

/// One indented line for each chosen member: who it is, and what is wrong with it.
pub fn faults(facts: &Facts, membership: &Membership, chosen: impl Fn(LuksUuid) -> bool) -> String {
    let member_states = facts.member_states();
    let line = |(uuid, member): (LuksUuid, &Member)| {
        let fault = match member_states.get(&uuid) {
            Some(MemberState::Offline)
                if facts
                    .live_mapper(uuid)
                    .is_some_and(|mapper| mapper.superblock.is_none()) =>
            {
                "opens, but no btrfs filesystem can be read from it".into()
            }
            Some(MemberState::Offline)
                if membership
                    .disks
                    .values()
                    .any(|one| one.went_on_without.contains_key(&uuid)) =>
            {
                "is stale: its filesystem is older than the others'".into()
            }
            Some(MemberState::Offline) => "is left out".into(),
            other => other.map(MemberState::explain).unwrap_or_default(),
        };
        format!("  {member} {fault}")
    };
    membership
        .by_name()
        .into_iter()
        .filter(|(uuid, _)| chosen(*uuid))
        .map(line)
        .collect::<Vec<_>>()
        .join("\n")
}
