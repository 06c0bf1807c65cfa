//! CSV in which a spreadsheet finds no formula. The dashboard's `lib/csv.js` keeps to the same rule.

use anyhow::Result;

use crate::client::answers::Whole;
use crate::output::print;

const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
/// Where a spreadsheet that expects another separator than the comma starts a new cell, quoted or not.
const OTHER_SEPARATORS: [char; 4] = [';', '\t', '\r', '\n'];

/// Prints items a page at a time, below a header that comes even if there are none.
pub(super) struct Sheet {
    fields: Vec<&'static str>,
    has_header: bool,
}

impl Sheet {
    /// The `fields` are given with spaces between.
    pub(super) fn new(fields: &'static str) -> Self {
        Self { fields: fields.split_whitespace().collect(), has_header: false }
    }

    pub(super) fn print<T>(&mut self, items: &[Whole<T>]) -> Result<()> {
        let mut rows = csv::Writer::from_writer(Vec::new());
        if !std::mem::replace(&mut self.has_header, true) {
            rows.write_record(&self.fields)?;
        }
        for item in items {
            let cell = |field: &&str| as_text(&item.json.field(field).read::<String>().unwrap_or_default());
            rows.write_record(self.fields.iter().map(cell))?;
        }
        String::from_utf8(rows.into_inner()?)?.split_terminator('\n').try_for_each(print)
    }
}

/// Puts an apostrophe wherever a formula could begin.
fn as_text(cell: &str) -> String {
    let guard = |part: &str| {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        format!("{}{part}", if start.starts_with(FORMULA_STARTS) { "'" } else { "" })
    };
    cell.split_inclusive(OTHER_SEPARATORS).map(guard).collect()
}
