//! The pieces that every tab is made of. Each makes its text printable and keeps within its width,
//! so that a tab knows how many lines it has before anything is drawn.

use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};

use crate::health::Severity;
use crate::model::text::{count, printable};
use crate::report::dashboard::Problem;

pub type Lines = Vec<Line<'static>>;

pub const LABEL_WIDTH: usize = 11;

pub fn color(severity: Severity) -> Color {
    match severity {
        Severity::Fine => Color::Green,
        Severity::Warning => Color::Yellow,
        Severity::Critical => Color::Red,
    }
}

/// Trouble has a sign as well as a colour.
pub fn mark(severity: Severity) -> Span<'static> {
    match severity {
        Severity::Fine => " ".into(),
        _ => "!".fg(color(severity)).bold(),
    }
}

fn width_of(text: &str) -> usize {
    Span::raw(text).width()
}

/// As much of the start as fits, and the rest.
fn split_at_width(text: &str, width: usize) -> (&str, &str) {
    let mut used = 0;
    let overflow = text.char_indices().find(|(_, c)| {
        used += width_of(c.encode_utf8(&mut [0; 4]));
        used > width
    });
    text.split_at(overflow.map_or(text.len(), |(at, _)| at))
}

/// Exactly `width` wide: padded, or cut short with an ellipsis.
pub fn fit(line: impl Into<Line<'static>>, width: usize) -> Line<'static> {
    let mut line: Line = line.into();
    for span in &mut line.spans {
        span.content = printable(&span.content).into();
    }
    if line.width() > width {
        let mut left = width.saturating_sub(1);
        for span in &mut line.spans {
            let (kept, cut) = split_at_width(&span.content, left);
            left = if cut.is_empty() {
                left.saturating_sub(width_of(kept))
            } else {
                0
            };
            span.content = kept.to_owned().into();
        }
        line.spans.extend((width > 0).then(|| "…".into()));
    }
    line.push_span(" ".repeat(width.saturating_sub(line.width())));
    line
}

/// A word is broken only if it is longer than a line.
fn wrap(text: &str, width: usize) -> Vec<String> {
    // Any character fits into two columns.
    let width = width.max(2);
    let (mut lines, mut line) = (Vec::new(), String::new());
    for mut word in printable(text).split(' ') {
        if !line.is_empty() && width_of(&line) + 1 + width_of(word) > width {
            lines.push(std::mem::take(&mut line));
        }
        while let (start, rest) = split_at_width(word, width)
            && !(start.is_empty() || rest.is_empty())
        {
            lines.push(start.into());
            word = rest;
        }
        line += if line.is_empty() { "" } else { " " };
        line += word;
    }
    lines.push(line);
    lines
}

/// `text` after `lead`, wrapped under itself.
pub fn wrap_after(lead: Span<'static>, text: impl Into<Span<'static>>, width: usize) -> Lines {
    let (lead, text): (_, Span) = (lead.clone().content(printable(&lead.content)), text.into());
    let gap = if lead.width() == 0 { "" } else { " " };
    let indent = Span::raw(" ".repeat(lead.width()));
    let parts = wrap(
        &text.content,
        width.saturating_sub(lead.width() + gap.len()),
    );
    let leads = std::iter::once(lead).chain(std::iter::repeat(indent));
    let line = |(lead, part)| Line::from(vec![lead, gap.into(), Span::styled(part, text.style)]);
    leads.zip(parts).map(line).collect()
}

pub fn paragraph(text: impl Into<Span<'static>>, width: usize) -> Lines {
    wrap_after("".into(), text, width)
}

pub fn label(text: &str) -> Span<'static> {
    format!("{text:0$}", LABEL_WIDTH - 1).bold()
}

pub fn field(name: &str, value: impl Into<Span<'static>>, width: usize) -> Lines {
    wrap_after(label(name), value, width)
}

/// A title, a remark that may be empty, and a rule to the edge.
pub fn section(title: &str, remark: &str, width: usize) -> Line<'static> {
    let mut line = Line::from(format!("{} ", printable(title)).cyan().bold());
    (line.spans).extend((!remark.is_empty()).then(|| format!("{} ", printable(remark)).into()));
    line.push_span("─".repeat(width.saturating_sub(line.width())).dim());
    fit(line, width)
}

pub fn bar(percent: u64, length: usize) -> [Span<'static>; 2] {
    let full = length * percent.min(100) as usize / 100;
    ["━".repeat(full).cyan(), "─".repeat(length - full).dim()]
}

/// A bar under the value of a [`field`].
pub fn field_bar(percent: u64, width: usize) -> Line<'static> {
    let mut line = Line::from(" ".repeat(LABEL_WIDTH));
    (line.spans).extend(bar(percent, width.saturating_sub(LABEL_WIDTH)));
    line
}

pub fn problem(problem: &Problem, width: usize) -> Lines {
    wrap_after(mark(problem.severity), problem.text.clone(), width)
}

/// Each with its remedy, and an empty line after it.
pub fn advice<'a>(problems: impl IntoIterator<Item = &'a Problem>, width: usize) -> Lines {
    let one = |it: &Problem| {
        let remedy = wrap_after("  →".cyan(), it.remedy.clone(), width);
        [problem(it, width), remedy, vec![Line::default()]].concat()
    };
    problems.into_iter().flat_map(one).collect()
}

/// The `height` lines from `first`, of which the last says how much is left out. It brings `first`
/// back to where the page is still full.
pub fn window(mut lines: Lines, first: &mut usize, height: usize, down_key: &str) -> Lines {
    while lines.last().is_some_and(|line| line.width() == 0) {
        lines.pop();
    }
    if lines.len() <= height || height < 2 {
        *first = (*first).min(lines.len().saturating_sub(height));
        return lines.into_iter().skip(*first).take(height).collect();
    }
    let shown = height - 1;
    *first = (*first).min(lines.len() - shown);
    let remark = match lines.len() - shown - *first {
        0 => format!("({} above)", count(*first, "line")),
        below => format!("({down_key} for {})", count(below, "more line")),
    };
    let remark = Line::styled(remark, Style::new().bold());
    (lines.into_iter().skip(*first).take(shown).chain([remark])).collect()
}
