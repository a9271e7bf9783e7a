//! Draws the dashboard. The verdict gets its room first, then the keys, the tabs' names and the tab.

use ratatui::Frame;
use ratatui::layout::Margin;
use ratatui::style::Color;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;

use super::clock::Clock;
use super::lines::{Lines, window};
use super::screen::Screen;
use super::tabs::{self, Page};
use super::{chrome, help};

/// From this height on, empty lines set the verdict apart.
const ROOMY: usize = 30;

pub fn draw(frame: &mut Frame, screen: &mut Screen) {
    let area = frame.area().inner(Margin::new(1, 0));
    let (width, height) = (usize::from(area.width), usize::from(area.height));
    let mut lines = Lines::new();
    lines.extend((height > 4).then(|| chrome::tab_bar(screen, width)));
    lines.extend((height >= ROOMY).then(Line::default));
    // With no facts to show, the reason may take the whole screen.
    let most = screen.known().map_or(height, |_| (height / 6).max(1));
    lines.extend(chrome::verdict(screen, width, most));
    lines.extend((height >= ROOMY).then(Line::default));

    let above_footer = if height > 1 { height - 1 } else { height };
    lines.extend(body(
        screen,
        width,
        above_footer.saturating_sub(lines.len()),
    ));
    lines.resize(above_footer, Line::default());
    lines.push(chrome::footer(screen, width));
    frame.render_widget(Paragraph::new(lines), area);
    if !screen.has_color {
        for cell in &mut frame.buffer_mut().content {
            cell.set_fg(Color::Reset).set_bg(Color::Reset);
        }
    }
}

fn body(screen: &mut Screen, width: usize, height: usize) -> Lines {
    let place = &mut screen.place;
    place.page = height.saturating_sub(2);
    match &screen.dashboard {
        _ if place.shows_help => window(help::lines(width), &mut place.scroll, height, "↓"),
        Some(Ok(dashboard)) => {
            let page = Page {
                dashboard,
                history: &screen.history,
                smart_fault: screen.smart_fault.as_deref(),
                clock: Clock {
                    now: dashboard.gathered_at,
                    zone: &screen.zone,
                },
                width,
                height,
            };
            tabs::lines(&page, place)
        }
        _ => Lines::new(),
    }
}
