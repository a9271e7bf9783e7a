//! How far back the snapshots reach, and when the next is taken.

use ratatui::style::Stylize;
use ratatui::text::Line;

use super::page::Page;
use crate::model::text::{bytes, count, list};
use crate::report::dashboard::{Snapshots, Subject};
use crate::tui::lines::{Lines, advice, field, fit, paragraph, section};

const HOW: &str = "`braid restore PATH` brings a file back. `braid snapshot list` lists them all.";
/// Room for `Sat 2027-01-02 08:00  59 minutes ago`, and a gap.
const COLUMN_WIDTH: usize = 39;
const FEWEST_ROWS: usize = 3;

pub fn lines(page: &Page) -> Lines {
    let (snapshots, width) = (&page.dashboard.snapshots, page.width);
    let mut lines = vec![section("Snapshots", "", width)];
    lines.extend(advice(
        page.dashboard.problems_about(Subject::Snapshots),
        width,
    ));
    for (name, value) in fields(page, snapshots) {
        lines.extend(value.into_iter().flat_map(|it| field(name, it, width)));
    }
    lines.push(Line::default());
    if snapshots.latest.is_empty() {
        return lines;
    }
    let how = paragraph(HOW.dim(), width);
    let room = page.height.saturating_sub(lines.len() + how.len() + 3);
    lines.push(section("Latest", "", width));
    lines.extend(latest(page, snapshots, room.max(FEWEST_ROWS)));
    lines.push(Line::default());
    lines.extend(how);
    lines
}

fn fields(page: &Page, snapshots: &Snapshots) -> [(&'static str, Option<String>); 7] {
    let when = |moment| page.clock.when(moment);
    let taken = match snapshots.count {
        None => page.why_unknown().into(),
        Some(0) => "none yet; `braid snapshot create` takes one".into(),
        Some(all) => count(all, "snapshot"),
    };
    let off = "off; the option snapshots.enable turns it on";
    let keep = (snapshots.keep.iter()).map(|(period, count)| format!("{count} {period}"));
    let is_thinned = snapshots.schedule.is_some() && !snapshots.keep.is_empty();
    let held = snapshots.held.map(|(held, at)| {
        let measured = page.clock.distance(at);
        format!(
            "{} that only snapshots hold, measured {measured}",
            bytes(held)
        )
    });
    [
        ("Taken", Some(taken)),
        ("Oldest", snapshots.oldest.map(when)),
        ("Space", held),
        (
            "Schedule",
            Some(snapshots.schedule.clone().unwrap_or(off.into())),
        ),
        ("Keeps", is_thinned.then(|| list(keep))),
        ("Last run", snapshots.last_run_at.map(when)),
        ("Next run", snapshots.next_due.map(when)),
    ]
}

/// Down one column and then the next, in at most `room` lines.
fn latest(page: &Page, snapshots: &Snapshots, room: usize) -> Lines {
    let columns = (page.width / COLUMN_WIDTH).max(1);
    let rows = snapshots.latest.len().div_ceil(columns).min(room);
    let entry = |moment: &jiff::Timestamp| {
        let distance = format!("  {}", page.clock.distance(*moment)).dim();
        fit(
            vec![page.clock.date(*moment).into(), distance],
            COLUMN_WIDTH,
        )
    };
    let row = |row| {
        let moments = snapshots
            .latest
            .iter()
            .skip(row)
            .step_by(rows)
            .take(columns);
        Line::from_iter(moments.flat_map(entry))
    };
    (0..rows).map(row).collect()
}
