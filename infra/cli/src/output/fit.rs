//! Making a table no wider than the terminal.

use std::io::IsTerminal;

use tooken_shared::settings::env;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The space between two columns.
pub(super) const GAP: usize = 2;
/// A column is left out rather than cut to less than this.
const LEAST_USEFUL: usize = 24;
const USUAL_WIDTH: usize = 80;

/// How many characters fit on a line; none if standard output is no terminal.
pub(crate) fn terminal_width() -> Option<usize> {
    let stdout = std::io::stdout();
    let chosen = env("COLUMNS").and_then(|columns| columns.parse().ok()).filter(|&columns| columns > 0);
    let measured = || terminal_size::terminal_size_of(&stdout).map(|(width, _)| usize::from(width.0));
    stdout.is_terminal().then(|| chosen.or_else(measured).unwrap_or(USUAL_WIDTH))
}

/// Widths that fit in `room`. The first `whole` columns keep theirs; the rest are narrowed, or left out from the right.
pub(super) fn widths(wanted: &[usize], whole: usize, room: usize) -> Vec<usize> {
    let total = |widths: &[usize]| widths.iter().map(|width| width + GAP).sum::<usize>().saturating_sub(GAP);
    let cut_to = |count: usize, most: usize| -> Vec<usize> {
        let width = |(at, &width): (usize, &usize)| if at < whole { width } else { width.min(most) };
        wanted[..count].iter().enumerate().map(width).collect()
    };
    let fitting = (whole + 1..=wanted.len()).rev().find_map(|count| {
        // The last one that is left may get narrower still.
        let least = if count == whole + 1 { LEAST_USEFUL / 3 } else { LEAST_USEFUL };
        (least..=room).rev().map(|most| cut_to(count, most)).find(|widths| total(widths) <= room)
    });
    fitting.unwrap_or_else(|| wanted[..whole].to_vec())
}

/// The cell, or as much of it as fits with an ellipsis.
pub(super) fn cut(cell: &str, width: usize) -> String {
    if cell.width() <= width {
        return cell.to_owned();
    }
    let mut used = 1;
    let mut start: String = cell
        .chars()
        .take_while(|c| {
            used += c.width().unwrap_or_default();
            used <= width
        })
        .collect();
    // A sequence, such as an emoji with its selector, can be wider than its characters.
    while start.width() >= width && start.pop().is_some() {}
    start + "…"
}
