//! Standard output and standard error, on which users' text stays text.

mod fit;
mod table;

use std::io::{ErrorKind, Write};

use anyhow::{Context, Result};
pub(crate) use fit::terminal_width;
pub(crate) use table::{Table, list, or_dash, print_fields, print_rows, print_rows_within};
use tooken_domain::basics::invalid::{is_unprintable, printable};
use tooken_domain::basics::json::Members;

use crate::json::Json;

/// `println!` that does not panic when the reader has gone, as under `| head`.
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write;
        writeln!(std::io::stdout(), $($text)*).ok();
    }};
}

pub(crate) use say;

/// Nobody reads standard output any more. It ends a command, and is no failure.
#[derive(Debug, thiserror::Error)]
#[error("standard output is closed")]
pub(crate) struct ReaderGone;

/// Prints one line of a result.
pub(crate) fn print(line: &str) -> Result<()> {
    match writeln!(std::io::stdout(), "{}", printable(line)) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(ReaderGone.into()),
        written => written.context("can't write to standard output"),
    }
}

/// Prints a value as one line of JSON.
pub(crate) fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print(&json_line(value))
}

/// Prints an object as JSON with a line for each field.
pub(crate) fn print_indented_json(object: &Json) -> Result<()> {
    let fields = Members::of(object.raw()).0;
    let lines: Vec<_> =
        fields.iter().map(|(name, value)| format!("  {}: {}", json_line(name), json_line(value))).collect();
    format!("{{\n{}\n}}", lines.join(",\n")).lines().try_for_each(print)
}

/// Prints progress or advice, on standard error.
pub(crate) fn note(line: &str) {
    writeln!(std::io::stderr(), "{}", printable(line)).ok();
}

pub(crate) fn note_warnings(warnings: &[String]) {
    warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
}

/// A count with its noun, as in `1 key` and `2 keys`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// One line of JSON. JSON allows some characters that a terminal acts on, so those are escaped too.
pub(crate) fn json_line(value: &impl serde::Serialize) -> String {
    let mut line = String::new();
    for c in serde_json::to_string(value).unwrap_or_default().chars() {
        match c {
            // In JSON these can only stand between values.
            '\n' | '\r' | '\t' => line.push(' '),
            c if is_unprintable(c) => line.push_str(&format!("\\u{:04x}", u32::from(c))),
            c => line.push(c),
        }
    }
    line
}

/// Returns once the reader of a pipe has gone, which a command with nothing to print would not notice.
pub(crate) async fn reader_gone() {
    #[cfg(unix)]
    {
        use std::os::fd::AsFd;

        use tokio::io::Interest;
        use tokio::net::unix::pipe::Sender;

        // The checked constructor would make standard output non-blocking. A file can't be watched, and fails here.
        let copy = std::io::stdout().as_fd().try_clone_to_owned();
        if let Ok(pipe) = copy.and_then(Sender::from_owned_fd_unchecked) {
            while !pipe.ready(Interest::WRITABLE).await.is_ok_and(|ready| ready.is_write_closed()) {
                tokio::time::sleep(std::time::Duration::from_millis(200)).await;
            }
            return;
        }
    }
    std::future::pending().await
}
