//! Files of events as people save them: JSON, a JSON array or JSON Lines, in UTF-8 or UTF-16.

use anyhow::{Result, bail};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde_json::value::RawValue;
use tooken_domain::event::Submission;

/// One event in a file.
#[derive(Debug, PartialEq, Eq)]
pub struct Entry<'a> {
    /// The line it starts on.
    pub line: usize,
    /// Its text, or what is wrong with it.
    pub event: Result<&'a str, String>,
}

/// A file's text. A legacy code page is refused, as there is no telling which one it is.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let (encoding, mark) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            bail!("the input looks like UTF-32; save it as UTF-8")
        }
        // JSON starts with an ASCII character, which gives away UTF-16 even without its mark.
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => Encoding::for_bom(bytes).unwrap_or((UTF_8, 0)),
    };
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::with_capacity(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
    match decoder.decode_to_string_without_replacement(&bytes[mark..], &mut text, true) {
        (DecoderResult::InputEmpty, _) => Ok(text),
        _ => bail!("line {} is not valid {}; save the file as UTF-8", 1 + line_ends(&text), encoding.name()),
    }
}

/// Finds and checks each event.
pub fn split(text: &str) -> Vec<Entry<'_>> {
    // Joined files leave byte-order marks in the middle, and DOS tools a Ctrl-Z at the end.
    let is_filler = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}');
    let mut entries = Vec::new();
    let (mut line, mut counted) = (1, 0);
    let mut line_of = |part: &str| {
        let offset = part.as_ptr().addr() - text.as_ptr().addr();
        line += line_ends(&text[counted..offset]);
        counted = offset;
        line
    };
    let mut rest = text.trim_start_matches(is_filler);
    while !rest.is_empty() {
        let start = line_of(rest);
        rest = match next_value(rest) {
            Ok((events, length)) => {
                entries.extend(
                    events.into_iter().map(|event| Entry { line: line_of(event), event: check(event) }),
                );
                &rest[length..]
            }
            Err(error) => {
                let (problem, resume) = skip_broken(rest, start, &error);
                entries.push(Entry { line: start, event: Err(problem) });
                resume
            }
        }
        .trim_start_matches(is_filler);
    }
    entries
}

/// The events in the JSON value that `text` starts with, and the length of that value.
fn next_value(text: &str) -> serde_json::Result<(Vec<&str>, usize)> {
    let value: &RawValue = serde::Deserialize::deserialize(&mut serde_json::Deserializer::from_str(text))?;
    let events = if text.starts_with('[') { serde_json::from_str(value.get())? } else { vec![value] };
    Ok((events.into_iter().map(RawValue::get).collect(), value.get().len()))
}

/// Describes a syntax error in the value on line `start`, and finds the next line that begins an event.
fn skip_broken<'a>(text: &'a str, start: usize, error: &serde_json::Error) -> (String, &'a str) {
    let resume = text.find("\n{").filter(|_| !text.starts_with('[')).map_or("", |at| &text[at..]);
    let lines = 1 + line_ends(text[..text.len() - resume.len()].trim_end());
    // serde counts lines from the start of the value, not of the file.
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    let problem = match error.line() {
        line if line > lines => "not valid JSON: it ends too soon".to_owned(),
        line => {
            format!("not valid JSON: {cause} at line {}, column {}", start + line.max(1) - 1, error.column())
        }
    };
    (problem, resume)
}

fn check(event: &str) -> Result<&str, String> {
    Submission::parse(event).map(|_| event).map_err(|invalid| invalid.message)
}

fn line_ends(text: &str) -> usize {
    text.matches(['\n', '\r']).count() - text.matches("\r\n").count()
}
