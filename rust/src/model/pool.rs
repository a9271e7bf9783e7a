//! A mounted pool, as the kernel shows it.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::text::printable;
use super::{ChunkKind, Devid, Fsid, LuksUuid, Mapper, Membership, Profile, Redundancy, capacity};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pool {
    pub fsid: Fsid,
    pub read_only: bool,
    /// Differs between any two mounts. It is looked up only for a read-only pool and for a rejoin.
    pub mount_id: Option<String>,
    /// In devid order, without the target of a replace.
    pub devices: Vec<PoolDevice>,
    pub chunks: Vec<Chunks>,
    /// The copies that pool.json asks for.
    pub recorded_copies: Option<Redundancy>,
    /// The latest transaction. It is read before the devices' error counters.
    pub generation: u64,
    pub operation: Option<ExclusiveOp>,
    /// A replace that is running, or that waits for its target.
    pub replace: Option<Replace>,
    /// Chunks done and chunks expected by a running or paused balance.
    pub balance: Option<(u64, u64)>,
}

impl Pool {
    pub fn device(&self, devid: Devid) -> Option<&PoolDevice> {
        self.devices.iter().find(|device| device.devid == devid)
    }

    pub fn device_of(&self, uuid: LuksUuid) -> Option<&PoolDevice> {
        self.devices.iter().find(|device| device.uuid == Some(uuid))
    }

    /// Whether btrfs has this disk as a working member.
    pub fn holds(&self, uuid: LuksUuid) -> bool {
        self.device_of(uuid).is_some_and(PoolDevice::is_present)
    }

    /// Whether btrfs has this very mapper open. A disk that came back can have two: a dead one and
    /// a live one.
    pub fn uses(&self, mapper: &Mapper) -> bool {
        if mapper.is_half_made() {
            return false;
        }
        let expected = if mapper.is_live() {
            Presence::Present
        } else {
            Presence::Pulled
        };
        self.device_of(mapper.uuid)
            .is_some_and(|device| device.presence == expected)
            || self
                .replace
                .is_some_and(|replace| replace.target == Some(mapper.uuid))
    }

    pub fn present_devids(&self) -> Vec<Devid> {
        self.devices
            .iter()
            .filter(|device| device.is_present())
            .map(|device| device.devid)
            .collect()
    }

    /// Fills in the LUKS UUID of each missing device, which btrfs knows by its devid alone. pool.json
    /// has the devid, or else one unnamed device and one absent member must be the same.
    pub fn name_missing_devices(&mut self, membership: &Membership) {
        let mut absent: Vec<_> = membership
            .disks
            .iter()
            .filter(|(uuid, _)| self.device_of(**uuid).is_none())
            .collect();
        let mut unnamed = Vec::new();
        for device in self
            .devices
            .iter_mut()
            .filter(|device| device.presence == Presence::Missing)
        {
            match absent
                .iter()
                .position(|(_, member)| member.devid == Some(device.devid))
            {
                Some(index) => device.uuid = Some(*absent.remove(index).0),
                None => unnamed.push(device),
            }
        }
        if let ([device], [(uuid, member)]) = (unnamed.as_mut_slice(), absent.as_slice())
            && member.devid.is_none()
        {
            device.uuid = Some(**uuid);
        }
    }

    /// Devices that are missing or pulled.
    pub fn gone(&self) -> impl Iterator<Item = &PoolDevice> {
        self.devices.iter().filter(|device| !device.is_present())
    }

    pub fn sizes(&self) -> Vec<u64> {
        self.devices.iter().map(|device| device.size).collect()
    }

    pub fn chunks_of(&self, kind: ChunkKind) -> impl Iterator<Item = &Chunks> {
        self.chunks.iter().filter(move |chunks| chunks.kind == kind)
    }

    pub fn used_by(&self, kind: ChunkKind) -> u64 {
        self.chunks_of(kind).map(|chunks| chunks.used).sum()
    }

    /// Bytes stored, each counted once.
    pub fn used(&self) -> u64 {
        self.chunks.iter().map(|chunks| chunks.used).sum()
    }

    /// Bytes that the pool can hold, each counted once.
    pub fn capacity(&self) -> u64 {
        capacity::usable(&self.sizes(), self.copies().data)
    }

    /// Room for new files: the gaps in data chunks, and what can still be allocated with its
    /// copies.
    pub fn free(&self) -> u64 {
        let gaps: u64 = self
            .chunks_of(ChunkKind::Data)
            .map(|chunks| chunks.allocated.saturating_sub(chunks.used))
            .sum();
        gaps + self.unallocated()
    }

    /// How much can still be given to new chunks, each byte counted once.
    pub fn unallocated(&self) -> u64 {
        self.unallocated_for(ChunkKind::Data)
    }

    pub fn unallocated_for(&self, kind: ChunkKind) -> u64 {
        let present = self.devices.iter().filter(|device| device.is_present());
        capacity::usable(
            &present.map(PoolDevice::unallocated).collect::<Vec<_>>(),
            self.copies().of(kind),
        )
    }

