//! Files of tokens as people and spreadsheets save them, read in bounded memory.

mod csv;
mod date;
mod json;
mod text;

use std::io::Read;

use anyhow::Result;
use encoding_rs::Encoding;
use jiff::Timestamp;
use serde::Serialize;
use tooken_domain::basics::invalid::{at_most_chars, excerpt};
use tooken_domain::expiry::date::MAX_NAME_CHARS;

use self::text::Text;

const MAX_ID_CHARS: usize = 1024;
const NOT_UTF8: &str =
    "is not UTF-8; save the file as UTF-8, or name its code page, as in --encoding windows-1252";

/// What a file does not say of itself.
#[derive(clap::Args)]
pub(crate) struct Options {
    #[command(flatten)]
    dates: date::Conventions,
    /// The code page of a file that is neither UTF-8 nor UTF-16, such as windows-1252
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("use a name such as windows-1252, iso-8859-2, macintosh or shift_jis")
}

#[derive(Serialize)]
pub(crate) struct Token {
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    /// None if it never expires.
    pub expires_at: Option<Timestamp>,
}

/// The fields of a token, in the order of a [`Row`].
const FIELDS: [&str; 3] = ["id", "name", "expires_at"];

/// A token's fields as written, empty where there is none.
type Row = [String; 3];

/// Takes each row, or what is wrong with it, and the line it starts on.
type Rows<'a> = dyn FnMut(usize, Result<Row, String>) -> Result<()> + 'a;

/// Takes each token, or what is wrong with it, and the line it starts on.
type Tokens<'a> = dyn FnMut(usize, Result<Token, String>) -> Result<()> + 'a;

/// Reads CSV, JSON or JSON Lines. It fails only if the rest of the input can't be made out.
pub(crate) fn read(input: Box<dyn Read>, options: &Options, take: &mut Tokens<'_>) -> Result<()> {
    let mut text = Text::new(input, options.encoding)?;
    let mut take_row = |line, row: Result<Row, String>| take(line, row.and_then(|row| token(row, options)));
    match text.first_character()? {
        None => Ok(()),
        Some(b'{' | b'[') => json::read(text, &mut take_row),
        Some(_) => csv::read(text, &mut take_row),
    }
}

/// Which of the [`FIELDS`] a heading or key names, however it is capitalised or spaced.
fn field_named(name: &str) -> Option<usize> {
    let letters: String = name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    ["id", "name", "expiresat"].iter().position(|field| *field == letters)
}

fn token([id, name, expires_at]: Row, options: &Options) -> Result<Token, String> {
    if id.is_empty() {
        return Err("id: is missing".to_owned());
    }
    at_most_chars("id", &id, MAX_ID_CHARS).map_err(|invalid| invalid.message)?;
    if id.contains(char::is_control) {
        return Err(format!("id: \"{}\" holds a line break or a control character", excerpt(&id)));
    }
    if id.contains("E+") && id.replace(',', ".").parse::<f64>().is_ok() {
        return Err(format!(
            "id: a spreadsheet has rounded it to {id}; format the column as text and export again"
        ));
    }
    let name = (!name.is_empty()).then(|| name.chars().take(MAX_NAME_CHARS).collect());
    Ok(Token { id, name, expires_at: options.dates.read(&expires_at)? })
}
