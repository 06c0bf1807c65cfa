//! Tokens in CSV, whose header row tells the separator and the columns.

use anyhow::{Result, bail, ensure};
use csv::{ByteRecord, ReaderBuilder};

use super::columns::{Columns, Field, advice};
use super::text::Text;
use super::{NOT_UTF8, Row, Rows};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How far down the header may be, below a title and notes.
const HEADER_WITHIN_LINES: usize = 50;

struct Header<'a> {
    separator: u8,
    columns: &'a Columns,
    /// What each column holds.
    fields: Vec<Option<Field>>,
}

pub(super) fn read(mut text: Text, columns: &Columns, take: &mut Rows<'_>) -> Result<()> {
    let header = find_header(&mut text, columns)?;
    let place = text.place.clone();
    let (mut reader, mut record) = (dialect(header.separator).from_reader(text), ByteRecord::new());
    place.end_row();
    while reader.read_byte_record(&mut record)? {
        let breaks = record.as_slice().iter().filter(|&&byte| byte == b'\n').count();
        // The text ends in a line feed, so only an open quote reads past it.
        ensure!(
            !place.is_past_end.get(),
            "line {}: a quote is opened and never closed",
            place.line.get() + 1 - breaks
        );
        place.end_row();
        if !header.is_filler(&record) {
            take(place.line.get() - breaks, header.row(&record))?;
        }
    }
    Ok(())
}

fn dialect(separator: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    builder
}

fn find_header<'a>(text: &mut Text, columns: &'a Columns) -> Result<Header<'a>> {
    let mut nearest = None;
    for _ in 0..HEADER_WITHIN_LINES {
        let (line, mut record) = (text.line()?, ByteRecord::new());
        let number = text.place.line.get();
        if line.is_empty() {
            break;
        }
        // Building a reader is slow, and one is enough for a line with no separator.
        for separator in SEPARATORS.into_iter().filter(|byte| *byte == b',' || line.contains(byte)) {
            dialect(separator).from_reader(&line[..]).read_byte_record(&mut record)?;
            let headings: Vec<_> =
                record.iter().map(|cell| unwrap_cell(&String::from_utf8_lossy(cell))).collect();
            let fields = headings.iter().map(|heading| columns.field(heading)).collect();
            let header = Header { separator, columns, fields };
            let missing = header.missing();
            if missing.is_empty() {
                ensure!(
                    !header.has_twins(),
                    "line {number}: id, name or expires_at heads two columns; rename one"
                );
                return Ok(header);
            }
            let likeness = header.likeness(&headings);
            if likeness > nearest.as_ref().and_then(|(likeness, _)| *likeness) {
                let (missing, advice) = (missing.join(" or "), advice(&headings));
                nearest = Some((
                    likeness,
                    format!("line {number}: the header has no column named {missing}; {advice}"),
                ));
            }
        }
    }
    match nearest {
        Some((_, problem)) => bail!(problem),
        None => bail!(
            "line 1: there is no header; start with id,name,expires_at, separated by commas, semicolons, tabs or bars"
        ),
    }
}

impl Header<'_> {
    /// The headings that it needs and does not have.
    fn missing(&self) -> Vec<&str> {
        let chosen = self.columns.choices().iter().map(|choice| choice.field);
        let optional = chosen.filter(|field| !matches!(field, Field::Id | Field::ExpiresAt));
        let needed = [Field::Id, Field::ExpiresAt].into_iter().chain(optional);
        needed
            .filter(|&field| !self.fields.contains(&Some(field)))
            .map(|field| self.columns.heading(field))
            .collect()
    }

    fn has_twins(&self) -> bool {
        let count = |field| self.fields.iter().filter(|other| **other == Some(field)).count();
        [Field::Id, Field::Name, Field::ExpiresAt].into_iter().any(|field| count(field) > 1)
    }

    /// How much a line is like a header, if at all. A row of tokens, which may hold secrets, must not be quoted as one.
    fn likeness(&self, headings: &[String]) -> Option<(usize, usize)> {
        let is_value = |cell: &String| cell.matches(|c: char| c.is_ascii_digit()).count() > 3;
        let known = self.fields.iter().flatten().filter(|field| field.is_single()).count();
        let filled = headings.iter().filter(|heading| !heading.is_empty()).count();
        (known > 0 || filled > 1 && !headings.iter().any(is_value)).then_some((filled, known))
    }

    /// An empty row, a comment, or the header again where files were joined.
    fn is_filler(&self, record: &ByteRecord) -> bool {
        let heads = |wanted| {
            let cell =
                self.fields.iter().position(|field| *field == Some(wanted)).and_then(|at| record.get(at));
            cell.and_then(|cell| self.columns.field(std::str::from_utf8(cell).ok()?)) == Some(wanted)
        };
        record.iter().all(is_blank)
            || record.len() == 1 && record[0].starts_with(b"#")
            || heads(Field::Id) && heads(Field::ExpiresAt)
    }

    fn row(&self, record: &ByteRecord) -> Result<Row, String> {
        let width = self.fields.len();
        let is_short = self.fields.iter().skip(record.len()).flatten().any(|field| field.is_single());
        if is_short || !record.iter().skip(width).all(is_blank) {
            let hint = if is_short { "" } else { "; put quotes around a cell that holds the separator" };
            return Err(format!("the header has {width} cells and this row {}{hint}", record.len()));
        }
        let mut row = Row { cells: Vec::new(), id_is_text: false };
        for (field, cell) in
            self.fields.iter().zip(record).filter_map(|(field, cell)| Some(((*field)?, cell)))
        {
            if field.is_single() && std::str::from_utf8(cell).is_err() {
                return Err(format!("{}: {NOT_UTF8}", field.name()));
            }
            row.id_is_text |= field == Field::Id && cell.starts_with(b"=\"");
            row.cells.push((field, unwrap_cell(&String::from_utf8_lossy(cell))));
        }
        Ok(row)
    }
}

fn is_blank(cell: &[u8]) -> bool {
    String::from_utf8_lossy(cell).trim().is_empty()
}

/// A cell's text, without the quotes that CSV leaves on after a space, or in Excel's `="007"`.
fn unwrap_cell(cell: &str) -> String {
    let quoted =
        cell.strip_prefix([' ', '=']).and_then(|rest| rest.trim().strip_prefix('"')?.strip_suffix('"'));
    quoted.map_or_else(|| cell.trim().to_owned(), |text| text.trim().replace("\"\"", "\""))
}
