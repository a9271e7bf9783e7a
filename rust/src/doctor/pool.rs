//! The pool itself: the report's concerns by topic, and what only the LUKS headers can tell.

use std::path::Path;

use super::Check;
use crate::config::Config;
use crate::model::text::{count, list, shell_word};
use crate::model::{Header, KEY_FILE_SLOT, PASSPHRASE_SLOT, Token};
use crate::report::text::profile_line;
use crate::report::{DiskRow, DiskState, Operation, Report, Severity, Topic};
use crate::system::smart::Health;

pub fn check(report: &Report, config: &Config, has_both_copies: fn(&Path) -> bool) -> Vec<Check> {
    let (pool, disks) = (report.pool(), count(report.disks.len(), "disk"));
    let exists = !report.disks.is_empty();
    let unknown = if exists { "the pool is locked" } else { "there is no pool" };
    let concerns = report.concerns();
    let about = |topic, name, fine: Option<String>| {
        let faults = concerns.iter().filter(|concern| concern.topic == topic).map(|concern| match concern.severity {
            Severity::Critical => Check::fail(name, &concern.problem, &concern.next),
            Severity::Warning | Severity::Fine => Check::warn(name, &concern.problem, &concern.next),
        });
        fine.map_or_else(|| Check::skip(name, unknown), |fine| Check::ok(name, fine)).unless(faults)
    };
    let journal = match &report.operation {
        Some(Operation::Running(journal)) => format!("an operation is running: {}", journal.intent),
        _ => "no operation is unfinished".into(),
    };
    let headers: Vec<_> = (report.disks.iter().filter(|disk| matches!(disk.state, DiskState::Member(_))))
        .filter_map(|disk| Some((disk, report.facts.header(disk.uuid?)?)))
        .collect();
    let of_headers = |name, fine: &str, faults: Vec<Check>| match headers.len() {
        0 => vec![Check::skip(name, "no member is attached")],
        _ => Check::ok(name, fine).unless(faults),
    };
    let each = |fault: &dyn Fn(&DiskRow, &Header) -> Option<Check>| {
        headers.iter().filter_map(|(disk, header)| fault(disk, header)).collect()
    };
    let (slots, slot_faults) = key_slots(&headers, config.auto_unlock.enable);
    let smart = about(Topic::Smart, "smart", None).into_iter().filter(|check| check.fix.is_some());
    [
        about(Topic::Mount, "mount", pool.map(|_| format!("the pool is mounted at {}", report.facts.mount_word()))),
        about(Topic::Membership, "membership", exists.then(|| format!("pool.json lists {disks}"))),
        about(Topic::Disks, "disks", exists.then(|| "every member is attached and current".into())),
        of_headers(
            "headers",
            "every attached member's LUKS header is whole",
            [each(&header), each(&|disk, _| copies(disk, has_both_copies))].concat(),
        ),
        of_headers("header_backups", "each is up to date", each(&|disk, header| backup(report, disk, header))),
        of_headers("key_slots", slots, slot_faults),
        about(Topic::Profiles, "profiles", pool.map(profile_line)),
        about(Topic::Space, "space", report.capacity().map(|capacity| capacity.to_string())),
        about(Topic::Journal, "journal", Some(journal)),
        about(Topic::Scrub, "scrub", report.last_scrub().map(ToString::to_string)),
        self::smart(report).unless(smart),
        alerts(report).unless(about(Topic::Alert, "alerts", None).into_iter().filter(|check| check.fix.is_some())),
    ]
    .concat()
}

fn header(disk: &DiskRow, header: &Header) -> Option<Check> {
    let name = &disk.name;
    match &header.token {
        Token::Invalid { cause, .. } => Some(Check::warn(
            "headers",
            format!("braid's record in the header of {name} is not valid: {cause}"),
            "`braid unlock` writes it again, or says how to.",
        )),
        Token::Newer { version } => Some(Check::fail(
            "headers",
            format!("a newer braid wrote the record in the header of {name}, in version {version}"),
            "upgrade braid.",
        )),
        _ if header.name().is_none_or(|label| label.as_str() != name) => Some(Check::warn(
            "headers",
            format!("{name} has the LUKS label '{}', so `braid discover` would not know its name", header.label),
            format!("`cryptsetup config --label braid-{name} {}` sets it.", place(disk)),
        )),
        Token::None | Token::Valid { .. } => None,
    }
}

fn copies(disk: &DiskRow, has_both_copies: fn(&Path) -> bool) -> Option<Check> {
    (!has_both_copies(disk.path.as_ref()?)).then(|| {
        let problem = format!("one of the two copies of the LUKS header of {} is damaged", disk.name);
        Check::fail("headers", problem, format!("`cryptsetup repair {}` writes it again from the other.", place(disk)))
    })
}

fn place(disk: &DiskRow) -> String {
    shell_word(&disk.hardware.by_id.to_string_lossy())
}

