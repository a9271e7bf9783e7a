//! What is around every tab: the names of the tabs, the verdict, and the keys.

use ratatui::style::Stylize;
use ratatui::text::{Line, Span};
use strum::VariantArray;

use super::lines::{Lines, color, fit, mark, wrap_after};
use super::screen::{Screen, Tab};
use crate::health::Severity;
use crate::report::dashboard::{Dashboard, Subject};

const ALERT: &str = " ALERT: the pool needs attention. `braid ack` acknowledges and silences this.";

pub fn tab_bar(screen: &Screen, width: usize) -> Line<'static> {
    let bar = |names_all: bool| {
        let tab = |(tab, number): (&Tab, usize)| {
            let is_open = *tab == screen.place.tab && !screen.place.shows_help;
            let trouble = mark(screen.known().map_or(Severity::Fine, |it| worst(it, *tab)));
            let title = match (is_open, names_all) {
                (true, _) => vec![format!("{number} {tab}").cyan().bold().underlined()],
                (_, true) => vec![format!("{number} ").dim(), tab.to_string().into()],
                (_, false) => vec![number.to_string().dim()],
            };
            let gap = if names_all { "  " } else { " " };
            title.into_iter().chain([trouble, gap.into()])
        };
        Line::from_iter(Tab::VARIANTS.iter().zip(1..).flat_map(tab))
    };
    let whole = Some(bar(true)).filter(|bar| bar.width() <= width);
    whole.unwrap_or_else(|| bar(false))
}

fn worst(dashboard: &Dashboard, tab: Tab) -> Severity {
    let about = |subject| {
        dashboard
            .problems_about(subject)
            .map(|it| it.severity)
            .max()
    };
    let worst = match tab {
        Tab::Overview => None,
        Tab::Disks => (dashboard.disks.iter().map(|it| dashboard.severity_of(it)))
            .chain(about(Subject::Disks))
            .max(),
        Tab::Scrub => about(Subject::Scrub),
        Tab::Snapshots => about(Subject::Snapshots),
        Tab::Backups => about(Subject::Backups),
        Tab::Problems => dashboard.problems.iter().map(|it| it.severity).max(),
    };
    worst.unwrap_or(Severity::Fine)
}

/// At most `most` lines, and the banner of an alert. Only fresh facts get a calm colour.
pub fn verdict(screen: &Screen, width: usize, most: usize) -> Lines {
    let (label, severity, sentence) = match (&screen.dashboard, screen.overdue()) {
        (None, None) => return vec!["Looking at the pool…".into()],
        (None, Some(_)) => (
            "UNKNOWN",
            Severity::Critical,
            "Looking at the pool takes too long. A disk may hang.".into(),
        ),
        (Some(Err(error)), _) => ("UNKNOWN", Severity::Critical, format!("{error:#}")),
        (Some(Ok(Dashboard { headline, .. })), Some(_)) => (
            "OLD",
            Severity::Critical,
            format!("it was {}: {}.", headline.label, headline.sentence),
        ),
        (Some(Ok(Dashboard { headline, .. })), None) => (
            headline.label.as_str(),
            headline.severity,
            format!("{}.", headline.sentence),
        ),
    };
    let badge = format!(" {label} ").fg(color(severity)).reversed().bold();
    let mut lines = wrap_after(badge, sentence, width);
    if lines.len() > most {
        lines.truncate(most);
        (lines.last_mut().into_iter()).for_each(|line| line.push_span("…"));
    }
    if screen.known().is_some_and(|it| it.has_alerts) {
        lines.push(fit(ALERT, width).red().reversed().bold());
    }
    lines
}

pub fn footer(screen: &Screen, width: usize) -> Line<'static> {
    let mut line = Line::default();
    if screen.is_demo {
        line.extend([
            " DEMO ".magenta().reversed().bold(),
            " a made-up pool   ".magenta(),
        ]);
    }
    if let Some(age) = screen.overdue() {
        let warning = format!("No answer for {} s: this is old.   ", age.as_secs());
        line.push_span(warning.red().bold());
    }
    let (help, arrows) = match screen.place.tab {
        _ if screen.place.shows_help => ("close help", "scroll"),
        Tab::Overview => ("help", "scroll the disks"),
        Tab::Disks => ("help", "choose a disk"),
        _ => ("help", "scroll"),
    };
    let hints = [
        ("q", "quit"),
        ("?", help),
        ("←→", "tabs"),
        ("↑↓", arrows),
        ("r", "refresh"),
    ];
    for (key, meaning) in hints {
        let hint: [Span; 2] = [key.bold(), format!(" {meaning}").dim()];
        if line.width() + hint.iter().map(Span::width).sum::<usize>() > width {
            break;
        }
        line.extend(hint.into_iter().chain(["   ".into()]));
    }
    line
}
