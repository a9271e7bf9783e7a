//! The pool itself: its findings by topic, and what to say of each topic that has none.

use strum::IntoEnumIterator;

use super::check::Check;
use crate::health::{self, Operation, Severity, Topic};
use crate::model::smart::Health;
use crate::model::text::{count, list};
use crate::model::{Command, Remedy};
use crate::report::text::{destinations_line, profile_line};
use crate::report::{Report, backups, ups};

pub fn check(report: &Report) -> Vec<Check> {
    let (evidence, pool) = (&report.evidence, report.pool());
    let problems = health::problems(evidence, &report.alerts);
    // The findings on a topic, or else the line for when there are none.
    let unless_found = |topic, fine: Check| {
        let name = fine.name;
        fine.unless(
            problems
                .iter()
                .filter(|finding| finding.topic == topic)
                .map(|finding| match finding.severity {
                    Severity::Critical => {
                        Check::fail(name, &finding.problem, finding.remedy.clone())
                    }
                    Severity::Warning | Severity::Fine => {
                        Check::warn(name, &finding.problem, finding.remedy.clone())
                    }
                }),
        )
    };
    let exists = !evidence.disks.is_empty();
    let unknown = if exists {
        "the pool is locked"
    } else {
        "there is no pool"
    };
    let about = |topic, name, fine: Option<String>| {
        unless_found(
            topic,
            fine.map_or_else(|| Check::skip(name, unknown), |fine| Check::ok(name, fine)),
        )
    };
    let if_found = |topic, name| {
        let mut checks = about(topic, name, None);
        checks.retain(|check| check.fix.is_some());
        checks
    };
    let about_headers = |topic, name, fine: &str| match evidence.member_headers().next() {
        None => vec![Check::skip(name, "no member is attached")],
        Some(_) => unless_found(topic, Check::ok(name, fine)),
    };
    let journal = match &evidence.operation {
        Some(Operation::Running(journal)) => format!("an operation is running: {}", journal.intent),
        _ => "no operation is unfinished".into(),
    };
    let keys = format!("the disks open with: {}", evidence.keys);
    let disks = count(evidence.disks.len(), "disk");
    let checks = |topic| match topic {
        Topic::Mount => about(
            topic,
            "mount",
            pool.map(|_| format!("the pool is mounted at {}", evidence.facts.mount_word())),
        ),
        Topic::Membership => about(
            topic,
            "membership",
            exists.then(|| format!("pool.json lists {disks}")),
        ),
        Topic::Disks => about(
            topic,
            "disks",
            exists.then(|| "every member is attached and current".into()),
        ),
        Topic::Headers => about_headers(
            topic,
            "headers",
            "every attached member's LUKS header is whole",
        ),
        Topic::HeaderBackups => about_headers(topic, "header_backups", "each is up to date"),
        Topic::KeySlots => about_headers(topic, "key_slots", &keys),
        Topic::Profiles => about(topic, "profiles", pool.map(profile_line)),
        Topic::Space => about(
            topic,
            "space",
            report.capacity().map(|capacity| capacity.to_string()),
        ),
        Topic::Journal => about(topic, "journal", Some(journal.clone())),
        Topic::Scrub => about(
            topic,
            "scrub",
            evidence.last_scrub().map(ToString::to_string),
        ),
        Topic::Smart => unless_found(topic, smart(report)),
        Topic::Spares if evidence.spares.is_empty() => Vec::new(),
        Topic::Spares => {
            let each =
                evidence
                    .spares
                    .iter()
                    .map(|spare| match list(report.replaceable_by(spare)) {
                        none if none.is_empty() => format!("{} can replace no member", spare.name),
                        names => format!("{} can replace {names}", spare.name),
                    });
            about(
                topic,
                "spares",
                pool.map(|_| Vec::from_iter(each).join("; ")),
            )
        }
        Topic::Ups => match &evidence.ups {
            Some(status) => about(topic, "ups", Some(ups::line(status))),
            None => Vec::new(),
        },
        Topic::Fan => match &evidence.fan {
            Some(fan) => about(topic, "fan", Some(crate::report::fans::line(fan))),
            None => Vec::new(),
        },
        Topic::Folders => if_found(topic, "folders"),
        Topic::Snapshots => match evidence.snapshots() {
            Some(record) => about(topic, "snapshots", Some(record.to_string())),
            None => Vec::new(),
        },
        Topic::Backups if evidence.backups.is_empty() => Vec::new(),
        Topic::Backups => {
            let lines = evidence
                .backups
                .iter()
                .map(|it| backups::line(it, evidence.facts.now));
            about(
                topic,
                "backups",
                pool.map(|_| Vec::from_iter(lines).join(". ")),
            )
        }
        Topic::AutoUnlock => if_found(topic, "auto_unlock"),
        Topic::Delivery => unless_found(topic, delivery(report)),
        Topic::Alert => unless_found(topic, alerts(report)),
    };
    Topic::iter().flat_map(checks).collect()
}

