//! Reading LUKS2 headers. Unlike cryptsetup, this never repairs what it reads.

use std::collections::BTreeMap;
use std::ffi::CStr;
use std::io;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;
use sha2::{Digest, Sha256, Sha384, Sha512};

use crate::model::keys::KeySlots;
use crate::model::{Content, Header, KeyArea, StoredHeader, Token};
use crate::system::binary::field;
use crate::system::block;

const PRIMARY: &[u8] = b"LUKS\xba\xbe\0\x02";
const SECONDARY: &[u8] = b"SKUL\xba\xbe\0\x02";
const BINARY_BYTES: usize = 4096;
const CHECKSUM: usize = 448;
/// Sixteen times what the largest key takes. A forged header could name any length.
const MAX_KEY_AREA_BYTES: usize = 4 << 20;
/// The sizes that a header may have. The second copy starts where the first ends.
const SIZES: [usize; 9] = [
    16 << 10,
    32 << 10,
    64 << 10,
    128 << 10,
    256 << 10,
    512 << 10,
    1 << 20,
    2 << 20,
    4 << 20,
];

/// What is at the start of a disk or a header backup.
pub fn content(path: &Path) -> Content {
    content_of(|offset, length| block::read_at(path, offset as u64, length))
}

/// `None` where there is no header that can be read.
pub fn header(path: &Path) -> Option<Header> {
    match content(path) {
        Content::Luks(header) => Some(header),
        _ => None,
    }
}

pub fn stored(path: &Path) -> StoredHeader {
    StoredHeader {
        path: path.into(),
        // A pipe would never end.
        header: path.is_file().then(|| header(path)).flatten(),
    }
}

/// Whether both copies of the header are whole. One is enough to open the disk.
pub fn has_both_copies(path: &Path) -> bool {
    let without = |hidden: fn(usize) -> bool| {
        content_of(|offset, length| {
            if hidden(offset) {
                Ok(Vec::new())
            } else {
                block::read_at(path, offset as u64, length)
            }
        })
    };
    [without(|offset| offset == 0), without(|offset| offset > 0)]
        .iter()
        .all(|copy| matches!(copy, Content::Luks(_)))
}

/// How the key slots of a header differ from those of an earlier copy of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyChange {
    /// Every earlier key is still there.
    None,
    /// A key was removed or changed.
    KeyRemoved,
    /// A slot is described just as before, and yet holds other bytes. One of the two is damaged.
    SlotDiffers,
}

/// No key is needed: cryptsetup never rewrites a slot's bytes without giving it a new salt.
pub fn compare_keys(earlier: &Path, later: &Path) -> io::Result<KeyChange> {
    let (Content::Luks(old), Content::Luks(new)) = (content(earlier), content(later)) else {
        return Err(io::Error::other("one of them holds no LUKS2 header"));
    };
    let mut change = KeyChange::None;
    for area in &old.key_areas {
        let read = |path| {
            let mut bytes = block::read_at(path, area.offset, area.length.next_multiple_of(4096))?;
            bytes.truncate(area.length);
            io::Result::Ok(bytes)
        };
        if !new.key_areas.contains(area) {
            change = KeyChange::KeyRemoved;
        } else if read(earlier)? != read(later)? {
            return Ok(KeyChange::SlotDiffers);
        }
    }
    Ok(change)
}

fn key_area(slot: &Value) -> Option<KeyArea> {
    let number = |pointer| usize::try_from(slot.pointer(pointer)?.as_u64()?).ok();
    let length = number("/key_size")?.checked_mul(number("/af/stripes")?)?;
    Some(KeyArea {
        offset: slot.pointer("/area/offset")?.as_str()?.parse().ok()?,
        length: Some(length).filter(|length| *length <= MAX_KEY_AREA_BYTES)?,
        salt: slot.pointer("/kdf/salt")?.as_str()?.into(),
    })
}

fn content_of(read: impl Fn(usize, usize) -> io::Result<Vec<u8>>) -> Content {
    let copy = |offset: usize, magic: &[u8]| {
        let binary = read(offset, BINARY_BYTES)?;
        if !binary.starts_with(magic) {
            return Ok((Content::Other, 0));
        }
        let size = field(&binary, 8)
            .map(|size| u64::from_be_bytes(size) as usize)
            .filter(|size| SIZES.contains(size));
        let Some(size) = size else {
            return Ok((Content::Damaged, 0));
        };
        io::Result::Ok((
            parse(read(offset, size)?).map_or(Content::Damaged, Content::Luks),
            size,
        ))
    };
    let copy = |offset, magic| {
        copy(offset, magic).unwrap_or_else(|error| (Content::Unreadable(error.to_string()), 0))
    };
    match copy(0, PRIMARY) {
        // A change that was cut short leaves the copies different, and the later one counts.
        (Content::Luks(first), size) => match copy(size, SECONDARY) {
            (Content::Luks(second), _) if second.sequence > first.sequence => Content::Luks(second),
            _ => Content::Luks(first),
        },
        // Each read of a failing disk can take half a minute, so only the usual place is tried.
        (Content::Unreadable(cause), _) => match copy(SIZES[0], SECONDARY) {
            (Content::Luks(second), _) => Content::Luks(second),
            _ => Content::Unreadable(cause),
        },
        (first, _) => {
            let mut seconds = SIZES.into_iter().map(|offset| copy(offset, SECONDARY).0);
            seconds
                .find(|second| matches!(second, Content::Luks(_) | Content::Damaged))
                .unwrap_or(first)
        }
    }
}

