//! A close look at a disk before it is formatted: who uses it, and what is on it.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::libc;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::{dm_uuid, holders, node_of, read_at, sysfs, udev};
use crate::model::DiskInspection;
use crate::model::capacity::{LUKS_HEADER_BYTES, MIB};
use crate::model::json;
use crate::model::text::{bytes, printable};
use crate::system::btrfs;
use crate::system::files::read_optional;
use crate::system::mounting::mounts;
use crate::system::process::tool::Tool;
use crate::system::sysfs::Directory;

pub fn inspect(path: &Path) -> Result<DiskInspection> {
    let sample = read_at(path, LUKS_HEADER_BYTES + 8 * MIB, 64 << 10);
    let sample = sample.with_context(|| format!("cannot read {}", path.display()))?;
    let fingerprint = Sha256::digest(sample)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    let (uses, found) = (uses(path)?, signatures(path)?);
    let signatures = found.keys().cloned().collect();
    let signature_uuids = found
        .into_iter()
        .filter_map(|(signature, uuid)| Some((signature, uuid?)))
        .collect();
    Ok(DiskInspection {
        uses,
        signatures,
        partitions: describe_partitions(path)?,
        signature_uuids,
        fingerprint,
    })
}

fn partitions(device: &Directory) -> Result<Vec<String>> {
    let mut names = device.names_in(".")?;
    names.retain(|name| device.has(&format!("{name}/partition")));
    Ok(names)
}

fn describe_partitions(path: &Path) -> Result<Vec<String>> {
    let device = sysfs(&node_of(path)?)?;
    // udev takes partitions away for a moment whenever it reads the table again.
    let describe = |name: &String| {
        let attribute = |file| device.attribute(&format!("{name}/{file}")).ok();
        let size = bytes(attribute("size")?.parse::<u64>().ok()?.saturating_mul(512));
        let content = udev::Entry::of(&attribute("dev")?).content();
        let content = content.map(|it| format!(" with {it}")).unwrap_or_default();
        Some(printable(&format!(
            "partition {} of {size}{content}",
            attribute("partition")?
        )))
    };
    Ok(partitions(&device)?.iter().filter_map(describe).collect())
}

/// The uses that the kernel lists.
pub(super) fn claims(path: &Path) -> Result<Vec<String>> {
    let disk = node_of(path)?;
    let mut uses = uses_of(&disk)?;
    let device = sysfs(&disk)?;
    for part in &partitions(&device)? {
        uses.extend(
            uses_of(part)?
                .iter()
                .map(|usage| format!("has a partition in use: /dev/{part} {usage}")),
        );
    }
    if device.attribute("ro")? == "1" {
        uses.push("is read-only".into());
    }
    Ok(uses)
}

fn uses(path: &Path) -> Result<Vec<String>> {
    let mut uses = claims(path)?;
    // The kernel's own answer covers what its lists cannot: another mount namespace, ZFS, a
    // virtual machine.
    let exclusive = File::options()
        .read(true)
        .custom_flags(libc::O_EXCL)
        .open(path);
    if uses.is_empty() && exclusive.is_err_and(|error| error.raw_os_error() == Some(libc::EBUSY)) {
        uses.push("is held open by another program or filesystem".into());
    }
    Ok(uses)
}

fn uses_of(node: &str) -> Result<Vec<String>> {
    let is_this =
        |source: &Path| source.is_absolute() && node_of(source).is_ok_and(|found| found == node);
    let device = sysfs(node)?;
    let number = device.attribute("dev")?;
    let mounted = mounts::all()?
        .into_iter()
        .filter(|mount| mount.device == number || is_this(&mount.source));
    let mut uses: Vec<_> = mounted
        .map(|mount| format!("is mounted at {}", mount.target.display()))
        .collect();

    let swaps = read_optional(Path::new("/proc/swaps"))?.unwrap_or_default();
    let mut areas = swaps
        .split(|&byte| byte == b'\n')
        .filter_map(|line| line.split(u8::is_ascii_whitespace).next());
    if areas.any(|area| is_this(&mounts::unescape(area))) {
        uses.push("is in use as swap".into());
    }
    if uses.is_empty() && btrfs::holds_device(node)? {
        uses.push("is part of a mounted btrfs filesystem".into());
    }
    let mapping = |holder| {
        sysfs(holder).and_then(|holder| Ok((holder.attribute("dm/name")?, dm_uuid(&holder))))
    };
    uses.extend(holders(&device).iter().map(|holder| match mapping(holder) {
        Ok((name, uuid)) if uuid.starts_with("LVM-") => format!("is held by LVM ({name})"),
        Ok((name, _)) => format!("is held by the mapper {name}"),
        Err(_) if holder.starts_with("md") => format!("is held by the md array /dev/{holder}"),
        Err(_) => format!("is held by /dev/{holder}"),
    }));
    Ok(uses.iter().map(|usage| printable(usage)).collect())
}

/// Each signature, described, with its UUID.
fn signatures(path: &Path) -> Result<BTreeMap<String, Option<String>>> {
    describe_signatures(&wipefs(path).run()?)
}

pub(super) fn signatures_within(path: &Path, patience: Duration) -> Result<Vec<String>> {
    let listing = wipefs(path).with_deadline(patience).run()?;
    Ok(describe_signatures(&listing)?.into_keys().collect())
}

fn wipefs(path: &Path) -> Tool {
    Tool::new("wipefs")
        .args(["--json", "--output=TYPE,UUID,LABEL,USAGE"])
        .arg(path)
}

fn describe_signatures(listing: &[u8]) -> Result<BTreeMap<String, Option<String>>> {
    #[derive(Deserialize)]
    struct Listing {
        signatures: Vec<Signature>,
    }
    #[derive(Deserialize)]
    struct Signature {
        r#type: String,
        uuid: Option<String>,
        label: Option<String>,
        usage: Option<String>,
    }
    if listing.trim_ascii().is_empty() {
        return Ok(BTreeMap::new());
    }
    // A label is whatever bytes the disk holds.
    let listing: Listing = json::parse(String::from_utf8_lossy(listing).as_bytes())
        .context("cannot understand wipefs")?;
    let describe = |found: Signature| {
        let kind = if found.usage.as_deref() == Some("partition-table") {
            "partition table"
        } else {
            "signature"
        };
        let label = found
            .label
            .map(|label| format!(", label '{label}'"))
            .unwrap_or_default();
        let uuid = found
            .uuid
            .as_ref()
            .map(|uuid| format!(", UUID {uuid}"))
            .unwrap_or_default();
        (
            printable(&format!("{} {kind}{label}{uuid}", found.r#type)),
            found.uuid,
        )
    };
    Ok(listing.signatures.into_iter().map(describe).collect())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_damaged_listing_loses_no_signature_and_is_printable(
            listing in damage::values(r#"{"signatures": [{"type": "ext4", "uuid": "1", "label": "a", "usage": "filesystem"}]}"#),
        ) {
            if let Ok(found) = describe_signatures(listing.to_string().as_bytes()) {
                prop_assert_eq!(found.is_empty(), listing.pointer("/signatures/0").is_none());
                prop_assert!(found.keys().all(|it| *it == printable(it)));
            }
        }
    }
}
