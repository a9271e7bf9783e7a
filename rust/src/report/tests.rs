use std::collections::BTreeSet;

use super::examples::{THEN, all, named, neutral};
use super::{Report, json, metrics, text};
use crate::alert::BANNER;
use crate::health::examples::{ReadOnly, ScrubOverdue};
use crate::health::{Alert, Cause, Evidence, Status};
use crate::model::examples::{go_on_without, lock, mounted, name, third_as_spare, uuid};

#[test]
fn status_text() {
    let shown: Vec<_> = all()
        .iter()
        .map(|(name, report)| format!("==== {name}\n{}", text::render(report)))
        .collect();
    insta::assert_snapshot!(neutral(&shown.join("\n\n")));
}

#[test]
fn key_list() {
    let evidence = named("keys differ").evidence;
    insta::assert_snapshot!(neutral(&super::keys::text(&evidence.facts, &evidence.keys)));
}

#[test]
fn status_json() {
    insta::assert_snapshot!(format!("{:#}", json::render(&named("pulled"), None)));
}

#[test]
fn the_next_command_is_null_where_a_person_has_to_act_first() {
    let next = |(name, report): (&str, Report)| {
        let status = json::render(&report, None);
        if let Some(first) = status["problems"].get(0) {
            assert_eq!(first["command"], status["next_command"], "{name}");
        }
        format!("{name}: {}", status["next_command"])
    };
    insta::assert_snapshot!(all().into_iter().map(next).collect::<Vec<_>>().join("\n"));
}

#[test]
fn only_braids_own_commands_are_given_the_configuration() {
    let next =
        |name| json::render(&named(name), Some("/srv/b.json".as_ref()))["next_command"].to_string();
    assert_eq!(
        next("locked"),
        r#"["braid","unlock","--config","/srv/b.json"]"#
    );
    assert_eq!(
        next("paused balance"),
        r#"["btrfs","balance","cancel","/mnt/storage"]"#
    );
}

#[test]
fn intact_means_every_member_and_every_copy() {
    let with = |status| {
        all()
            .into_iter()
            .filter(move |(_, report)| report.status() == status)
            .map(|(name, _)| name)
    };
    let degraded: Vec<_> = with(Status::Degraded).collect();
    assert_eq!(
        degraded,
        [
            "pulled",
            "two pulled",
            "stale",
            "unidentified device",
            "single chunks",
            "behind",
            "three copies, one disk gone",
            "three copies wanted, two found",
            "spare ready, one disk gone"
        ]
    );
    assert!(with(Status::NotMounted).all(|name| named(name).pool().is_none()));
}

#[test]
fn only_a_pool_with_nothing_wrong_is_called_healthy() {
    let healthy = all()
        .into_iter()
        .filter(|(_, report)| report.verdict().label == "HEALTHY")
        .map(|(name, _)| name);
    assert_eq!(
        healthy.collect::<Vec<_>>(),
        [
            "healthy",
            "one disk",
            "silent disks",
            "scrubbing",
            "scrub repaired",
            "three copies on unequal disks",
            "spare ready",
            "hostile model"
        ]
    );
}

#[test]
fn an_alert_is_never_hidden_whatever_the_state_of_the_pool() {
    for (name, quiet) in all() {
        for cause in [
            Cause::from(ReadOnly {}),
            Cause::from(ScrubOverdue {
                last_finished_at: None,
            }),
        ] {
            let report = Report {
                alerts: vec![Alert { cause, since: None }],
                ..quiet.clone()
            };
            assert!(
                !report.problems().is_empty() && report.verdict().label != "HEALTHY",
                "{name}"
            );
            assert!(text::render(&report).contains(BANNER), "{name}");
            assert_eq!(json::render(&report, None)["alert_active"], true, "{name}");
            assert!(
                metrics::render(&report).contains("\nbraid_alert_active 1\n"),
                "{name}"
            );
        }
    }
}

/// `tests/run` gives this snapshot to promtool. Its report has every family.
#[test]
fn metrics_text() {
    let (failing, replacing) = (named("failing disk"), named("replacing"));
    let mut report = Report {
        progress: replacing.progress,
        next_scrub: Some(THEN),
        ..failing
    };
    report.evidence.jobs = named("scrubbing").evidence.jobs;
    report.evidence.disks[2].hardware = named("hostile model").evidence.disks.remove(1).hardware;
    report.evidence.destinations = named("destination failing").evidence.destinations;
    report.evidence.ups = named("on battery").evidence.ups;
    report.evidence.smart_records = named("failed self-test").evidence.smart_records;
    report.evidence.fan = named("fan stalled").evidence.fan;
    let page = metrics::render(&report);
    insta::assert_snapshot!(page);

    let rules = crate::generate::alert_rules().text;
    let words = rules.split(|c: char| !c.is_ascii_lowercase() && c != '_');
    for metric in words.filter(|word| word.starts_with("braid_")) {
        assert!(
            page.contains(&format!("# TYPE {metric} ")),
            "no {metric} for the alert rules"
        );
    }
}

#[test]
fn no_series_is_given_twice() {
    for (name, report) in all() {
        let page = metrics::render(&report);
        let mut seen = BTreeSet::new();
        for sample in page.lines().filter(|line| !line.starts_with('#')) {
            let (series, value) = sample.rsplit_once(' ').unwrap();
            assert!(
                seen.insert(series) && value.parse::<f64>().is_ok(),
                "{name}: {sample}"
            );
        }
    }
}

#[test]
fn what_a_locked_pool_hides_has_no_metric() {
    let page = metrics::render(&named("locked"));
    assert!(page.contains("braid_pool_status{status=\"not_mounted\"} 1"));
    assert!(!page.contains("braid_pool_free_bytes") && !page.contains("braid_disk_errors_total"));
}

#[test]
fn no_recover_is_offered_to_run_while_two_disks_are_out() {
    let mut report = named("unfinished");
    assert!(report.verdict().next.unwrap().command().is_some());
    report.evidence.facts.disks.clear();
    report.evidence = Evidence::of(report.evidence.facts, report.evidence.operation);
    assert_eq!(report.verdict().next.unwrap().command(), None);
}

#[test]
fn the_choice_among_too_few_current_disks_is_left_to_a_person() {
    let mut facts = mounted(3);
    go_on_without(&mut facts, 1, 2);
    go_on_without(&mut facts, 1, 3);
    lock(&mut facts);
    let report = Report {
        evidence: Evidence::of(facts, None),
        ..named("healthy")
    };
    let next = report.verdict().next.unwrap();
    assert!(
        next.to_string().contains("too few") && next.command().is_none(),
        "{next}"
    );
}

#[test]
fn a_locked_pool_that_lacks_a_disk_does_not_hide_its_spare() {
    let mut facts = mounted(3);
    third_as_spare(&mut facts);
    lock(&mut facts);
    facts.disks.retain(|disk| disk.uuid() != Some(uuid(2)));
    let shown = text::render(&Report {
        evidence: Evidence::of(facts, None),
        ..named("locked")
    });
    let [lost, spare] = [2, 3].map(name);
    assert!(shown.contains(&format!("and perhaps {lost}")), "{shown}");
    assert!(
        shown.contains(&format!("the spare {spare} can take")),
        "{shown}"
    );
}
