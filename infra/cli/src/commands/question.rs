//! Asking before something is lost for good.

use std::io::IsTerminal;

use anyhow::Result;

use crate::output::note;

#[derive(clap::Args)]
pub(super) struct Confirmation {
    /// Do not ask first, as it does at a terminal
    #[arg(long, short)]
    yes: bool,
}

impl Confirmation {
    /// A script is never asked.
    pub(super) fn is_needed(&self) -> bool {
        !self.yes && std::io::stdin().is_terminal()
    }
}

/// The line that is typed in answer.
pub(super) fn ask(question: &str) -> Result<String> {
    note(question);
    let mut typed = String::new();
    std::io::stdin().read_line(&mut typed)?;
    Ok(typed.trim().to_owned())
}
