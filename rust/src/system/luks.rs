//! Reading LUKS2 headers. Unlike cryptsetup, this never repairs what it reads.

use std::collections::BTreeMap;
use std::ffi::CStr;
use std::io;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;
use sha2::{Digest, Sha256, Sha384, Sha512};

use super::binary::field;
use super::block;
use crate::model::{Content, Header, Token};

const PRIMARY: &[u8] = b"LUKS\xba\xbe\0\x02";
const SECONDARY: &[u8] = b"SKUL\xba\xbe\0\x02";
const BINARY_BYTES: usize = 4096;
const CHECKSUM: usize = 448;
/// The sizes that a header may have. The second copy starts where the first ends.
const SIZES: [usize; 9] = [16 << 10, 32 << 10, 64 << 10, 128 << 10, 256 << 10, 512 << 10, 1 << 20, 2 << 20, 4 << 20];

/// What is at the start of a disk or a header backup.
pub fn content(path: &Path) -> Content {
    content_of(|offset, length| block::read_at(path, offset as u64, length))
}

/// Whether both copies of the header are whole. One is enough to open the disk.
pub fn has_both_copies(path: &Path) -> bool {
    let without = |hidden: fn(usize) -> bool| {
        content_of(
            |offset, length| if hidden(offset) { Ok(Vec::new()) } else { block::read_at(path, offset as u64, length) },
        )
    };
    [without(|offset| offset == 0), without(|offset| offset > 0)].iter().all(|copy| matches!(copy, Content::Luks(_)))
}

fn content_of(read: impl Fn(usize, usize) -> io::Result<Vec<u8>>) -> Content {
    let copy = |offset: usize, magic: &[u8]| {
        let binary = read(offset, BINARY_BYTES)?;
        if !binary.starts_with(magic) {
            return Ok((Content::Other, 0));
        }
        let size = field(&binary, 8).map(|size| u64::from_be_bytes(size) as usize).filter(|size| SIZES.contains(size));
        let Some(size) = size else { return Ok((Content::Damaged, 0)) };
        io::Result::Ok((parse(read(offset, size)?).map_or(Content::Damaged, Content::Luks), size))
    };
    let copy = |offset, magic| copy(offset, magic).unwrap_or_else(|error| (Content::Unreadable(error.to_string()), 0));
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
            seconds.find(|second| matches!(second, Content::Luks(_) | Content::Damaged)).unwrap_or(first)
        }
    }
}

#[derive(Deserialize)]
struct Metadata {
    keyslots: BTreeMap<u8, Value>,
    segments: BTreeMap<u8, Value>,
    tokens: BTreeMap<u8, Value>,
}

fn parse(mut copy: Vec<u8>) -> Option<Header> {
    let stored: [u8; 64] = field(&copy, CHECKSUM)?;
    copy.get_mut(CHECKSUM..CHECKSUM + stored.len())?.fill(0);
    let text = |offset| Some(CStr::from_bytes_until_nul(copy.get(offset..)?).ok()?.to_string_lossy());
    let whole = match text(72)?.as_ref() {
        "sha256" => stored.starts_with(&Sha256::digest(&copy)),
        "sha384" => stored.starts_with(&Sha384::digest(&copy)),
        "sha512" => stored.starts_with(&Sha512::digest(&copy)),
        // A hash that braid does not know is left for cryptsetup to check.
        other => other.starts_with(|c: char| c.is_ascii_alphabetic()),
    };
    let metadata: Metadata = serde_json::from_str(&text(BINARY_BYTES).filter(|_| whole)?).ok()?;
    let memory = |slot: &Value| slot.pointer("/kdf/memory").and_then(Value::as_u64).unwrap_or(0).saturating_mul(1024);
    Some(Header {
        uuid: text(168)?.parse().ok()?,
        label: text(24)?.chars().take(48).collect(),
        sequence: u64::from_be_bytes(field(&copy, 16)?),
        data_offset: metadata.segments.values().next()?.get("offset")?.as_str()?.parse().ok()?,
        key_slots: metadata.keyslots.iter().map(|(number, slot)| (*number, memory(slot))).collect(),
        token: Token::find(&metadata.tokens),
    })
}
