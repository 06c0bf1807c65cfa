//! Why a piece of input was refused.

const MAX_MESSAGE_CHARS: usize = 1000;

/// The way in which input is wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flaw {
    /// Unparseable, or a field is missing, unknown or mistyped.
    Malformed,
    /// Well-formed, with a value that is not allowed.
    Value,
    /// Over a size limit.
    TooLarge,
}

/// Input that can never be accepted.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Invalid {
    /// The way in which it is wrong.
    pub flaw: Flaw,
    /// The top-level field to blame, if one is.
    pub field: Option<String>,
    /// The cause and the fix; safe to print.
    pub message: String,
}

impl Invalid {
    /// The input as a whole is wrong.
    pub fn whole(flaw: Flaw, message: impl AsRef<str>) -> Self {
        let mut message = printable(message.as_ref());
        if let Some((cut, _)) = message.char_indices().nth(MAX_MESSAGE_CHARS) {
            message.truncate(cut);
            message.push('…');
        }
        Self { flaw, field: None, message }
    }

    /// The field at `path`, such as `data.id`, is missing or mistyped.
    pub fn malformed(path: &str, problem: impl AsRef<str>) -> Self {
        Self::at(Flaw::Malformed, path, problem.as_ref())
    }

    /// The field at `path` has a value that is not allowed.
    pub fn value(path: &str, problem: impl AsRef<str>) -> Self {
        Self::at(Flaw::Value, path, problem.as_ref())
    }

    fn at(flaw: Flaw, path: &str, problem: &str) -> Self {
        let field = path.split(['.', '[']).next().map(excerpt);
        Self { field, ..Self::whole(flaw, format!("{path}: {problem}")) }
    }
}

/// Checks a number against its limits.
pub fn within(field: &str, value: i64, least: u32, most: u32) -> Result<u32, Invalid> {
    u32::try_from(value)
        .ok()
        .filter(|value| (least..=most).contains(value))
        .ok_or_else(|| Invalid::value(field, format!("must be from {least} to {most}, not {value}")))
}

/// Checks the length of free text.
pub fn at_most_chars(field: &str, text: &str, most: usize) -> Result<(), Invalid> {
    match text.chars().count() {
        count if count > most => {
            Err(Invalid::value(field, format!("has {count} characters; the limit is {most}")))
        }
        _ => Ok(()),
    }
}

/// The start of a user's text, short enough to quote in a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(64) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text.to_owned(),
    }
}

/// Escapes each [unprintable](is_unprintable) character.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// Whether a terminal would act on a character, or SQS refuse it.
pub fn is_unprintable(c: char) -> bool {
    let reorders_text = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    c.is_control() || reorders_text || matches!(c, '\u{fffe}' | '\u{ffff}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_top_level_field_is_blamed() {
        for (path, field) in [("id", "id"), ("data.id", "data"), ("events[2].id", "events")] {
            let invalid = Invalid::value(path, "bad");
            assert_eq!((invalid.field.as_deref(), invalid.message), (Some(field), format!("{path}: bad")));
        }
    }

    #[test]
    fn limits_include_their_ends_and_count_characters() {
        for (value, read) in
            [(0, None), (1, Some(1)), (5, Some(5)), (6, None), (-1, None), ((1 << 32) + 1, None)]
        {
            assert_eq!(within("n", value, 1, 5).ok(), read);
        }
        assert!(at_most_chars("t", "éé", 2).is_ok() && at_most_chars("t", "abc", 2).is_err());
    }

    #[test]
    fn quoted_text_is_short_and_inert() {
        for (text, shown) in
            [("Zoë \"", "Zoë \""), ("a\n\u{1b}", r"a\n\u{1b}"), ("\u{202e}\u{ffff}", r"\u{202e}\u{ffff}")]
        {
            assert_eq!(Invalid::whole(Flaw::Value, text).message, shown);
        }
        for (length, in_excerpt, in_message) in [(64, 64, 64), (99, 65, 99), (2000, 65, 1001)] {
            let text = "é".repeat(length);
            let cut = [excerpt(&text), Invalid::whole(Flaw::Value, &text).message];
            assert_eq!(cut.map(|text| text.chars().count()), [in_excerpt, in_message]);
        }
    }
}
