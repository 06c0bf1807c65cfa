//! Results laid out for people.

use anyhow::Result;
use tooken_domain::basics::invalid::printable;
use unicode_width::UnicodeWidthStr;

use super::{print, print_json};
use crate::json::Json;

/// Prints items as they come, a page at a time: in columns, or as JSON Lines.
pub(crate) struct Table<const N: usize> {
    heading: Option<[&'static str; N]>,
    cells: fn(&Json) -> [String; N],
    widths: [usize; N],
    json: bool,
    as_json: fn(&Json) -> Json,
}

impl<const N: usize> Table<N> {
    pub(crate) fn new(heading: [&'static str; N], cells: fn(&Json) -> [String; N], json: bool) -> Self {
        Self { heading: Some(heading), cells, widths: [0; N], json, as_json: Json::clone }
    }

    /// Has each item pass through `as_json` before it is printed as JSON.
    pub(crate) fn with_json(self, as_json: fn(&Json) -> Json) -> Self {
        Self { as_json, ..self }
    }

    pub(crate) fn print(&mut self, items: &[Json]) -> Result<()> {
        if self.json || items.is_empty() {
            return items.iter().try_for_each(|item| print_json(&(self.as_json)(item)));
        }
        let heading = self.heading.take().map(|names| names.map(str::to_owned));
        let rows = items.iter().map(|item| (self.cells)(item).map(|cell| printable(&cell)));
        let rows: Vec<[String; N]> = heading.into_iter().chain(rows).collect();
        for row in &rows {
            self.widths = std::array::from_fn(|column| self.widths[column].max(row[column].width()));
        }
        rows.iter().try_for_each(|row| {
            let pad =
                |(cell, width): (&String, usize)| format!("{cell}{}", " ".repeat(width + 2 - cell.width()));
            print(row.iter().zip(self.widths).map(pad).collect::<String>().trim_end())
        })
    }
}

/// Prints the fields whose `names` are given with spaces between, one a line, leaving out those that are off or empty.
pub(crate) fn print_fields(object: &Json, names: &str) -> Result<()> {
    let values = names.split_whitespace().map(|name| (name, object.get(name)));
    let set: Vec<_> = values.filter(|(_, value)| !matches!(value.raw(), "null" | "false" | "[]")).collect();
    let width = set.iter().map(|(name, _)| name.len()).max().unwrap_or_default();
    set.iter().try_for_each(|(name, value)| print(&format!("{name:width$}  {value}")))
}
