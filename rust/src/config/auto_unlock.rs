//! The `auto_unlock` section.

use anyhow::{Result, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::rules::Rule;
use super::values::{DAY_SECS, DevicePath};
use crate::model::keys::KeyKind;

const KEY_DEVICE_REASON: &str = "braid has to know which device holds braid.key";

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(transform = Rule::needs(&["key_device"], KEY_DEVICE_REASON)
    .when("enable", true)
    .when_listed("methods", "key_file"))]
pub struct AutoUnlock {
    /// Whether to unlock the pool at boot, with nobody there. The machine boots as usual when no
    /// key is to be had.
    pub enable: bool,
    /// Where the key comes from. They are tried in this order.
    #[schemars(length(min = 1))]
    pub methods: Vec<UnlockMethod>,
    /// The vfat, exfat or ext4 filesystem that holds `braid.key`, by a path that does not change
    /// between boots, such as `/dev/disk/by-label/BRAIDKEY`.
    pub key_device: Option<DevicePath>,
    /// How many seconds to wait for the key device, or the TPM, to appear.
    #[schemars(range(min = 1, max = DAY_SECS))]
    pub timeout_sec: u64,
    /// Whether to mount the pool at boot even when a disk is missing, and so without redundancy.
    pub allow_degraded: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum UnlockMethod {
    /// The key that `braid enroll` has put on a USB stick.
    KeyFile,
    /// The key that `braid key add tpm2` has sealed to this machine's TPM.
    Tpm2,
    /// The key that `braid key add tang` has sealed to a server on the network.
    Tang,
}

impl UnlockMethod {
    pub fn kind(self) -> KeyKind {
        match self {
            Self::KeyFile => KeyKind::KeyFile,
            Self::Tpm2 => KeyKind::Tpm2,
            Self::Tang => KeyKind::Tang,
        }
    }
}

impl Default for AutoUnlock {
    fn default() -> Self {
        Self {
            enable: false,
            methods: vec![UnlockMethod::KeyFile],
            key_device: None,
            timeout_sec: 5,
            allow_degraded: false,
        }
    }
}

impl AutoUnlock {
    /// The keys that the next boot will try, in order.
    pub fn kinds_in_use(&self) -> Vec<KeyKind> {
        let methods = self.methods.iter().filter(|_| self.enable);
        methods.map(|method| method.kind()).collect()
    }

    pub fn uses_tang(&self) -> bool {
        self.kinds_in_use().contains(&KeyKind::Tang)
    }

    pub(super) fn keeps_every_rule(&self) -> bool {
        !self.kinds_in_use().contains(&KeyKind::KeyFile) || self.key_device.is_some()
    }

    pub(super) fn check_methods(&self) -> Result<()> {
        ensure!(
            !self.methods.is_empty(),
            "auto_unlock.methods is empty; list key_file, tpm2 or tang"
        );
        for (index, method) in self.methods.iter().enumerate() {
            ensure!(
                !self
                    .methods
                    .iter()
                    .take(index)
                    .any(|earlier| earlier == method),
                "auto_unlock.methods lists {} twice",
                method.kind().word()
            );
        }
        Ok(())
    }
}
