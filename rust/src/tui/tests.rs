use std::time::Duration;

use anyhow::anyhow;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::crossterm::event::KeyCode;
use ratatui::style::Color;
use strum::VariantArray;

use super::demo::Demo;
use super::history::History;
use super::keys::{Request, press};
use super::screen::{Screen, Tab};
use super::source::Update;
use super::view;
use crate::config::Config;
use crate::health::Severity;
use crate::model::text::is_unprintable;
use crate::report::Report;
use crate::report::dashboard::{Dashboard, describe};
use crate::report::examples::{all, named};

fn demo() -> Demo {
    Demo {
        start: "2027-01-02T11:20:00Z".parse().unwrap(),
    }
}

fn quick(found: anyhow::Result<Dashboard>) -> Update {
    Update {
        with_smart: false,
        found,
    }
}

fn demo_screen() -> Screen {
    let mut screen = Screen::new(&demo(), TimeZone::UTC);
    screen.take(quick(Ok(demo().at(0))));
    screen
}

fn showing(dashboard: Dashboard) -> Screen {
    let mut screen = demo_screen();
    screen.is_demo = false;
    screen.take(quick(Ok(dashboard)));
    screen
}

fn described(report: &Report) -> Dashboard {
    describe(report, &Config::default(), report.evidence.facts.now)
}

fn backend(screen: &mut Screen, width: u16, height: u16) -> TestBackend {
    let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
    terminal.draw(|frame| view::draw(frame, screen)).unwrap();
    terminal.backend().clone()
}

fn drawn(screen: &mut Screen) -> String {
    backend(screen, 80, 24).to_string()
}

fn after(screen: &mut Screen, key: KeyCode) -> String {
    assert_eq!(press(&mut screen.place, key.into()), None);
    drawn(screen)
}

/// The keys that open each tab, and the help.
fn pages() -> impl Iterator<Item = KeyCode> {
    "123456?".chars().map(KeyCode::Char)
}

fn colors(screen: &mut Screen, row: u16) -> Vec<Color> {
    let backend = backend(screen, 80, 24);
    Vec::from_iter((0..80).map(|column| backend.buffer()[(column, row)].fg))
}

/// With the last of them missing.
fn forty_disks() -> Dashboard {
    let mut dashboard = demo().at(0);
    dashboard.disks = vec![dashboard.disks[0].clone(); 40];
    for (disk, number) in dashboard.disks.iter_mut().zip(1..) {
        (disk.id, disk.name) = (format!("{number}"), format!("disk{number:02}"));
        disk.serial = Some(format!("SN-{number:02}"));
    }
    dashboard.disks[39].state = "missing".into();
    dashboard.disks[39].state_severity = Severity::Critical;
    dashboard
}

/// Every text in it is long, wide and out to steer the terminal.
fn hostile() -> Dashboard {
    fn spoil(value: &mut serde_json::Value, key: &str) {
        const TEXTS: &str = "name label value sentence next text remedy state model serial node \
            by_id port keys notes self_test summary schedule contents what";
        match value {
            serde_json::Value::String(text) if TEXTS.split(' ').any(|it| it == key) => {
                *text = "\x1b[2J\u{202e}\n漢字e\u{301}".repeat(9);
            }
            serde_json::Value::Array(all) => all.iter_mut().for_each(|it| spoil(it, key)),
            serde_json::Value::Object(all) => all.iter_mut().for_each(|(key, it)| spoil(it, key)),
            _ => {}
        }
    }
    let mut dashboard = demo().at(0);
    dashboard.problems = described(&named("failing disk")).problems;
    let mut value = serde_json::to_value(dashboard).unwrap();
    spoil(&mut value, "");
    serde_json::from_value(value).unwrap()
}

#[test]
fn each_tab_at_80_by_24() {
    let mut screen = demo_screen();
    for (tab, key) in Tab::VARIANTS.iter().zip(pages()) {
        insta::assert_snapshot!(tab.to_string().to_lowercase(), after(&mut screen, key));
    }
    insta::assert_snapshot!("help", after(&mut screen, KeyCode::Char('?')));
}

#[test]
fn trouble_at_80_by_24() {
    let cases = [
        ("no pool", "1"),
        ("locked", "345"),
        ("pulled", "12"),
        ("failing disk", "126"),
    ];
    let mut shown = Vec::new();
    for (name, tabs) in cases {
        // A date's length depends on the time zone, and decides where lines break.
        let mut report = named(name);
        if report.pool().is_some() {
            report.evidence.jobs = named("scrubbing").evidence.jobs;
        }
        (report.alerts.iter_mut()).for_each(|alert| alert.since = None);
        let mut screen = showing(described(&report));
        shown.extend(
            tabs.chars()
                .map(|tab| after(&mut screen, KeyCode::Char(tab))),
        );
    }
    insta::assert_snapshot!(shown.join("\n"));
}

#[test]
fn the_verdict_the_disks_and_the_whole_next_action_fit_80_by_24() {
    for (name, report) in all() {
        let (verdict, shown) = (report.verdict(), drawn(&mut showing(described(&report))));
        let (next, disks) = (verdict.next_or_nothing(), report.evidence.disks.iter());
        let names = disks.map(|disk| disk.name.as_str());
        for word in next.split(' ').chain([verdict.label]).chain(names) {
            assert!(shown.contains(word), "{name} lacks '{word}':\n{shown}");
        }
    }
}

