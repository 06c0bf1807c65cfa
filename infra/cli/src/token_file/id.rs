//! A token's id, after a spreadsheet or a data frame has taken it for a number.

use tooken_domain::basics::invalid::{at_most_chars, excerpt};

const MAX_CHARS: usize = 1024;
/// From here on a double holds only some of the whole numbers.
const FIRST_INEXACT: u64 = 1 << 53;
const NO_VALUE: [&str; 12] =
    ["NaN", "nan", "NULL", "null", "None", "<NA>", "NA", "\\N", "#N/A", "#REF!", "#VALUE!", "#NAME?"];
const AS_TEXT: &str = "format the column as text and export again";

/// The id in a cell. One that the file marks as text is never rewritten.
pub(super) fn read(cell: &str, is_text: bool) -> Result<&str, String> {
    if cell.is_empty() {
        return Err("id: is missing".to_owned());
    }
    at_most_chars("id", cell, MAX_CHARS).map_err(|invalid| invalid.message)?;
    let shown = excerpt(cell);
    let problem = match whole_part(cell) {
        _ if cell.contains(char::is_control) => {
            format!("\"{shown}\" holds a line break or a control character")
        }
        _ if is_scientific(cell) => format!("a spreadsheet has rounded it to {shown}; {AS_TEXT}"),
        _ if is_text => return Ok(cell),
        _ if NO_VALUE.contains(&cell) => format!("is missing: {shown} is how tools write no value"),
        _ if has_thousands(cell) => format!("{shown} may be a number with a thousands separator; {AS_TEXT}"),
        Some(whole)
            if !whole.trim_start_matches('-').parse().is_ok_and(|number: u64| number < FIRST_INEXACT) =>
        {
            format!("{shown} has been a float, which rounds a number this long; {AS_TEXT}")
        }
        whole => return Ok(whole.unwrap_or(cell)),
    };
    Err(format!("id: {problem}"))
}

/// The `42` of `42.0`, as a whole number is printed once it has been a float.
pub(super) fn whole_part(cell: &str) -> Option<&str> {
    let (whole, zeros) = cell.split_once(['.', ','])?;
    let is_whole = is_number(whole.strip_prefix('-').unwrap_or(whole));
    (is_whole && !zeros.is_empty() && zeros.bytes().all(|digit| digit == b'0')).then_some(whole)
}

/// `1.23457E+11`, R's `1e+05` and Java's `1.2345678E7`, but not `12e5`, which may be hexadecimal.
fn is_scientific(cell: &str) -> bool {
    let Some((mantissa, exponent)) = cell.split_once(['e', 'E']) else { return false };
    (exponent.starts_with('+') || mantissa.contains(['.', ',']))
        && cell.replace(',', ".").parse::<f64>().is_ok()
}

/// `1,234,567`, and `1.000`, which is 1 or 1000. Other ids with dots are likelier to be what they seem.
fn has_thousands(cell: &str) -> bool {
    let Some((first, rest)) = cell.split_once(',').or(cell.strip_suffix(".000").zip(Some("000"))) else {
        return false;
    };
    let is_group = |group: &str| group.len() == 3 && is_digits(group);
    first.len() <= 3 && is_number(first) && rest.split(',').all(is_group)
}

/// Whether a program would print a number so.
fn is_number(text: &str) -> bool {
    is_digits(text) && (text == "0" || !text.starts_with('0'))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
