//! Values from a file or the environment, which keeps secrets out of the shell's history and the process list.

use std::io::Read;

use anyhow::{Context, Result, anyhow};
use tooken_domain::webhook::Certificates;

use crate::event_file;

pub(super) const HELP: &str = "A VALUE is the text itself, @FILE, @- for standard input, or env:NAME for a variable. \
    A PEM is one of those, or a file's path, and a file may be in DER.";

/// The text that `given` stands for; `option` names it in an error.
pub(in crate::commands) fn value(option: &str, given: &str) -> Result<String> {
    let text = match (given.strip_prefix('@'), given.strip_prefix("env:")) {
        (Some(path), _) => file(path).and_then(|bytes| event_file::decode(&bytes)),
        // The error of `var` would quote a value that is not Unicode.
        (_, Some(name)) => {
            std::env::var(name).ok().with_context(|| format!("the variable {name} is not set"))
        }
        _ => return Ok(given.to_owned()),
    };
    Ok(text.context(option.to_owned())?.trim().to_owned())
}

pub(in crate::commands) fn pem(option: &str, given: &str) -> Result<String> {
    let path = match given.strip_prefix('@') {
        Some(path) => path,
        None if given.starts_with("env:") || given.contains("-----") => return value(option, given),
        None => given,
    };
    let bytes = file(path).context(option.to_owned())?;
    let converted =
        Certificates::pem_of_binary(&bytes).map_err(|problem| anyhow!("{option}: {path} {problem}"))?;
    // The text around PEM's blocks may be in any encoding.
    let as_text =
        || event_file::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned());
    Ok(converted.unwrap_or_else(as_text))
}

fn file(path: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = match path {
        "-" => std::io::stdin().read_to_end(&mut bytes),
        _ => std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    read.with_context(|| format!("can't read {path}"))?;
    Ok(bytes)
}
