//! Files of tokens as people, spreadsheets and other tools save them, read in bounded memory.

pub(crate) mod columns;
mod csv;
mod date;
mod id;
mod json;
mod standing;
mod text;

use std::io::Read;

use anyhow::{Result, bail};
use encoding_rs::Encoding;
use jiff::Timestamp;
use serde::Serialize;
use tooken_domain::basics::time::conventions::Conventions;
use tooken_domain::expiry::date::MAX_NAME_CHARS;

use self::columns::{Columns, Field};
use self::standing::Standing;
use self::text::Text;

const NOT_UTF8: &str =
    "is not UTF-8; save the file as UTF-8, or name its code page, as in --encoding windows-1252";

/// What a file does not say of itself.
#[derive(Default)]
pub(crate) struct Reading {
    pub columns: Columns,
    pub dates: Conventions,
    pub encoding: Option<&'static Encoding>,
    pub inactive_as_revoked: bool,
    pub now: Timestamp,
}

/// It serializes as the API takes it.
#[derive(Serialize)]
pub(crate) struct Token {
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    /// None if it never expires.
    pub expires_at: Option<Timestamp>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub revoked: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    revoked_at: Option<Timestamp>,
    #[serde(skip)]
    pub remarks: Remarks,
}

/// What the person who imports a token may want to know of how it was read.
pub(crate) struct Remarks {
    /// It has a date, or says "never" by more than silence.
    pub states_expiry: bool,
    /// It is out of use, but not revoked.
    pub is_inactive: bool,
    /// Its id was written like `42.0`, and read as `42`.
    pub id_was_float: bool,
    /// Its id is a text like `"42.0"`, and was kept.
    pub id_is_like_float: bool,
}

/// A token's fields as written.
struct Row {
    cells: Vec<(Field, String)>,
    /// Whether the file marks the id as text rather than a number.
    id_is_text: bool,
}

impl Row {
    fn cell(&self, wanted: Field) -> Option<&str> {
        self.cells.iter().find(|(field, _)| *field == wanted).map(|(_, cell)| cell.as_str())
    }
}

/// Takes each row, or what is wrong with it, and the line it starts on.
type Rows<'a> = dyn FnMut(usize, Result<Row, String>) -> Result<()> + 'a;

/// Takes each token, or what is wrong with it, and the line it starts on.
type Tokens<'a> = dyn FnMut(usize, Result<Token, String>) -> Result<()> + 'a;

/// Reads CSV, JSON or JSON Lines. It fails only if the input as a whole can't be made out.
pub(crate) fn read(input: Box<dyn Read>, reading: &Reading, take: &mut Tokens<'_>) -> Result<()> {
    let mut text = Text::new(input, reading.encoding)?;
    let (mut unseen, mut has_rows) = (reading.columns.choices().to_vec(), false);
    let mut take_row = |line, row: Result<Row, String>| {
        if let Ok(row) = &row {
            has_rows = true;
            unseen.retain(|choice| row.cell(choice.field).is_none());
        }
        take(line, row.and_then(|row| token(&row, reading)))
    };
    match text.first_character()? {
        None => {}
        Some(b'{' | b'[') => json::read(text, &reading.columns, &mut take_row)?,
        Some(_) => csv::read(text, &reading.columns, &mut take_row)?,
    }
    match unseen.first() {
        Some(choice) if has_rows => bail!("no token has {}, which --columns names", choice.heading),
        _ => Ok(()),
    }
}

fn token(row: &Row, reading: &Reading) -> Result<Token, String> {
    let [written_id, name, expiry] =
        [Field::Id, Field::Name, Field::ExpiresAt].map(|field| row.cell(field).unwrap_or_default());
    let id = id::read(written_id, row.id_is_text)?;
    let expires_at = date::read("expires_at", expiry, &reading.dates)?;
    let standing = standing::read(row, reading)?;
    let revocation = if let Standing::Revoked(at) = standing { Some(at) } else { None };
    Ok(Token {
        id: id.to_owned(),
        name: (!name.is_empty()).then(|| name.chars().take(MAX_NAME_CHARS).collect()),
        expires_at,
        revoked: revocation.is_some(),
        revoked_at: revocation.flatten(),
        remarks: Remarks {
            states_expiry: !expiry.is_empty(),
            is_inactive: standing == Standing::Inactive,
            id_was_float: id != written_id,
            id_is_like_float: id::whole_part(id).is_some(),
        },
    })
}
