//! What `?` shows.

use ratatui::style::Stylize;
use ratatui::text::Line;

use super::lines::{Lines, section, wrap_after};

const KEYS: [(&str, &str); 8] = [
    ("1 to 6", "open that tab"),
    ("← → Tab", "the tab before or after; also h and l"),
    ("↑ ↓", "scroll, or choose a disk; also k and j"),
    ("Home End", "the first or the last; also g and G"),
    ("PgUp PgDn", "scroll by a page, also in a disk's details"),
    (
        "r",
        "look again now, and ask the disks that are awake for SMART",
    ),
    ("?", "open or close this help; Esc closes it too"),
    ("q Esc", "quit; also Ctrl-C"),
];

const SIGNS: [(&str, &str); 5] = [
    ("!", "this tab or disk has a problem; tab 6 says what to do"),
    (
        "OLD",
        "no fresh facts for 10 seconds: do not go by what is shown",
    ),
    ("ALLOC", "how much of a disk btrfs has set aside for data"),
    ("▁▃▅▇", "a bar for each look, the newest on the right"),
    (
        "····",
        "not measured: before the start, or the disk was asleep or away",
    ),
];

pub fn lines(width: usize) -> Lines {
    let entry = |(term, meaning): (&str, &'static str)| {
        wrap_after(format!("{term:10}").bold(), meaning, width)
    };
    let mut lines = vec![section("Keys", "", width)];
    lines.extend(KEYS.into_iter().flat_map(entry));
    lines.extend([Line::default(), section("Signs", "", width)]);
    lines.extend(SIGNS.into_iter().flat_map(entry));
    lines.push(Line::default());
    lines.extend(wrap_after(
        "".into(),
        "The dashboard only looks: no key changes the pool or wakes a disk.".dim(),
        width,
    ));
    lines
}
