use std::time::Duration;

use ratatui::Terminal;
use ratatui::backend::TestBackend;

use super::screen::{Screen, Update};
use super::view;
use crate::report::Report;
use crate::report::examples::{all, named};

fn screen_of(report: Report) -> Screen {
    let mut screen = Screen::default();
    screen.take(Update::Smart(report.evidence.disks.clone()));
    screen.take(Update::Report(Ok(report.into())));
    screen
}

fn drawn(screen: &mut Screen, width: u16, height: u16) -> String {
    let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
    terminal.draw(|frame| view::draw(frame, screen)).unwrap();
    terminal.backend().to_string()
}

#[test]
fn at_80_by_24() {
    let shown = ["no pool", "pulled", "failing disk"].map(|name| {
        // A date's length depends on the time zone, and decides where lines break.
        let mut report = named(name);
        report.evidence.jobs = named("scrubbing").evidence.jobs;
        report
            .alerts
            .iter_mut()
            .for_each(|alert| alert.since = None);
        drawn(&mut screen_of(report), 80, 24)
    });
    insta::assert_snapshot!(shown.join("\n"));
}

#[test]
fn the_verdict_the_disks_and_the_whole_next_action_fit_80_by_24() {
    for (name, report) in all() {
        let (verdict, disks) = (report.verdict(), report.evidence.disks.clone());
        let shown = drawn(&mut screen_of(report), 80, 24);
        let names = disks.iter().map(|disk| disk.name.as_str());
        for word in verdict
            .next_or_nothing()
            .split(' ')
            .chain([verdict.label])
            .chain(names)
        {
            assert!(shown.contains(word), "{name} lacks '{word}':\n{shown}");
        }
        assert!(
            !shown.contains(|c: char| c.is_control() && c != '\n'),
            "{name}"
        );
    }
}

#[test]
fn any_size_can_be_drawn() {
    for name in ["replacing", "two pulled"] {
        let mut screen = screen_of(named(name));
        for (width, height) in [0, 1, 2, 5, 13, 40, 200]
            .into_iter()
            .flat_map(|w| [1, 2, 5, 12, 60].map(|h| (w, h)))
        {
            assert_eq!(
                drawn(&mut screen, width.max(1), height).lines().count(),
                usize::from(height)
            );
        }
    }
}

#[test]
fn forty_disks_scroll_to_the_last_and_no_further() {
    let mut report = named("healthy");
    report.evidence.disks = report
        .evidence
        .disks
        .iter()
        .cycle()
        .take(40)
        .cloned()
        .collect();
    let mut screen = screen_of(report);
    assert!(drawn(&mut screen, 80, 24).contains("Disks 1-"));
    screen.first_disk = 99;
    assert!(drawn(&mut screen, 80, 24).contains("-40 of 40"));
}

#[test]
fn old_figures_never_pass_for_new() {
    let mut screen = screen_of(named("healthy"));
    screen.silence = Duration::from_secs(12);
    assert!(drawn(&mut screen, 80, 24).contains("No answer for 12 s"));
    screen.take(Update::Report(Err(anyhow::anyhow!("no mountinfo"))));
    let shown = drawn(&mut screen, 80, 24);
    assert!(
        shown.contains("UNKNOWN  no mountinfo") && !shown.contains("HEALTHY"),
        "{shown}"
    );
}
