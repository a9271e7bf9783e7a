//! Which copies a pool has and wants, and so which losses it survives.

use super::{
    ChunkKind, CopyCount, Devid, Facts, LuksUuid, Pool, PoolDevice, Profile, Redundancy, capacity,
};

impl Pool {
    /// The copies that the pool is to have: those on record, or more where some chunk has more. So
    /// nothing that braid converts ends with fewer than it had.
    pub fn wanted_copies(&self) -> Redundancy {
        let most = |kind| {
            self.chunks_of(kind)
                .map(|chunks| chunks.profile.copies())
                .max()
                .unwrap_or(CopyCount::ONE)
        };
        let found = Redundancy {
            data: most(ChunkKind::Data),
            metadata: most(ChunkKind::Metadata),
        };
        found
            .at_least(self.recorded_copies.unwrap_or_default())
            .at_least(Redundancy::default())
    }

    /// As many of the wanted copies as the pool has disks for.
    pub fn copies(&self) -> Redundancy {
        self.wanted_copies().within(self.devices.len())
    }

    /// The copies of the chunk that has the fewest, counting those on disks that are out.
    pub fn fewest_copies(&self) -> CopyCount {
        let all = self.chunks.iter().map(|chunks| chunks.profile.copies());
        all.min().unwrap_or(CopyCount::ONE)
    }

    /// Whether some chunk has fewer copies than the pool wants and has disks for.
    pub fn lacks_copies(&self) -> bool {
        self.has_fewer_than(self.copies())
    }

    pub fn has_fewer_than(&self, copies: Redundancy) -> bool {
        self.chunks
            .iter()
            .any(|chunks| chunks.profile.copies() < copies.of(chunks.kind))
    }

    /// A profile such as RAID10 or RAID5, which only an adopted pool has.
    pub fn striped_profile(&self) -> Option<Profile> {
        let profiles = self.chunks.iter().map(|chunks| chunks.profile);
        profiles.filter(|it| !it.keeps_whole_copies()).max()
    }

    /// Whether some chunks have another profile than these copies call for.
    pub fn differs_from(&self, copies: Redundancy) -> bool {
        self.has_fewer_than(copies)
            || self.has_more_than(copies)
            || self.striped_profile().is_some()
    }

    pub fn has_more_than(&self, copies: Redundancy) -> bool {
        self.chunks
            .iter()
            .any(|chunks| chunks.profile.copies() > copies.of(chunks.kind))
    }

    /// Whether a copy of everything is left without this device and those that are out.
    pub fn can_rebuild_beside_losses(&self, rebuilt: Devid) -> bool {
        let others_out = self.gone().filter(|device| device.devid != rebuilt);
        others_out.count() + 1 < self.fewest_copies().get()
    }

    /// Whether the other disks could give everything all its copies again, whichever one were lost.
    /// With disks out, it is those that count as lost.
    pub fn can_remirror(&self) -> bool {
        let mut staying = Vec::from_iter(
            self.devices
                .iter()
                .filter(|device| device.is_present())
                .map(|device| device.size),
        );
        if self.gone().next().is_none() {
            staying.sort_unstable();
            staying.pop();
        }
        // A chunk moves whole, and the old one is freed only afterwards.
        let working_room = capacity::GIB.min(self.sizes().iter().sum::<u64>() / 10);
        let (copies, room) = (
            self.wanted_copies(),
            staying.iter().map(|size| size.saturating_sub(working_room)),
        );
        staying.len() >= copies.disks_needed()
            && capacity::mirrored(room, copies.data) >= self.used()
    }
}

impl Facts {
    /// The copies that are on record. The tokens go before pool.json where they agree, since the pool
    /// may have been converted on another machine.
    pub fn recorded_copies(&self) -> Option<Redundancy> {
        let members = self.membership.disks.keys();
        let in_tokens = Vec::from_iter(members.filter_map(|uuid| self.record(*uuid)?.copies));
        let most = in_tokens.iter().copied().reduce(Redundancy::at_least);
        match in_tokens.iter().all(|copies| Some(*copies) == most) {
            true => most.or(self.membership.copies),
            false => self.membership.copies.or(most),
        }
    }

    /// How many disks a mount may lack. btrfs refuses one that lacks every copy of some chunk, so a
    /// guess that is too high does no harm.
    pub fn losses_survived(&self) -> usize {
        let mut open = self
            .membership
            .disks
            .keys()
            .filter_map(|uuid| self.live_mapper(*uuid)?.superblock);
        let copies = match (self.pool(), self.recorded_copies()) {
            (Some(pool), _) => pool.wanted_copies(),
            (None, Some(recorded)) => recorded,
            (None, None) if open.any(|found| found.has_extra_copies) => {
                Redundancy::of_each(CopyCount::THREE)
            }
            (None, None) => Redundancy::default(),
        };
        copies.losses_survived().max(1)
    }

    /// How many more disks of the mounted pool can fail, whichever they are, with no file lost. One that
    /// is behind or does not answer counts as failed.
    pub fn further_losses_survived(&self) -> Option<usize> {
        let pool = self.pool()?;
        let is_unfit = |device: &&PoolDevice| {
            !self.works(device) || device.uuid.is_some_and(|uuid| self.is_behind(uuid))
        };
        Some(
            (pool.fewest_copies().get() - 1)
                .saturating_sub(pool.devices.iter().filter(is_unfit).count()),
        )
    }

    fn works(&self, device: &PoolDevice) -> bool {
        device.is_present()
            && device
                .uuid
                .is_none_or(|uuid| !self.hung.contains_key(&uuid))
    }

    /// Whether the other disks of the mounted pool that work hold a copy of everything.
    pub fn can_do_without(&self, uuid: LuksUuid) -> bool {
        self.pool().is_some_and(|pool| {
            let lost = pool
                .devices
                .iter()
                .filter(|device| device.uuid == Some(uuid) || !self.works(device));
            pool.device_of(uuid).is_none() || lost.count() < pool.fewest_copies().get()
        })
    }
}
