//! What a header's slots are taken to hold.

use proptest::prelude::*;

use super::KeyKind::{KeyFile, Passphrase, Recovery, Tang, Unknown};
use super::examples::Keyslots;
use super::*;
use crate::model::damage;
use crate::model::examples::{THEN, name, uuid};

/// Stored on users' disks: these must be read in every later release.
const PLAIN: &str = r#"{"type": "braid-key", "keyslots": ["2"],
    "braid": {"version": 1, "kind": "recovery", "added_at": "2023-11-14T22:13:20Z"}}"#;
const SEALED: &str = r#"{"type": "clevis", "keyslots": ["2"],
    "braid": {"version": 1, "kind": "tang", "added_at": "2023-11-14T22:13:20Z"},
    "jwe": {"protected": "eyJjbGV2aXMiOnsicGluIjoidGFuZyIsInRhbmciOnsidXJsIjoiaHR0cDovL3QifX19",
        "encrypted_key": "", "iv": "AAAA", "ciphertext": "AAAA", "tag": "AAAA"}}"#;

fn kinds(header: &Keyslots) -> Vec<KeyKind> {
    Vec::from_iter(header.read(uuid(1)).iter().map(|slot| slot.kind))
}

fn with_slot_2(tokens: &[&str]) -> Keyslots {
    let mut header = Keyslots::formatted();
    header.add(2, "other", true);
    tokens.iter().for_each(|token| header.import(token));
    header
}

#[test]
fn version_1_of_each_label_is_read_and_is_what_braid_writes() {
    for (stored, kind) in [(PLAIN, Recovery), (SEALED, Tang)] {
        let slots = with_slot_2(&[stored]).read(uuid(1));
        let label = slots.of(kind).next().unwrap().label.clone().unwrap();
        let parse = |text: &str| text.parse::<serde_json::Value>().unwrap();
        assert_eq!(parse(&label.to_token(2)), parse(stored));
    }
}

#[test]
fn a_label_that_is_not_plainly_braids_accounts_for_nothing() {
    let by_clevis = SEALED.replace(r#""braid""#, r#""other""#);
    for tokens in [
        &[PLAIN, PLAIN][..],
        &[&PLAIN.replace(r#""version": 1"#, r#""version": 2"#)],
        &[&PLAIN.replace("recovery", "tang")],
        &[&SEALED.replace(r#""kind": "tang""#, r#""kind": "tpm2""#)],
        &[&PLAIN.replace(r#"["2"]"#, r#"["2", "5"]"#)],
        &[&by_clevis],
    ] {
        assert_eq!(
            kinds(&with_slot_2(tokens)),
            [Passphrase, Unknown],
            "{tokens:?}"
        );
    }
    let mut unbound = with_slot_2(&[PLAIN]);
    unbound.unbound.push(2);
    assert_eq!(kinds(&unbound), [Passphrase, Unknown]);
}

#[test]
fn slot_1_is_a_key_file_only_as_an_earlier_release_made_it() {
    for (is_earlier, is_cheap, expected, may_be) in [
        (true, true, KeyFile, true),
        (true, false, Unknown, true),
        (false, true, Unknown, false),
    ] {
        let mut header = Keyslots::formatted();
        header.is_of_an_earlier_release = is_earlier;
        header.add(1, "stick", is_cheap);
        assert_eq!(kinds(&header), [Passphrase, expected]);
        assert_eq!(header.read(uuid(1)).slots[1].is_likely(KeyFile), may_be);
    }
}

#[test]
fn a_label_does_not_pass_to_the_next_key_in_its_slot() {
    let mut header = with_slot_2(&[PLAIN]);
    header.kill(2);
    header.add(2, "another", true);
    assert_eq!(kinds(&header), [Passphrase, Unknown]);
    assert_eq!(header.read(uuid(1)).unused_labels, [0]);
}

#[test]
fn a_disk_with_an_earlier_key_of_the_same_kind_lacks_the_pools() {
    let later = PLAIN.replace("2023", "2024");
    let headers = [
        with_slot_2(&[&later]),
        with_slot_2(&[PLAIN]),
        Keyslots::formatted(),
    ];
    let read = (1..)
        .zip(headers)
        .map(|(n, it)| (name(n), it.read(uuid(n))));
    let keys = PoolKeys(read.collect());
    assert_eq!(
        keys.to_string(),
        "passphrase, recovery key (not on ironwolf and red)"
    );
    assert!(keys.newest(Recovery).unwrap().added_at > THEN);
}

proptest! {
    #![proptest_config(crate::model::seeded(256))]

    #[test]
    fn a_damaged_label_leaves_its_slot_unknown_or_sealed(token in damage::values(SEALED)) {
        let mut header = with_slot_2(&[]);
        header.tokens.insert(0, token);
        let slot = header.read(uuid(1)).slots.pop().unwrap();
        prop_assert!(slot.kind == Unknown || (slot.kind == Tang && slot.seal().is_some()));
    }
}