fn backup(report: &Report, disk: &DiskRow, header: &Header) -> Option<Check> {
    let (name, fix) = ("header_backups", "`braid unlock` makes a new one, also when the pool is mounted.");
    match report.facts.backups.get(&header.uuid) {
        Some(sequence) if *sequence == header.sequence => None,
        Some(_) => Some(Check::warn(name, format!("the header of {} has changed since its backup", disk.name), fix)),
        None => Some(Check::fail(name, format!("the header of {} has no usable backup", disk.name), fix)),
    }
}

/// What to say when all is well, and the faults.
fn key_slots(headers: &[(&DiskRow, &Header)], auto_unlock: bool) -> (&'static str, Vec<Check>) {
    let lacking = |slot| headers.iter().filter(move |(_, header)| !header.has_slot(slot)).map(|(disk, _)| *disk);
    let mut faults: Vec<_> = lacking(PASSPHRASE_SLOT)
        .map(|disk| {
            let fix = format!("`cryptsetup luksAddKey --key-slot {PASSPHRASE_SLOT} {}` puts it there.", place(disk));
            Check::fail("key_slots", format!("{} has no passphrase in slot {PASSPHRASE_SLOT}", disk.name), fix)
        })
        .collect();
    let keyless: Vec<_> = lacking(KEY_FILE_SLOT).map(|disk| &disk.name).collect();
    let problem = format!("no key file is enrolled on {}", list(&keyless));
    let fix = "`braid enroll DIR` enrolls DIR/braid.key on every disk; with --generate it makes one first.";
    match keyless.len() {
        0 => return ("each disk has the passphrase and the key file", faults),
        _ if auto_unlock => faults.push(Check::fail("key_slots", problem + ", so auto_unlock cannot work", fix)),
        some if some < headers.len() => faults.push(Check::warn("key_slots", problem + ", unlike the others", fix)),
        _ => {}
    }
    ("each disk has the passphrase, and none a key file", faults)
}

fn smart(report: &Report) -> Check {
    let (passed, silent): (Vec<_>, Vec<_>) = (report.disks.iter())
        .filter_map(|disk| Some((&disk.name, disk.smart.as_ref()?.health)))
        .partition(|(_, health)| *health == Health::Passed);
    let silent = list(silent.iter().map(|(name, health)| format!("{name} ({})", health.word())));
    match passed.len() {
        0 if silent.is_empty() => Check::skip("smart", "no member is attached"),
        number if silent.is_empty() => Check::ok("smart", format!("{} passed", count(number, "disk"))),
        _ => Check::skip("smart", format!("no verdict from {silent}; see `braid status --smart`")),
    }
}

/// An alert for a fault that lasts is listed with that fault, and still has to be acknowledged.
fn alerts(report: &Report) -> Check {
    match report.alerts.len() {
        0 => Check::ok("alerts", "none is active"),
        _ => Check::warn("alerts", "an alert is active for what is listed above", "`braid ack` silences it."),
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Outcome, render};
    use super::*;
    use crate::model::Content;
    use crate::report::examples::{all, named, neutral, with_headers};

    fn header_of(report: &mut Report) -> &mut Header {
        let Content::Luks(header) = &mut report.facts.disks[0].content else { panic!("no header") };
        header
    }

    #[test]
    fn each_fault_of_a_header_is_one_finding() {
        type Harm = fn(&mut Report, &mut Config);
        let cases: [(Harm, &[_]); 9] = [
            (|_, _| {}, &[]),
            (|report, _| header_of(report).sequence += 1, &[("header_backups", Outcome::Warn)]),
            (|report, _| _ = report.facts.backups.pop_first(), &[("header_backups", Outcome::Fail)]),
            (|report, _| header_of(report).label.clear(), &[("headers", Outcome::Warn)]),
            (|report, _| header_of(report).token = Token::Newer { version: 2 }, &[("headers", Outcome::Fail)]),
            (
                |r, _| header_of(r).token = Token::Invalid { ids: vec![0], cause: "x".into() },
                &[("headers", Outcome::Warn)],
            ),
            (|report, _| header_of(report).key_slots.clear(), &[("key_slots", Outcome::Fail)]),
            (|report, _| _ = header_of(report).key_slots.insert(1, 0), &[("key_slots", Outcome::Warn)]),
            (|_, config| config.auto_unlock.enable = true, &[("key_slots", Outcome::Fail)]),
        ];
        for (harm, expected) in cases {
            let (mut report, mut config) = (with_headers(named("healthy")), Config::default());
            harm(&mut report, &mut config);
            let faults = check(&report, &config, |_| true).into_iter().filter(|check| check.fix.is_some());
            assert_eq!(faults.map(|check| (check.name, check.status)).collect::<Vec<_>>(), expected);
        }
    }

    #[test]
    fn nothing_that_status_lists_is_left_out() {
        for (name, report) in all() {
            let fixes: Vec<_> =
                check(&report, &Config::default(), |_| true).into_iter().filter_map(|check| check.fix).collect();
            assert!(report.concerns().iter().all(|concern| fixes.contains(&concern.next)), "{name}: {fixes:?}");
        }
    }

    #[test]
    fn text() {
        let shown =
            ["no pool", "pulled"].map(|name| render(&check(&with_headers(named(name)), &Config::default(), |_| true)));
        insta::assert_snapshot!(neutral(&shown.join("\n\n")));
    }
}
