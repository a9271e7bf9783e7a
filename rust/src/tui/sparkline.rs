//! A series as one row of bars, with the newest on the right.

use std::ops::RangeInclusive;

use ratatui::style::{Color, Stylize};
use ratatui::text::Span;

use super::history::Series;

/// Without the full block, so that one row does not run into the row above.
const BARS: [char; 7] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇'];

/// The newest samples that there is room for.
pub struct Sparkline(Vec<Option<u64>>);

impl Sparkline {
    pub fn of(series: &Series, width: usize) -> Self {
        let unmeasured = std::iter::repeat_n(None, width.saturating_sub(series.len()));
        let newest = series.iter().skip(series.len().saturating_sub(width));
        Self(unmeasured.chain(newest.copied()).collect())
    }

    /// The lowest and the highest.
    pub fn extremes(&self) -> Option<(u64, u64)> {
        let samples = || self.0.iter().flatten().copied();
        samples().min().zip(samples().max())
    }

    /// Only the bottom of the `scale` gets the lowest bar, and a gap gets a dot.
    pub fn spans(&self, scale: RangeInclusive<u64>, color: Color) -> Vec<Span<'static>> {
        let height = u128::from(scale.end().saturating_sub(*scale.start()).max(1));
        let top = BARS.len() - 1;
        let bar = |sample: u64| {
            let above = u128::from(sample.saturating_sub(*scale.start()));
            BARS[(above * top as u128).div_ceil(height).min(top as u128) as usize]
        };
        let span =
            |sample: &Option<u64>| sample.map_or("·".dim(), |it| bar(it).to_string().fg(color));
        self.0.iter().map(span).collect()
    }
}