#[test]
fn the_verdict_and_an_alert_are_on_every_tab() {
    for (name, report) in all() {
        let mut screen = showing(described(&report));
        for key in pages() {
            let shown = after(&mut screen, key);
            assert!(shown.contains(report.verdict().label), "{name}:\n{shown}");
            assert_eq!(
                shown.contains("ALERT:"),
                !report.alerts.is_empty(),
                "{name}"
            );
        }
    }
}

#[test]
fn any_size_can_be_drawn_and_shows_the_verdict_if_anything() {
    let examples = ["replacing", "two pulled", "no pool"].map(|name| described(&named(name)));
    for dashboard in examples.into_iter().chain([forty_disks(), hostile()]) {
        let label = dashboard.headline.label.clone();
        let mut screen = showing(dashboard);
        for (key, width) in pages().flat_map(|key| [1, 3, 13, 40, 62, 200].map(|it| (key, it))) {
            screen.place.shows_help = false;
            press(&mut screen.place, key.into());
            for height in [1, 2, 3, 5, 8, 12, 40] {
                press(&mut screen.place, KeyCode::PageDown.into());
                let shown = backend(&mut screen, width, height).to_string();
                assert!(
                    !shown.contains(|c| is_unprintable(c) && c != '\n'),
                    "{shown}"
                );
                assert!(
                    width < 13 || !label.is_ascii() || shown.contains(&label),
                    "{shown}"
                );
            }
        }
    }
}

#[test]
fn of_forty_disks_the_missing_one_comes_first_and_each_can_be_reached() {
    let mut screen = showing(forty_disks());
    let shown = drawn(&mut screen);
    assert!(
        shown.contains("Disks 1-") && shown.contains("! disk40  missing"),
        "{shown}"
    );
    assert!(after(&mut screen, KeyCode::End).contains("-40 of 40"));
    assert!(after(&mut screen, KeyCode::Up).contains("-39 of 40"));

    assert!(after(&mut screen, KeyCode::Tab).contains("SN-40"));
    assert!(after(&mut screen, KeyCode::End).contains("SN-39"));
    assert!(after(&mut screen, KeyCode::Down).contains("SN-39"));
    assert!(after(&mut screen, KeyCode::Up).contains("SN-38"));
    let mut reordered = forty_disks();
    reordered.disks.reverse();
    screen.take(quick(Ok(reordered)));
    assert!(drawn(&mut screen).contains("SN-38"));

    assert!(after(&mut screen, KeyCode::Tab).contains("more lines"));
    assert!(after(&mut screen, KeyCode::End).contains("disk01"));
}

#[test]
fn old_figures_never_pass_for_new() {
    let (start, long) = (demo().start, Duration::from_secs(12));
    for (silence, now) in [(long, start), (Duration::ZERO, start + long)] {
        let mut screen = demo_screen();
        assert!(colors(&mut screen, 1).contains(&Color::Green));
        screen.note_time(silence, now);
        for key in pages() {
            let shown = after(&mut screen, key);
            assert!(shown.contains("No answer for 12 s") && shown.contains("OLD  it was HEALTHY"));
            assert!(!colors(&mut screen, 1).contains(&Color::Green));
        }
    }
}

#[test]
fn a_failed_look_takes_the_figures_away_and_a_failed_question_does_not() {
    let mut screen = demo_screen();
    screen.take(Update {
        with_smart: true,
        found: Err(anyhow!("no room")),
    });
    let shown = after(&mut screen, KeyCode::Char('2'));
    assert!(shown.contains("HEALTHY") && shown.contains("could not be asked: no room"));
    screen.take(quick(Err(anyhow!("no mountinfo"))));
    for key in pages() {
        let shown = after(&mut screen, key);
        assert!(
            shown.contains("UNKNOWN  no mountinfo") && !shown.contains("HEALTHY"),
            "{shown}"
        );
    }
}

#[test]
fn without_color_trouble_still_has_its_marks() {
    let mut screen = showing(described(&named("pulled")));
    screen.has_color = false;
    assert!(
        (0..24)
            .flat_map(|row| colors(&mut screen, row))
            .all(|it| it == Color::Reset)
    );
    let shown = drawn(&mut screen);
    assert!(
        shown.contains("2 Disks!") && shown.contains("! ironwolf  missing"),
        "{shown}"
    );
}

#[test]
fn escape_closes_the_help_before_it_quits() {
    let mut screen = demo_screen();
    assert!(after(&mut screen, KeyCode::Char('?')).contains("Signs"));
    assert!(!after(&mut screen, KeyCode::Esc).contains("Signs"));
    assert_eq!(
        press(&mut screen.place, KeyCode::Esc.into()),
        Some(Request::Quit)
    );
}

#[test]
fn a_rate_needs_two_counts_that_belong_together() {
    let (mut history, mut dashboard) = (History::default(), demo().at(0));
    // Counts that are too close, that start anew, and that a clock puts in the wrong order.
    for (second, read_bytes) in [
        (0, 100),
        (2, 300),
        (2, 900),
        (4, 700),
        (6, 5),
        (1, 9),
        (2, 10),
    ] {
        let traffic = dashboard.disks[0].traffic.as_mut().unwrap();
        traffic.counted_at = Timestamp::UNIX_EPOCH + SignedDuration::from_secs(second);
        traffic.read_bytes = read_bytes;
        history.note(&dashboard);
    }
    let disk = history.of(&dashboard.disks[0]).unwrap();
    assert_eq!(disk.read, [None, Some(100), Some(200), None, None, Some(1)]);
    assert_eq!(disk.celsius.len(), 1, "one answer is one sample");
}
