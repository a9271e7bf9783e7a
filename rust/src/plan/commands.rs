//! The stock command behind each step. What a dry run prints is the very value that is run.

use std::path::Path;

use super::{Mounting, Opening, Step};
use crate::model::{ExclusiveOp, KEY_FILE_SLOT, Mapper, PASSPHRASE_SLOT, Superblock};
use crate::state::backups;
use crate::system::tool::Tool;

fn cryptsetup(action: &str) -> Tool {
    Tool::new("cryptsetup").arg(action)
}

fn btrfs(words: &str) -> Tool {
    Tool::new("btrfs").args(words.split(' '))
}

/// Tries the key on stdin. Without its locks cryptsetup does not repair a damaged header copy, so nothing is written.
pub fn test_key(disk: &Path) -> Tool {
    cryptsetup("open").args(["--test-passphrase", "--disable-locks", "--key-file=-"]).arg(disk)
}

impl Opening {
    pub fn command(&self) -> Tool {
        let untouched = ["--readonly", "--disable-locks"].into_iter().filter(|_| self.read_only);
        cryptsetup("open")
            .args(["--type=luks2", "--key-file=-", "--perf-no_read_workqueue", "--perf-no_write_workqueue"])
            .args(untouched)
            .arg(&self.disk.path)
            .arg(&self.mapper)
    }
}

impl Mounting {
    pub fn options(&self) -> Vec<String> {
        let wanted = [
            (true, "noatime,skip_balance,subvolid=5,nosuid,nodev"),
            (self.degraded, "degraded"),
            (self.read_only, "ro,rescue=nologreplay"),
            (self.salvage, "rescue=ignorebadroots"),
        ];
        let fixed = wanted.into_iter().filter(|(wanted, _)| *wanted).flat_map(|(_, options)| options.split(','));
        let others = self.mappers.iter().skip(1).chain(&self.replace_target);
        fixed
            .map(String::from)
            .chain(others.map(|name| format!("device={}", Mapper::path_of(name).display())))
            .collect()
    }

    /// What to try when btrfs refuses this. Only it knows whether an interrupted replace had been put on record.
    pub fn fallback(&self) -> Option<Self> {
        let degraded = self.degraded || self.may_lack_target;
        Some(Self { degraded, replace_target: None, ..self.clone() }).filter(|other| other != self)
    }

    pub fn source(&self) -> std::path::PathBuf {
        Mapper::path_of(self.mappers.first().map_or("", String::as_str))
    }
}

impl Step {
    /// Makes the kernel forget that it saw btrfs on a mapper. Without a path it would forget the whole host's.
    pub fn forget(mapper: &str) -> Tool {
        btrfs("device scan --forget").arg(Mapper::path_of(mapper))
    }

    /// Closing reads the header too, and with its locks cryptsetup would repair a damaged copy even then.
    pub fn close(mapper: &str) -> Tool {
        cryptsetup("close").args([mapper, "--disable-locks"])
    }

