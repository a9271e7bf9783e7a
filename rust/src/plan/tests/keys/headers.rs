//! Where a header may be restored to.

use super::{Nas, header};
use crate::model::examples::{hardware, lock, name, new_disk, uuid};
use crate::model::keys::examples::Keyslots;
use crate::model::{Content, Disk, Facts, Formatting, Intent, Refusal, StoredHeader};
use crate::plan::headers::{self, Restoration, RestoreRequest};

fn restore(
    facts: &Facts,
    number: u64,
    unfinished: Option<&Intent>,
) -> Result<Restoration, Refusal> {
    let from = StoredHeader {
        path: "/backup".into(),
        header: Some(header(number, &Keyslots::formatted())),
    };
    let request = RestoreRequest {
        name: &name(number),
        from: &from,
        own_backup: None,
        disk: None,
        unfinished,
    };
    headers::restore(facts, &request)
}

#[test]
fn only_a_header_with_the_same_data_key_spares_the_look_at_the_data() {
    let mut facts = Nas::new(2).facts();
    assert!(restore(&facts, 1, None).unwrap().is_known_to_fit);
    let Content::Luks(reencrypted) = &mut facts.disks[0].content else {
        panic!()
    };
    reencrypted.key_slots.data_key_digest = Some("other".into());
    assert!(!restore(&facts, 1, None).unwrap().is_known_to_fit);
    facts.disks[0].content = Content::Other;
    assert!(!restore(&facts, 1, None).unwrap().is_known_to_fit);
}

#[test]
fn no_other_member_is_overwritten_and_no_copy_is_guessed_at() {
    let mut facts = Nas::new(2).facts();
    lock(&mut facts);
    let (mut swapped, mut cloned) = (facts.clone(), facts);
    swapped.disks.remove(0);
    swapped.disks[0].hardware = hardware(1);
    cloned.disks[1].content = cloned.disks[0].content.clone();
    for (facts, cause) in [(swapped, "is ironwolf, not toshiba"), (cloned, "two disks")] {
        assert!(
            restore(&facts, 1, None)
                .err()
                .unwrap()
                .problem
                .contains(cause)
        );
    }
}

#[test]
fn a_disk_that_was_joining_has_a_name_too() {
    let mut facts = Nas::new(2).facts();
    facts.disks.push(Disk {
        path: "/dev/sdz".into(),
        hardware: hardware(3),
        size: 1,
        content: Content::Damaged,
    });
    let intent = Intent::Add {
        disks: vec![new_disk(3)],
        formatting: Formatting::default(),
        already_missing: Vec::new(),
    };
    assert!(restore(&facts, 3, None).is_err());
    let restoration = restore(&facts, 3, Some(&intent)).unwrap();
    assert_eq!(
        (restoration.backup.uuid, restoration.target),
        (uuid(3), facts.disks[2].clone())
    );
}
