//! `completions`: a script for a shell.

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;

use crate::output::say;

const WHOLE_WORD: &str = r#"-- "${cur}"))"#;
const AFTER_THE_LAST_COMMA: &str = r#"-P "${cur%"${cur##*,}"}" -- "${cur##*,}"))"#;

pub(super) fn run(shell: Shell, mut command: Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "tooken-webhooks", &mut script);
    let script = String::from_utf8(script)?;
    say!("{}", if shell == Shell::Bash { mend_for_bash(&script) } else { script });
    Ok(())
}

fn mend_for_bash(script: &str) -> String {
    // clap_complete spells the hyphen of the name in two ways, and then finds no subcommand's options.
    let script = script.replace("tooken__subcmd__webhooks", "tooken__webhooks");
    // Nor does it know that a value may be a list.
    script.replace(WHOLE_WORD, AFTER_THE_LAST_COMMA)
}
