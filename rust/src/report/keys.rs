//! `key list`, and the keys in `status --json`.

use serde_json::{Value, json};

use super::layout::table;
use crate::model::keys::{KeyKind, KeySlot, PoolKeys, SealedTo};
use crate::model::text::{date, list, printable};
use crate::model::{DiskName, Facts, KeyRemedy, Remedy};

/// Each kind of key that some member has, with the members that lack it.
pub fn kinds(keys: &PoolKeys) -> Value {
    let kind = |kind| json!({"kind": kind, "lacking_on": keys.lacking(kind)});
    keys.kinds().map(kind).collect()
}

/// `keys` has the backup's slots for a member whose header could not be read.
pub fn json(facts: &Facts, keys: &PoolKeys) -> Value {
    let members = facts.membership.members_and_spares().into_iter();
    let disks = members.map(|(uuid, member)| {
        let slots = slots_of(keys, &member.name);
        let source = match facts.header(uuid) {
            Some(_) => Some("disk"),
            None => slots.as_ref().map(|_| "backup"),
        };
        json!({
            "name": member.name,
            "luks_uuid": uuid,
            "read_from": source,
            "keys": Vec::from_iter(slots.into_iter().flatten().map(slot)),
        })
    });
    let differences = keys.gaps().into_iter().map(|gap| {
        let next = Remedy::from(KeyRemedy::from(&gap)).to_string();
        json!({"kind": gap.kind, "lacking_on": gap.lacking, "next": next})
    });
    json!({"disks": Vec::from_iter(disks), "differences": Vec::from_iter(differences)})
}

fn slots_of<'a>(keys: &'a PoolKeys, name: &DiskName) -> Option<std::slice::Iter<'a, KeySlot>> {
    let (_, slots) = keys.0.iter().find(|(one, _)| one == name)?;
    Some(slots.iter())
}

fn slot(slot: &KeySlot) -> Value {
    let (pcrs, url) = match slot.seal().map(|seal| &seal.to) {
        Some(SealedTo::Tpm2(pcrs)) => (Some(pcrs), None),
        Some(SealedTo::Tang(url)) => (None, Some(url)),
        None => (None, None),
    };
    json!({
        "slot": slot.id.number,
        "kind": slot.kind,
        "added_at": slot.label.as_ref().map(|label| label.added_at),
        "pcrs": pcrs,
        "url": url,
    })
}

pub fn text(facts: &Facts, keys: &PoolKeys) -> String {
    let mut rows = vec![["DISK", "SLOT", "KIND", "DETAILS"].map(String::from).into()];
    let mut notes = Vec::new();
    for (uuid, member) in facts.membership.members_and_spares() {
        let slots = slots_of(keys, &member.name);
        notes.extend(match (facts.header(uuid), &slots) {
            (Some(_), _) => None,
            (None, Some(_)) => Some(format!(
                "{} is away: these are its backup's keys.",
                member.name
            )),
            (None, None) => Some(format!("{} is away, and has no backup.", member.name)),
        });
        for slot in slots.into_iter().flatten() {
            let (name, number) = (member.name.to_string(), slot.id.number.to_string());
            rows.push(vec![
                name,
                number,
                slot.kind.word().into(),
                printable(&details(slot)),
            ]);
        }
    }
    let gaps = keys.gaps();
    for gap in &gaps {
        notes.push(format!(
            "! {gap}\n  -> {}",
            Remedy::from(KeyRemedy::from(gap))
        ));
    }
    let with_unknown = keys.0.iter().filter(|(_, all)| all.has(KeyKind::Unknown));
    let with_unknown = list(with_unknown.map(|(name, _)| name));
    if !with_unknown.is_empty() {
        notes.push(format!(
            "braid cannot account for a key of {with_unknown}, and leaves it alone. `braid key \
             remove unknown` removes it."
        ));
    } else if gaps.is_empty() {
        notes.push("The disks have the same kinds of key.".into());
    }
    notes.push("This is what the headers say. `braid key verify` tries a key.".into());
    format!("{}\n\n{}", table(rows).join("\n"), notes.join("\n"))
}

fn details(slot: &KeySlot) -> String {
    match (&slot.label, slot.seal()) {
        (Some(label), Some(seal)) => format!("sealed to {}, on {}", seal.to, date(label.added_at)),
        (Some(label), None) => format!("added on {}", date(label.added_at)),
        _ if !slot.is_bound => "does not open the data".into(),
        _ if slot.may_be_key_file => "if it is a key file, `braid enroll DIR` labels it".into(),
        _ if slot.kind == KeyKind::Unknown => String::new(),
        _ => "has no label, and is where braid puts that".into(),
    }
}
