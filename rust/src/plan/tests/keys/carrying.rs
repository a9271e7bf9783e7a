//! The pool's keys on a disk that joins.

use super::Nas;
use crate::model::examples::{name, new_disk, uuid};
use crate::model::keys::{KeyGoal, KeyKind, SealedTo, Sealer};
use crate::model::{Formatting, Intent};
use crate::plan::AttachedDisk;
use crate::plan::keys::carry;

#[test]
fn a_sealed_key_is_carried_only_if_it_opens_the_pool_and_the_rest_is_named() {
    let (to, thumbprint) = (SealedTo::default(), None);
    let (mut nas, seal) = (Nas::new(2), KeyGoal::Seal(Sealer { to, thumbprint }));
    nas.change(&KeyGoal::AddRecoveryKey, "old", "paper")
        .unwrap();
    nas.change(&seal, "old", "sealed").unwrap();
    let intent = Intent::Add {
        disks: vec![new_disk(3)],
        formatting: Formatting::default(),
        already_missing: Vec::new(),
    };
    let disk = AttachedDisk {
        name: name(3),
        uuid: uuid(3),
        path: "/dev/sdz".into(),
    };
    for (unsealed, steps, lacking) in [
        (
            "sealed",
            &["put the TPM2 key into slot 2 of red"][..],
            &[KeyKind::Recovery][..],
        ),
        ("forged", &[], &[KeyKind::Recovery, KeyKind::Tpm2]),
    ] {
        nas.change = None;
        nas.give(&seal, "old", unsealed);
        let facts = nas.facts();
        let planned = carry::steps(&facts, &disk, false).unwrap();
        assert_eq!(
            Vec::from_iter(planned.iter().map(ToString::to_string)),
            steps
        );
        let warnings = carry::warnings(&facts, &intent);
        assert_eq!(warnings.len(), lacking.len(), "{warnings:?}");
        for (warning, kind) in warnings.iter().zip(lacking) {
            assert!(warning.starts_with(&format!("red will not have the pool's {kind}")));
        }
    }
}

#[test]
fn a_new_disk_gets_the_label_of_a_passphrase_that_has_one() {
    let (mut nas, path) = (Nas::new(2), "/dev/sdz".into());
    let (name, uuid) = (name(3), uuid(3));
    let disk = AttachedDisk { name, uuid, path };
    assert_eq!(carry::label_passphrase(&nas.facts(), &disk), None);
    nas.change(&KeyGoal::ChangePassphrase, "old", "new")
        .unwrap();
    assert!(carry::label_passphrase(&nas.facts(), &disk).is_some());
}
