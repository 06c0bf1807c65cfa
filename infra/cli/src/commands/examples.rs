//! The examples at the end of each help page.

use clap::Command;

const PROGRAM: &str = "tooken-webhooks";
const FIRST_STEPS: [&str; 3] = [
    "dev --demo",
    "webhooks create --endpoint http://127.0.0.1:8788 --events token.revoked,token.expiring",
    "trigger token.revoked",
];
/// Each is shown by the command that it starts with. A group shows the first of each of its commands.
const EXAMPLES: &[&str] = &[
    "dev --demo",
    "dev --listen 127.0.0.1:9000 --data-dir /tmp/webhooks",
    "listen --secret $WEBHOOK_SECRET",
    "listen --status 500",
    "forward --to http://127.0.0.1:3000/hooks --events token.revoked",
    "trigger token.revoked",
    r#"trigger token.created --token tok_9f2c --data '{"name":"nightly-backup"}'"#,
    "publish events.jsonl",
    "publish events.jsonl --key $PUBLISHER_KEY --workspace ws_acme",
    "import tokens.csv --timezone Europe/Paris",
    "import export.csv --columns id=KeyId,expires_at=EndDateTime --dry-run",
    "webhooks list",
    "webhooks create --endpoint https://example.com/hooks --events token.revoked,token.expiring",
    "webhooks create --endpoint env:SLACK_URL --format slack --events token.revoked",
    "webhooks show $WEBHOOK_ID",
    "webhooks update $WEBHOOK_ID --status inactive",
    "webhooks update $WEBHOOK_ID --header 'X-Api-Key: env:GATEWAY_KEY' --clear filter",
    "webhooks update $WEBHOOK_ID --acknowledged-until now",
    "webhooks changes $WEBHOOK_ID",
    "webhooks rotate-secret $WEBHOOK_ID",
    "webhooks rotate-secret $WEBHOOK_ID --overlap-seconds 0",
    "webhooks delete $WEBHOOK_ID",
    "webhooks test $WEBHOOK_ID --event token.revoked --wait",
    "webhooks recover $WEBHOOK_ID",
    "webhooks recover $WEBHOOK_ID --since 3d --missing --dry-run",
    "webhooks recover $WEBHOOK_ID --since 2h --pending --rate 50",
    "deliveries list $WEBHOOK_ID --status failed --since 2h",
    "deliveries show $WEBHOOK_ID $DELIVERY_ID",
    "deliveries redeliver $WEBHOOK_ID $DELIVERY_ID --wait",
    "events list --token tok_9f2c",
    "events list --follow --events token.revoked --json",
    "events show evt_42",
    "tokens list --expiring-within 30d",
    "tokens list --state active --unused-for 90d --csv > unused.csv",
    "tokens show tok_9f2c",
    "workspaces list --failing",
    "workspaces delete ws_acme",
    "keys create --workspace ws_acme --scopes events:write --name token-service",
    "keys create --publisher --name backend",
    "keys create --admin --stack tooken-webhooks --region eu-west-1",
    "keys list --workspace ws_acme",
    "keys revoke $KEY_ID",
    "dlq list --queue events",
    "dlq redrive --queue deliveries",
    "dlq discard --id $MESSAGE_ID",
    "migrate --stack tooken-webhooks --region eu-west-1",
    "rekey --stack tooken-webhooks --region eu-west-1",
    "restore --stack tooken-webhooks --region eu-west-1",
    "completions bash > ~/.local/share/bash-completion/completions/tooken-webhooks",
];

/// The end of the first help page.
pub(super) fn first_steps(remark: &str) -> String {
    format!("{remark}\n\n{}", section(&FIRST_STEPS))
}

/// Gives a command of the first level its examples, and its own commands theirs.
pub(super) fn add(command: Command) -> Command {
    add_below("", command)
}

fn add_below(parent: &str, command: Command) -> Command {
    let path = format!("{parent}{} ", command.get_name());
    let examples: Vec<&str> = if command.has_subcommands() {
        let first = |inner: &Command| starting_with(&format!("{path}{} ", inner.get_name())).next();
        command.get_subcommands().filter_map(first).collect()
    } else {
        starting_with(&path).collect()
    };
    if examples.is_empty() {
        return command;
    }
    let remark = command.get_after_help().map(|remark| format!("{remark}\n\n")).unwrap_or_default();
    command.after_help(remark + &section(&examples)).mut_subcommands(|inner| add_below(&path, inner))
}

fn starting_with(path: &str) -> impl Iterator<Item = &'static str> {
    EXAMPLES.iter().copied().filter(move |example| format!("{example} ").starts_with(path))
}

fn section(examples: &[&str]) -> String {
    let lines: Vec<String> = examples.iter().map(|example| format!("  {PROGRAM} {example}")).collect();
    format!("Example{}:\n{}", if lines.len() == 1 { "" } else { "s" }, lines.join("\n"))
}
