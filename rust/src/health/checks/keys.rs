//! Keys that do not open every disk.

use strum::IntoEnumIterator;

use crate::health::check::Check;
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::model::keys::KeyKind;
use crate::model::text::list;
use crate::model::{DiskName, KeyRemedy};

pub const CHECK: Check = Check { find, causes: &[] };

fn find(evidence: &Evidence) -> Vec<Finding> {
    // An operation gives its keys to one disk after another.
    if evidence.operation.is_some() {
        return Vec::new();
    }
    let known = KeyKind::iter().filter(|kind| *kind != KeyKind::Unknown);
    known.filter_map(|kind| lack(evidence, kind)).collect()
}

fn lack(evidence: &Evidence, kind: KeyKind) -> Option<Finding> {
    let keys = &evidence.keys;
    // A disk that is out is dealt with first, and a header with no key at all is damage.
    let is_judged = |name: &DiskName| {
        let row = evidence
            .disks_and_spares()
            .find(|row| row.name == name.as_str());
        row.is_some_and(|row| !row.state.is_out()) && !evidence.damaged_key_slots.contains(name)
    };
    let lacking = Vec::from_iter(keys.lacking(kind).into_iter().filter(is_judged));
    // A slot without a label may well hold the passphrase.
    let doubt = if kind == KeyKind::Passphrase {
        "known to be "
    } else {
        ""
    };
    let problem = format!("the pool's {kind} is not {doubt}on {}", list(&lacking));
    let gap = keys.gaps().into_iter().find(|gap| gap.kind == kind);
    let remedy = gap.as_ref().map_or(KeyRemedy::Add(kind, None), Into::into);
    let has_no_passphrase = |name: &DiskName| {
        let mut slots = keys
            .0
            .iter()
            .filter(|(one, _)| one == name)
            .flat_map(|(_, all)| all.iter());
        slots.all(|slot| slot.kind != KeyKind::Passphrase && slot.kind != KeyKind::Unknown)
    };
    let finding = match kind {
        _ if lacking.is_empty() => return None,
        KeyKind::Passphrase if lacking.iter().any(has_no_passphrase) => {
            let problem = format!("there is no passphrase on {}", list(&lacking));
            Finding::critical("no_passphrase", Topic::KeySlots, problem, remedy)
        }
        _ if evidence.needed_keys.contains(&kind) => {
            let names = list(&lacking);
            let problem = format!("there is no {kind} on {names}, so auto_unlock cannot use it");
            Finding::critical("no_unlock_key", Topic::KeySlots, problem, remedy)
        }
        _ if kind == KeyKind::Passphrase || keys.kinds().any(|had| had == kind) => {
            Finding::warning("key_on_some_disks", Topic::KeySlots, problem, remedy)
        }
        _ => return None,
    };
    let rows = evidence.disks_and_spares();
    let rows = rows.filter(|row| lacking.iter().any(|name| name.as_str() == row.name));
    Some(rows.fold(finding, Finding::about))
}