fn smart(report: &Report) -> Check {
    let (passed, silent): (Vec<_>, Vec<_>) = (report.evidence.disks_and_spares())
        .filter_map(|disk| Some((&disk.name, disk.smart.as_ref()?.health)))
        .partition(|(_, health)| *health == Health::Passed);
    let silent = list(
        silent
            .iter()
            .map(|(name, health)| format!("{name} ({})", health.word())),
    );
    match passed.len() {
        0 if silent.is_empty() => Check::skip("smart", "no member is attached"),
        number if silent.is_empty() => {
            Check::ok("smart", format!("{} passed", count(number, "disk")))
        }
        _ => Check::skip(
            "smart",
            format!("no verdict from {silent}; see `braid status --smart`"),
        ),
    }
}

fn delivery(report: &Report) -> Check {
    let mut destinations = report.evidence.destinations.iter();
    let is_proven = destinations.all(|one| one.last_success.is_some());
    match destinations_line(report) {
        Some(line) if is_proven => Check::ok("delivery", line),
        Some(line) => Check::skip("delivery", line),
        None => Check::skip("delivery", "no destination is in use"),
    }
}

/// An alert for a fault that lasts is listed with that fault, and still has to be acknowledged.
fn alerts(report: &Report) -> Check {
    match report.alerts.len() {
        0 => Check::ok("alerts", "none is active"),
        _ => Check::warn(
            "alerts",
            "an alert is active for what is listed above",
            Remedy::Run(Command::Ack, "silences it"),
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Outcome, render};
    use super::*;
    use crate::model::examples::uuid;
    use crate::model::keys::KeyKind;
    use crate::model::{Content, Header, Token};
    use crate::report::examples::{all, named, neutral, with_headers, with_recovery_key};

    fn header_of(report: &mut Report) -> &mut Header {
        let Content::Luks(header) = &mut report.evidence.facts.disks[0].content else {
            panic!("no header")
        };
        header
    }

    #[test]
    fn each_fault_of_a_header_is_one_finding() {
        type Harm = fn(&mut Report);
        let cases: [(Harm, &[_]); 10] = [
            (
                |report| report.evidence.half_damaged_headers.push(uuid(1)),
                &[("headers", Outcome::Fail)],
            ),
            (|_| {}, &[]),
            (
                |report| header_of(report).sequence += 1,
                &[("header_backups", Outcome::Warn)],
            ),
            (
                |report| _ = report.evidence.facts.backups.pop_first(),
                &[("header_backups", Outcome::Fail)],
            ),
            (
                |report| header_of(report).label.clear(),
                &[("headers", Outcome::Warn)],
            ),
            (
                |report| header_of(report).token = Token::Newer { version: 2 },
                &[("headers", Outcome::Fail)],
            ),
            (
                |r| {
                    header_of(r).token = Token::Invalid {
                        ids: vec![0],
                        cause: "x".into(),
                    }
                },
                &[("headers", Outcome::Warn)],
            ),
            (
                |report| report.evidence.keys.0[0].1.slots.clear(),
                &[("key_slots", Outcome::Fail)],
            ),
            (
                |report| report.evidence.keys.0[0].1 = with_recovery_key(1),
                &[("key_slots", Outcome::Warn)],
            ),
            (
                |report| report.evidence.needed_keys.push(KeyKind::Tang),
                &[("key_slots", Outcome::Fail)],
            ),
        ];
        for (harm, expected) in cases {
            let mut report = with_headers(named("healthy"));
            harm(&mut report);
            let faults = check(&report)
                .into_iter()
                .filter(|check| check.fix.is_some());
            assert_eq!(
                faults
                    .map(|check| (check.name, check.status))
                    .collect::<Vec<_>>(),
                expected
            );
        }
    }

    #[test]
    fn nothing_that_status_lists_is_left_out() {
        for (name, report) in all() {
            let fixes: Vec<_> = check(&report)
                .into_iter()
                .filter_map(|check| check.fix)
                .collect();
            assert!(
                report
                    .problems()
                    .iter()
                    .all(|finding| fixes.contains(&finding.remedy)),
                "{name}: {fixes:?}"
            );
        }
    }

    #[test]
    fn text() {
        let shown = ["no pool", "pulled"].map(|name| render(&check(&with_headers(named(name)))));
        insta::assert_snapshot!(neutral(&shown.join("\n\n")));
    }
}