#[derive(Deserialize)]
struct Metadata {
    keyslots: BTreeMap<u8, Value>,
    segments: BTreeMap<u8, Value>,
    tokens: BTreeMap<u8, Value>,
    digests: BTreeMap<u8, Value>,
}

fn parse(mut copy: Vec<u8>) -> Option<Header> {
    let stored: [u8; 64] = field(&copy, CHECKSUM)?;
    copy.get_mut(CHECKSUM..CHECKSUM + stored.len())?.fill(0);
    let text = |offset| {
        Some(
            CStr::from_bytes_until_nul(copy.get(offset..)?)
                .ok()?
                .to_string_lossy(),
        )
    };
    let whole = match text(72)?.as_ref() {
        "sha256" => stored.starts_with(&Sha256::digest(&copy)),
        "sha384" => stored.starts_with(&Sha384::digest(&copy)),
        "sha512" => stored.starts_with(&Sha512::digest(&copy)),
        // A hash that braid does not know is left for cryptsetup to check.
        other => other.starts_with(|c: char| c.is_ascii_alphabetic()),
    };
    let metadata: Metadata = serde_json::from_str(&text(BINARY_BYTES).filter(|_| whole)?).ok()?;
    let uuid = text(168)?.parse().ok()?;
    let sections = [&metadata.keyslots, &metadata.tokens, &metadata.digests];
    Some(Header {
        uuid,
        label: text(24)?.chars().take(48).collect(),
        sequence: u64::from_be_bytes(field(&copy, 16)?),
        subsystem: text(208)?.chars().take(48).collect(),
        data_offset: metadata
            .segments
            .values()
            .next()?
            .get("offset")?
            .as_str()?
            .parse()
            .ok()?,
        key_slots: KeySlots::read(uuid, &text(208)?, sections),
        key_areas: metadata.keyslots.values().filter_map(key_area).collect(),
        token: Token::find(&metadata.tokens),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    /// Both copies, from a disk of a pool of two.
    const CAPTURED: &[u8] = include_bytes!("../captured/luks2.header");
    const COPY: usize = SIZES[0];

    fn read(disk: &[u8]) -> Content {
        content_of(|offset, length| {
            Ok(disk
                .get(offset..disk.len().min(offset + length))
                .unwrap_or_default()
                .into())
        })
    }

    fn metadata() -> &'static str {
        CStr::from_bytes_until_nul(&CAPTURED[BINARY_BYTES..])
            .unwrap()
            .to_str()
            .unwrap()
    }

    #[test]
    fn a_real_header_is_read() {
        let Content::Luks(header) = read(CAPTURED) else {
            panic!()
        };
        assert_eq!(
            (header.label.as_str(), header.data_offset),
            ("braid-a", 16 << 20)
        );
        let slots = header.key_slots.iter();
        let slots = slots.map(|slot| (slot.id.number, slot.kind.word(), slot.is_bound));
        assert_eq!(slots.collect::<Vec<_>>(), [(0, "passphrase", true)]);
        let areas = header
            .key_areas
            .iter()
            .map(|area| (area.offset, area.length));
        assert_eq!(areas.collect::<Vec<_>>(), [(32768, 256_000)]);
        assert_eq!(
            header.token.record().unwrap().members[&header.uuid].as_str(),
            "a"
        );
    }

    proptest! {
        #![proptest_config(crate::model::seeded(128))]

        #[test]
        fn one_flipped_copy_changes_nothing_and_two_are_never_believed(first in 0..COPY, second in 0..COPY, bit in 0..8u8) {
            let flipped = |places: &[usize]| {
                let mut disk = CAPTURED.to_vec();
                places.iter().for_each(|place| disk[*place] ^= 1 << bit);
                read(&disk)
            };
            prop_assert_eq!(flipped(&[first]), read(CAPTURED));
            prop_assert_eq!(flipped(&[COPY + second]), read(CAPTURED));
            let both = flipped(&[first, COPY + second]);
            prop_assert!(!matches!(both, Content::Luks(_)) || both == read(CAPTURED));
        }

        #[test]
        fn forged_metadata_is_damage_or_the_same_disk(forged in damage::json(metadata())) {
            let mut disk = [&CAPTURED[..BINARY_BYTES], &forged].concat();
            disk.resize(COPY, 0);
            disk[CHECKSUM..CHECKSUM + 64].fill(0);
            let checksum = Sha256::digest(&disk);
            disk[CHECKSUM..CHECKSUM + 32].copy_from_slice(&checksum);
            match (read(&disk), read(CAPTURED)) {
                (Content::Luks(found), Content::Luks(real)) => prop_assert_eq!(found.uuid, real.uuid),
                (found, _) => prop_assert_eq!(found, Content::Damaged),
            }
        }
    }
}
