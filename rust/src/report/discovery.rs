//! What `braid discover` has found.

use serde_json::{Value, json};

use crate::model::{Facts, LuksUuid, Member, Membership, Refusal};
use crate::plan::discover::Adoption;

/// A line for each member, and then for each spare.
pub fn lines(facts: &Facts, found: &Membership) -> Vec<String> {
    let line = |role: &str, (uuid, member): (LuksUuid, &Member)| {
        let place = facts
            .disk(uuid)
            .map_or("not attached".into(), |disk| disk.hardware.to_string());
        format!("{}  {uuid}  {role}{place}", member.name)
    };
    let members = found.by_name().into_iter().map(|it| line("", it));
    let spares = found.spares().into_iter().map(|it| line("a spare, ", it));
    members.chain(spares).collect()
}

/// `is_written` says that `adoption` has been carried out.
pub fn json(
    facts: &Facts,
    found: &Membership,
    adoption: Result<&Adoption, &Refusal>,
    is_written: bool,
) -> Value {
    let disk = |(uuid, member): (LuksUuid, &Member)| {
        let disk = facts.disk(uuid);
        let hardware = disk.map_or(&member.hardware, |disk| &disk.hardware);
        json!({
            "name": member.name,
            "luks_uuid": uuid,
            "attached": disk.is_some(),
            "by_id": Some(hardware.by_id.to_string_lossy()).filter(|path| !path.is_empty()),
            "path": disk.map(|disk| disk.path.to_string_lossy()),
            "model": hardware.model,
            "serial": hardware.serial,
            "size_bytes": disk.map(|disk| disk.size),
        })
    };
    json!({
        "disks": Vec::from_iter(found.by_name().into_iter().map(disk)),
        "spares": Vec::from_iter(found.spares().into_iter().map(disk)),
        "listed": is_written || adoption.is_ok_and(|adoption| adoption.is_listed),
        "written": is_written,
        "refusal": adoption.err().map(|refusal| json!({
            "problem": refusal.problem,
            "next": refusal.remedy.to_string(),
        })),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::{mounted, pull};

    #[test]
    fn a_refusal_still_lists_the_members_and_says_which_are_attached() {
        let mut facts = mounted(2);
        pull(&mut facts, 2);
        let refusal = Refusal::by_hand("one is away", "plug it in.");
        let found = json(&facts, &facts.membership, Err(&refusal), false);
        let of_each = |key: &str| json!([found["disks"][0][key], found["disks"][1][key]]);
        assert_eq!(of_each("name"), json!(["ironwolf", "toshiba"]));
        assert_eq!(of_each("attached"), json!([false, true]));
        assert!(found["disks"][0]["path"].is_null());
        assert_eq!(found["listed"], false);
        assert_eq!(found["refusal"]["problem"], "one is away");
    }
}
