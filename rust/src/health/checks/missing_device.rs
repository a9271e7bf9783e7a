//! The alert about a member that is gone. `disks` raises it.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use super::profiles::{DISK_OUT, DIVERGED};
use crate::health::acks::Acks;
use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::evidence::Evidence;
use crate::health::severity::Severity;
use crate::model::{Devid, DiskName, DiskRemedy, Facts, LuksUuid, Pool, Remedy, SpareRemedy};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct MissingDevice {
    /// `None` only for a member of a locked pool that has never been mounted here.
    pub devid: Option<Devid>,
    #[serde(default)]
    pub disk: AlertDisk,
    /// Set when a locked pool raises it. It completes a sentence that starts with the disk.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub state_while_locked: Option<String>,
    /// Where it was last seen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port: Option<String>,
    /// A spare that is ready to take its place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spare: Option<DiskName>,
    /// After how long `auto_replace` has that spare step in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub steps_in_after_sec: Option<u64>,
}

impl MissingDevice {
    pub fn from_mounted_pool(devid: Devid, disk: AlertDisk) -> Self {
        Self {
            devid: Some(devid),
            disk,
            ..Self::default()
        }
    }
}

/// The end of a sentence about a disk that is out.
pub(super) fn last_seen_at(port: Option<&impl Display>) -> String {
    port.map(|port| format!("; it was last seen at {port}"))
        .unwrap_or_default()
}

impl CauseType for MissingDevice {
    const TYPE: &str = "missing_device";

    fn expire_acks(acks: &mut Acks, _: &Evidence, pool: &Pool) {
        for (devid, acked) in &mut acks.devices {
            acked.missing_acked &= pool.gone().any(|device| device.devid == *devid);
        }
    }

    fn note_baseline(acks: &mut Acks, evidence: &Evidence, _: &Pool) {
        for device in evidence.pool_in_service().into_iter().flat_map(Pool::gone) {
            acks.device_mut(device.devid).missing_acked = true;
        }
    }
}

impl CauseKind for MissingDevice {
    fn describe(&self) -> String {
        let disk = self
            .disk
            .describe(format!("btrfs device {}", self.subject()));
        let place = last_seen_at(self.port.as_ref());
        match &self.state_while_locked {
            Some(state) => format!("{disk} of the locked pool {state}{place}"),
            None => format!("{disk} is missing{place}"),
        }
    }

    fn remedy(&self) -> Remedy {
        match &self.disk.name {
            Some(name) if let Some(spare) = &self.spare => {
                SpareRemedy::stepping_in(name.clone(), spare.clone(), self.steps_in_after_sec)
                    .into()
            }
            Some(name) if self.state_while_locked.is_some() => {
                DiskRemedy::ReconnectOrAck(name.into()).into()
            }
            Some(name) => DiskRemedy::ReconnectAndRejoin {
                disk: name.into(),
                unlock_first: false,
            }
            .into(),
            None => DiskRemedy::ReconnectAndIdentify.into(),
        }
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn device(&self) -> Option<(Devid, Option<LuksUuid>)> {
        Some((self.devid?, self.disk.luks_uuid))
    }

    fn subject(&self) -> String {
        match (self.devid, self.disk.luks_uuid) {
            (Some(devid), _) => devid.to_string(),
            (None, uuid) => uuid.map(|uuid| uuid.to_string()).unwrap_or_default(),
        }
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[DISK_OUT, DIVERGED]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        // A missing disk that is still joining has no `DISK_OUT` finding, so the pool's devices are
        // checked directly.
        let is_still_gone = |pool: &Pool| {
            pool.gone()
                .any(|gone| Some((gone.devid, gone.uuid)) == self.device())
        };
        match evidence.pool() {
            Some(pool) => !is_still_gone(pool),
            None => self.disk.is_mended_or_has_left(evidence),
        }
    }

    fn needs_mounted_pool(&self) -> bool {
        true
    }

    fn is_acknowledged(&self, acks: &Acks) -> bool {
        match self.devid {
            Some(devid) => acks.device(devid).missing_acked,
            None => acks.causes.contains(&self.ack_key()),
        }
    }

    fn acknowledge(&self, acks: &mut Acks, facts: &Facts) {
        match self.devid {
            _ if self.disk.has_left(&facts.membership) => {}
            Some(devid) => acks.device_mut(devid).missing_acked = true,
            None => _ = acks.causes.insert(self.ack_key()),
        }
    }
}
