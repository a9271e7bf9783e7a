//! What only the LUKS headers can tell: their tokens, labels, copies, backups and key slots.

use crate::health::check::Check;
use crate::health::disk_rows::DiskRow;
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::model::text::list;
use crate::model::{
    Command, Header, KEY_FILE_SLOT, KeyRemedy, PASSPHRASE_SLOT, RecordRemedy, Remedy, Token,
};

pub const CHECK: Check = Check { find, causes: &[] };

fn find(evidence: &Evidence) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (disk, header) in evidence.member_headers() {
        let found = [
            token_or_label(disk, header),
            copies(evidence, disk, header),
            backup(evidence, disk, header),
            passphrase(disk, header),
        ];
        findings.extend(
            found
                .into_iter()
                .flatten()
                .map(|finding| finding.about(disk)),
        );
    }
    findings.extend(key_file(evidence));
    findings
}

fn token_or_label(disk: &DiskRow, header: &Header) -> Option<Finding> {
    let name = &disk.name;
    match &header.token {
        Token::Invalid { cause, .. } => {
            let problem = format!("braid's record in the header of {name} is not valid: {cause}");
            let remedy = Remedy::Run(Command::Unlock, "writes it again, or says how to");
            Some(Finding::warning(
                "invalid_token",
                Topic::Headers,
                problem,
                remedy,
            ))
        }
        Token::Newer { version } => {
            let problem = format!(
                "a newer braid wrote the record in the header of {name}, in version {version}"
            );
            Some(Finding::critical(
                "newer_token",
                Topic::Headers,
                problem,
                RecordRemedy::Upgrade,
            ))
        }
        _ if header.name().is_none_or(|label| label.as_str() != name) => {
            let problem = format!(
                "{name} has the LUKS label '{}', so `braid discover` would not know its name",
                header.label
            );
            let command = Command::stock_on(
                &format!("cryptsetup config --label braid-{name}"),
                &disk.hardware.by_id,
            );
            Some(Finding::warning(
                "wrong_label",
                Topic::Headers,
                problem,
                Remedy::Run(command, "sets it"),
            ))
        }
        Token::None | Token::Valid { .. } => None,
    }
}

fn copies(evidence: &Evidence, disk: &DiskRow, header: &Header) -> Option<Finding> {
    evidence
        .half_damaged_headers
        .contains(&header.uuid)
        .then(|| {
            let problem = format!(
                "one of the two copies of the LUKS header of {} is damaged",
                disk.name
            );
            let remedy = Remedy::Run(
                Command::stock_on("cryptsetup repair", &disk.hardware.by_id),
                "writes it again from the other",
            );
            Finding::critical("damaged_header_copy", Topic::Headers, problem, remedy)
        })
}

fn backup(evidence: &Evidence, disk: &DiskRow, header: &Header) -> Option<Finding> {
    let remedy = Remedy::Run(
        Command::Unlock,
        "makes a new one, also when the pool is mounted",
    );
    match evidence.facts.backups.get(&header.uuid) {
        Some(sequence) if *sequence == header.sequence => None,
        Some(_) => {
            let problem = format!("the header of {} has changed since its backup", disk.name);
            Some(Finding::warning(
                "old_header_backup",
                Topic::HeaderBackups,
                problem,
                remedy,
            ))
        }
        None => {
            let problem = format!("the header of {} has no usable backup", disk.name);
            Some(Finding::critical(
                "no_header_backup",
                Topic::HeaderBackups,
                problem,
                remedy,
            ))
        }
    }
}

fn passphrase(disk: &DiskRow, header: &Header) -> Option<Finding> {
    (!header.has_slot(PASSPHRASE_SLOT)).then(|| {
        let problem = format!("{} has no passphrase in slot {PASSPHRASE_SLOT}", disk.name);
        let command = Command::stock_on(
            &format!("cryptsetup luksAddKey --key-slot {PASSPHRASE_SLOT}"),
            &disk.hardware.by_id,
        );
        Finding::critical(
            "no_passphrase",
            Topic::KeySlots,
            problem,
            Remedy::Run(command, "puts it there"),
        )
    })
}

fn key_file(evidence: &Evidence) -> Option<Finding> {
    let (with, without): (Vec<_>, Vec<_>) = evidence
        .member_headers()
        .partition(|(_, header)| header.has_slot(KEY_FILE_SLOT));
    if without.is_empty() {
        return None;
    }
    let problem = format!(
        "no key file is enrolled on {}",
        list(without.iter().map(|(disk, _)| &disk.name))
    );
    let (kind, remedy) = ("no_key_file", KeyRemedy::EnrollKeyFile);
    let finding = match (evidence.needs_key_file, with.is_empty()) {
        (true, _) => Finding::critical(
            kind,
            Topic::KeySlots,
            problem + ", so auto_unlock cannot work",
            remedy,
        ),
        (false, false) => Finding::warning(
            kind,
            Topic::KeySlots,
            problem + ", unlike the others",
            remedy,
        ),
        (false, true) => return None,
    };
    Some(
        without
            .into_iter()
            .fold(finding, |finding, (disk, _)| finding.about(disk)),
    )
}