    /// None for a step that braid does by itself. Mounting is a system call, shown as its command.
    pub fn commands(&self, mount: &Path) -> Vec<Tool> {
        let path = |mapper: &String| Mapper::path_of(mapper);
        let command = match self {
            Self::Wipe { path, .. } => Tool::new("wipefs").arg("--all").arg(path),
            Self::Format { new, path, args } => cryptsetup("luksFormat")
                .args(["--type=luks2", "--batch-mode", "--key-file=-"])
                .arg(format!("--key-slot={PASSPHRASE_SLOT}"))
                .args([format!("--uuid={}", new.uuid), format!("--label={}", new.name.label())])
                .args(args)
                .arg(path),
            // 4096 random bytes cannot be guessed, so a slow key derivation would only slow the boot.
            Self::Enroll { disk, key_file } => cryptsetup("luksAddKey")
                .args(["--key-file=-", "--pbkdf=pbkdf2", "--pbkdf-force-iterations=1000"])
                .arg(format!("--key-slot={KEY_FILE_SLOT}"))
                .args([&disk.path, key_file]),
            Self::Record { disk, replaces, .. } => {
                let token = |action: &str, id: Option<&u8>| {
                    cryptsetup("token")
                        .args(action.split(' '))
                        .args(id.map(|id| format!("--token-id={id}")))
                        .arg(&disk.path)
                };
                let import =
                    if replaces.is_empty() { "import --json-file=-" } else { "import --json-file=- --token-replace" };
                let surplus = replaces.iter().skip(1).map(|id| token("remove", Some(id)));
                return std::iter::once(token(import, replaces.first())).chain(surplus).collect();
            }
            Self::BackUp(disk) => cryptsetup("luksHeaderBackup")
                .arg(&disk.path)
                .arg("--header-backup-file")
                .arg(backups::draft(&disk.name)),
            Self::Open(openings) => return openings.iter().map(Opening::command).collect(),
            Self::Close(mapper) => return vec![Self::forget(mapper), Self::close(mapper)],
            Self::Rename { from, to } => {
                return vec![Tool::new("dmsetup").args(["rename", from, to]), btrfs("device scan").arg(path(to))];
            }
            Self::MakeFilesystem(mappers) => {
                let (data, metadata) = if mappers.len() == 1 { ("single", "dup") } else { ("raid1", "raid1") };
                Tool::new("mkfs.btrfs")
                    .args(["--force", "-d", data, "-m", metadata, "-O", "block-group-tree"])
                    .args(mappers.iter().map(path))
            }
            Self::Mount(mounting) => Tool::new("mount")
                .args(["-t", "btrfs", "-o", &mounting.options().join(",")])
                .arg(mounting.source())
                .arg(mount),
            Self::Unmount(target) => Tool::new("umount").arg(target),
            Self::ClearTarget(mapper) => Tool::new("wipefs").arg("--all").arg(path(mapper)),
            Self::DiscardStale { disk, data_offset } => Tool::new("dd")
                .args([
                    "if=/dev/zero".into(),
                    format!("of={}", disk.path.display()),
                    format!("bs={}", Superblock::LENGTH),
                ])
                .arg(format!("seek={}", data_offset.saturating_add(Superblock::OFFSET)))
                .args(["count=1", "oflag=seek_bytes", "conv=nocreat,notrunc,fsync"]),
            Self::AddDevice(mapper) => btrfs("device add --force").arg(path(mapper)).arg(mount),
            Self::RemoveDevice(devid) => btrfs("device remove").arg(devid.to_string()).arg(mount),
            // -r spares a failing source, and works from one that is gone.
            Self::Replace { devid, mapper } => {
                btrfs("replace start -B -r -f").arg(devid.to_string()).arg(path(mapper)).arg(mount)
            }
            Self::Grow(devid) => btrfs("filesystem resize").arg(format!("{devid}:max")).arg(mount),
            Self::Mirror => btrfs("balance start -dconvert=raid1,soft -mconvert=raid1,soft").arg(mount),
            Self::Unmirror => btrfs("balance start -f -dconvert=single,soft -mconvert=dup,soft").arg(mount),
            Self::Spread => btrfs("balance start --full-balance").arg(mount),
            Self::Cancel(ExclusiveOp::Balance | ExclusiveOp::BalancePaused) => btrfs("balance cancel").arg(mount),
            Self::Cancel(ExclusiveOp::DeviceReplace) => btrfs("replace cancel").arg(mount),
            Self::Cancel(ExclusiveOp::DeviceRemove) => btrfs("device remove cancel").arg(mount),
            Self::PauseBalance => btrfs("balance pause").arg(mount),
            Self::SaveMembers(_)
            | Self::ForgetAcks { .. }
            | Self::ForgetAllAcks
            | Self::Note(_)
            | Self::Retract(_)
            | Self::Await(_)
            | Self::Cancel(_) => return Vec::new(),
        };
        vec![command]
    }
}
