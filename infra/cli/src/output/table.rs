//! Results laid out for people.

use anyhow::Result;
use tooken_domain::basics::invalid::printable;
use unicode_width::UnicodeWidthStr;

use super::{fit, print, print_json};
use crate::client::answers::Whole;
use crate::json::Json;

/// Prints items as they come, a page at a time: in columns, or as JSON Lines.
pub(crate) struct Table<T, const N: usize> {
    columns: Columns<N>,
    cells: fn(&T) -> [String; N],
    json: bool,
    as_json: fn(&Whole<T>) -> Json,
}

impl<T, const N: usize> Table<T, N> {
    pub(crate) fn new(heading: [&'static str; N], cells: fn(&T) -> [String; N], json: bool) -> Self {
        Self { columns: Columns::new(heading), cells, json, as_json: |item| item.json.clone() }
    }

    /// Has each item pass through `as_json` before it is printed as JSON.
    pub(crate) fn with_json(self, as_json: fn(&Whole<T>) -> Json) -> Self {
        Self { as_json, ..self }
    }

    pub(crate) fn print(&mut self, items: &[Whole<T>]) -> Result<()> {
        if self.json {
            return items.iter().try_for_each(|item| print_json(&(self.as_json)(item)));
        }
        self.columns.print(items.iter().map(|item| (self.cells)(item)).collect())
    }
}

/// Prints a whole table at once, or nothing if it has no rows.
pub(crate) fn print_rows<const N: usize>(heading: [&'static str; N], rows: Vec<[String; N]>) -> Result<()> {
    Columns::new(heading).print(rows)
}

/// Prints a whole table in which no row is wider than `room`. The columns after the first `whole` give way.
pub(crate) fn print_rows_within<const N: usize>(
    room: usize,
    whole: usize,
    heading: [&'static str; N],
    rows: Vec<[String; N]>,
) -> Result<()> {
    Columns { fitting: Some((whole, room)), ..Columns::new(heading) }.print(rows)
}

/// Columns only ever widen, and the heading comes with the first row.
struct Columns<const N: usize> {
    heading: Option<[&'static str; N]>,
    widths: [usize; N],
    /// How many columns are never cut, and the width of the terminal.
    fitting: Option<(usize, usize)>,
}

impl<const N: usize> Columns<N> {
    fn new(heading: [&'static str; N]) -> Self {
        Self { heading: Some(heading), widths: [0; N], fitting: None }
    }

    fn print(&mut self, rows: Vec<[String; N]>) -> Result<()> {
        let heading = self.heading.take_if(|_| !rows.is_empty()).map(|names| names.map(str::to_owned));
        let rows = rows.into_iter().map(|row| row.map(|cell| printable(&cell)));
        let rows: Vec<[String; N]> = heading.into_iter().chain(rows).collect();
        for row in &rows {
            self.widths = std::array::from_fn(|column| self.widths[column].max(row[column].width()));
        }
        let widths =
            self.fitting.map_or(self.widths.to_vec(), |(whole, room)| fit::widths(&self.widths, whole, room));
        let pad = |(cell, &width): (&String, &usize)| {
            let cell = fit::cut(cell, width);
            format!("{cell}{}", " ".repeat((width + fit::GAP).saturating_sub(cell.width())))
        };
        rows.iter().try_for_each(|row| print(row.iter().zip(&widths).map(pad).collect::<String>().trim_end()))
    }
}

/// The cell of a text that may be absent.
pub(crate) fn or_dash(text: Option<&str>) -> &str {
    text.unwrap_or("-")
}

/// The cell of a list.
pub(crate) fn list(items: &[String]) -> String {
    if items.is_empty() { "-".to_owned() } else { items.join(",") }
}

/// Prints the fields whose `names` are given with spaces between, one a line, leaving out those that are off or empty.
pub(crate) fn print_fields(object: &Json, names: &str) -> Result<()> {
    let values = names.split_whitespace().map(|name| (name, object.field(name)));
    let set: Vec<_> = values.filter(|(_, value)| !matches!(value.raw(), "null" | "false" | "[]")).collect();
    let width = set.iter().map(|(name, _)| name.len()).max().unwrap_or_default();
    set.iter().try_for_each(|(name, value)| print(&format!("{name:width$}  {value}")))
}
