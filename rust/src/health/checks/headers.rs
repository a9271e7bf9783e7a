//! What only the LUKS headers can tell: their tokens, labels, copies and backups.

use crate::health::check::Check;
use crate::health::disk_rows::DiskRow;
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::model::{Command, Header, RecordRemedy, Remedy, Token};

pub const CHECK: Check = Check { find, causes: &[] };

fn find(evidence: &Evidence) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (disk, header) in evidence.member_headers() {
        let found = [
            token_or_label(disk, header),
            copies(evidence, disk, header),
            backup(evidence, disk, header),
        ];
        findings.extend(
            found
                .into_iter()
                .flatten()
                .map(|finding| finding.about(disk)),
        );
    }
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
