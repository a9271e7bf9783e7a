//! Cells in columns.

use ratatui::style::Stylize;
use ratatui::text::Line;

use super::lines::{Lines, fit};

const GAP: &str = "  ";
/// A column that would be cut to less than this says nothing.
const NARROWEST: usize = 8;

/// The titles, then a line for each row. Columns that do not fit are dropped from the right, rather
/// than all of them squeezed, and the first leaves room for the others.
pub fn table<const N: usize>(
    titles: [&'static str; N],
    rows: Vec<[Line<'static>; N]>,
    width: usize,
) -> Lines {
    let (mut widths, mut left) = (Vec::new(), width);
    for (column, title) in titles.iter().enumerate() {
        let wanted = (rows.iter().map(|row| row[column].width())).fold(title.len(), usize::max);
        let most = match column {
            0 => (width / 3).max(NARROWEST).min(left),
            _ => left,
        };
        if column > 0 && most < wanted.min(NARROWEST) {
            break;
        }
        widths.push(wanted.min(most));
        left = left.saturating_sub(wanted.min(most) + GAP.len());
    }
    let line = |row: [Line<'static>; N]| {
        let cells = row.into_iter().zip(&widths);
        let spans =
            cells.flat_map(|(cell, width)| fit(cell, *width).into_iter().chain([GAP.into()]));
        Line::from_iter(spans)
    };
    let titles = titles.map(|title| title.bold().into());
    std::iter::once(titles).chain(rows).map(line).collect()
}