    /// How much of this device can never be used, since the others have no room for its copies.
    pub fn unusable(&self, device: &PoolDevice) -> u64 {
        capacity::unusable(device.size, &self.sizes(), self.copies().data)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PoolDevice {
    pub devid: Devid,
    /// For a missing device this comes from pool.json, when that can tell.
    pub uuid: Option<LuksUuid>,
    pub presence: Presence,
    /// Its path, if btrfs writes to it with no encryption in between.
    pub unencrypted: Option<PathBuf>,
    pub size: u64,
    pub allocated: u64,
    pub errors: ErrorCounters,
}

impl PoolDevice {
    pub fn is_present(&self) -> bool {
        self.presence == Presence::Present
    }

    pub fn unallocated(&self) -> u64 {
        self.size.saturating_sub(self.allocated)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    Present,
    /// The disk is gone, and btrfs has not noticed: it still allocates there.
    Pulled,
    /// btrfs knows that it runs without this device.
    Missing,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ErrorCounters {
    pub write_io_errs: u64,
    pub read_io_errs: u64,
    pub flush_io_errs: u64,
    pub corruption_errs: u64,
    pub generation_errs: u64,
}

impl ErrorCounters {
    pub fn all(&self) -> [u64; 5] {
        [
            self.write_io_errs,
            self.read_io_errs,
            self.flush_io_errs,
            self.corruption_errs,
            self.generation_errs,
        ]
    }

    /// Each counter with its short name.
    pub fn named(self) -> impl Iterator<Item = (&'static str, u64)> {
        ["write", "read", "flush", "corruption", "generation"]
            .into_iter()
            .zip(self.all())
    }

    /// One entry, such as `3 read`, for each counter that is not zero.
    pub fn moved(self) -> Vec<String> {
        self.named()
            .filter(|(_, count)| *count > 0)
            .map(|(name, count)| format!("{count} {name}"))
            .collect()
    }

    pub fn failed_writes(&self) -> u64 {
        self.write_io_errs.saturating_add(self.flush_io_errs)
    }

    pub fn total(&self) -> u64 {
        self.all().into_iter().fold(0, u64::saturating_add)
    }
}

/// All chunks of one kind and profile. Sizes count each byte once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunks {
    pub kind: ChunkKind,
    pub profile: Profile,
    pub allocated: u64,
    pub used: u64,
}

/// One chunk, and the devices that hold a part or a copy of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChunkPlacement {
    /// The first of the addresses by which btrfs knows its blocks.
    pub start: u64,
    pub length: u64,
    pub kind: ChunkKind,
    pub profile: Profile,
    pub stripes: Vec<Stripe>,
}

impl ChunkPlacement {
    /// The chunk that has this address. `layout` is in the order of the addresses.
    pub fn at(layout: &[Self], address: u64) -> Option<&Self> {
        let after = layout.partition_point(|chunk| chunk.start <= address);
        layout
            .get(after.checked_sub(1)?)
            .filter(|chunk| address - chunk.start < chunk.length)
    }

    pub fn is_on(&self, devid: Devid) -> bool {
        self.stripes.iter().any(|stripe| stripe.devid == devid)
    }
}

/// Where on one device a chunk's part or copy begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stripe {
    pub devid: Devid,
    pub offset: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Replace {
    pub target: Option<LuksUuid>,
    /// It was interrupted, and cannot go on because its target is not there.
    pub suspended: bool,
    /// How far into the source device it is, in thousandths.
    pub permille: u64,
    pub write_errors: u64,
}

/// An operation of which btrfs runs only one at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString)]
#[cfg_attr(test, derive(strum::EnumIter))]
#[strum(serialize_all = "lowercase")]
pub enum ExclusiveOp {
    Balance,
    #[strum(to_string = "balance paused")]
    BalancePaused,
    #[strum(to_string = "device add")]
    DeviceAdd,
    #[strum(to_string = "device remove")]
    DeviceRemove,
    #[strum(to_string = "device replace")]
    DeviceReplace,
    Resize,
    #[strum(to_string = "swap activate")]
    SwapActivate,
}

impl ExclusiveOp {
    /// Reads sysfs' `exclusive_operation`. A word that braid does not know is an error, not "none".
    pub fn parse(text: &str) -> anyhow::Result<Option<Self>> {
        match text.trim() {
            "none" => Ok(None),
            word => word
                .parse()
                .map(Some)
                .map_err(|_| anyhow::anyhow!("unknown btrfs operation '{}'", printable(word))),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use strum::IntoEnumIterator;

    use super::*;
    use crate::model::damage;

    #[test]
    fn every_operation_reads_back() {
        assert_eq!(ExclusiveOp::parse("none\n").unwrap(), None);
        for operation in ExclusiveOp::iter() {
            assert_eq!(
                ExclusiveOp::parse(&format!("{operation}\n")).unwrap(),
                Some(operation)
            );
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn no_other_word_passes_for_one(text in prop_oneof![damage::bytes(b"none"), damage::bytes(b"balance paused")]) {
            let text = String::from_utf8_lossy(&text);
            match ExclusiveOp::parse(&text) {
                Ok(read) => prop_assert_eq!(read.map_or("none".into(), |known| known.to_string()), text.trim()),
                Err(error) => prop_assert!(damage::is_presentable(&error.to_string())),
            }
        }
    }
}
