//! braid's own smartd, and the hook that it runs for each warning.

use std::path::Path;

use anyhow::Result;

use super::units::{SMARTD_UNIT, sound};
use crate::config::Config;
use crate::health::{Alert, AlertDisk, Cause, SmartdAlert};
use crate::model::smart::Smart;
use crate::model::{Disk, Membership};
use crate::state::alerts::AlertFiles;
use crate::state::{assessments, membership};
use crate::system::block::smart;
use crate::system::systemd::Systemd;
use crate::system::{block, host};

/// smartd passes no arguments to its hook, and sets this variable.
pub const HOOK_VARIABLE: &str = "SMARTD_FAILTYPE";

/// The kind of warning for a disk that fails its own assessment.
const FAILED_ASSESSMENT: &str = "Health";

/// A warning, from the variables that smartd sets.
#[derive(Debug, Default)]
pub struct Warning {
    pub kind: String,
    pub device: String,
    /// `MODEL, S/N:SERIAL, FW:...`
    pub identity: String,
    pub message: String,
}

impl Warning {
    pub fn from_environment() -> Self {
        let get = |name| {
            std::env::var_os(name)
                .unwrap_or_default()
                .to_string_lossy()
                .chars()
                .take(500)
                .collect()
        };
        Self {
            kind: get(HOOK_VARIABLE),
            device: get("SMARTD_DEVICE"),
            identity: get("SMARTD_DEVICEINFO"),
            message: get("SMARTD_MESSAGE"),
        }
    }

    /// smartd goes by the number of an attribute, and smartctl by what the drive database says of it.
    fn is_about_another_count(&self) -> bool {
        let id = match self.kind.as_str() {
            "CurrentPendingSector" => 197,
            "OfflineUncorrectableSector" => 198,
            _ => return false,
        };
        smart::read(Path::new(&self.device))
            .repurposed
            .contains(&id)
    }

    pub(super) fn cause(self, disks: &[Disk], membership: &Membership) -> Option<Cause> {
        // A disk that is gone is either missing from the pool, which is an alert of its own, or was
        // meant to go.
        if self.kind == "FailedOpenDevice" {
            return None;
        }
        // smartd names an NVMe disk by its controller, /dev/nvme0 for /dev/nvme0n1.
        let is_warned_disk = |path: &Path| {
            let rest = path
                .to_str()
                .and_then(|path| path.strip_prefix(&self.device));
            rest.is_some_and(|rest| {
                rest.is_empty() || self.device.contains("nvme") && rest.starts_with('n')
            })
        };
        let attached = disks.iter().find(|disk| is_warned_disk(&disk.path));
        let uuid = attached
            .and_then(Disk::uuid)
            .filter(|uuid| membership.member_or_spare(*uuid).is_some());
        let mut disk = AlertDisk::member(membership, uuid);
        let mut told = self.identity.split(", ").filter(|field| !field.is_empty());
        let (model, serial) = (
            told.next(),
            told.find_map(|field| field.strip_prefix("S/N:")),
        );
        let hardware = attached
            .map(|disk| disk.hardware.clone())
            .unwrap_or_default();
        disk.model = hardware.model.or(disk.model).or(model.map(str::to_owned));
        disk.serial = hardware
            .serial
            .or(disk.serial)
            .or(serial.map(|serial| serial.trim().to_owned()));
        let detail = self
            .message
            .strip_prefix("Device: ")
            .and_then(|rest| Some(rest.split_once(", ")?.1));
        let detail = detail.unwrap_or(&self.message).to_owned();
        Some(
            SmartdAlert {
                disk,
                is_spare: uuid.is_some_and(|uuid| membership.spare(uuid).is_some()),
                device: self.device,
                kind: self.kind,
                detail,
            }
            .into(),
        )
    }
}

/// It takes no lock and needs no pool or configuration, since smartd waits for it and may never say
/// this again.
pub fn record(warning: Warning) -> Result<()> {
    if warning.is_about_another_count() {
        return Ok(());
    }
    let (disks, membership) = (
        block::disks().unwrap_or_default(),
        membership::load().unwrap_or_default(),
    );
    let Some(cause) = warning.cause(&disks, &membership) else {
        return Ok(());
    };
    if let Some(warning) = cause.downcast::<SmartdAlert>()
        && warning.kind == FAILED_ASSESSMENT
        && let Some(uuid) = warning.disk.luks_uuid
    {
        // smartd takes any output for a fault of its hook, and the alert matters more.
        let _ = assessments::note(uuid, true);
    }
    AlertFiles::default().add_smartd_warning(&Alert {
        cause,
        since: Some(host::now()),
    })?;
    sound()
}

/// For a disk that braid has found failing, which smartd may take for well.
pub fn record_failing(disk: &Path, answer: &Smart) -> Result<()> {
    record(Warning {
        kind: FAILED_ASSESSMENT.into(),
        device: disk.to_string_lossy().into(),
        message: format!("it is failing{}", answer.notes_in_brackets()),
        ..Warning::default()
    })
}

/// smartd looks for disks only when it starts.
pub fn rescan() -> Result<()> {
    Systemd::connect()?.refresh_no_block(SMARTD_UNIT)
}

/// After a change of members, which must not fail for this.
pub fn watch_new_disks(config: &Config) {
    if config.systemd_lifecycle
        && config.monitor.enable
        && let Err(error) = rescan()
    {
        warning!(
            "smartd may not be watching every disk: {error:#}. Run `systemctl restart \
             {SMARTD_UNIT}`."
        );
    }
}
