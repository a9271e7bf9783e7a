//! Every problem, with what to do about it.

use super::page::Page;
use crate::tui::lines::{Lines, advice, paragraph, section};

pub fn lines(page: &Page) -> Lines {
    let (problems, width) = (&page.dashboard.problems, page.width);
    let (remark, listed) = match problems.len() {
        0 => (
            String::new(),
            paragraph("None found. `braid doctor` also checks the setup.", width),
        ),
        1 => (String::new(), advice(problems, width)),
        all => (
            format!("({all}; begin with the first)"),
            advice(problems, width),
        ),
    };
    [vec![section("Problems", &remark, width)], listed].concat()
}
