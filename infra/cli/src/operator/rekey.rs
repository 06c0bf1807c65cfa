//! `rekey`: moves every webhook to the newest encryption key.

use anyhow::{Result, bail, ensure};
use tooken_domain::basics::invalid::printable;

use super::stack::StackArgs;
use crate::output::say;

/// The second pass should find nothing to do. If later ones do, something still writes with an old key.
const MAX_PASSES: usize = 4;

pub(super) async fn run(args: StackArgs) -> Result<()> {
    let stack = args.connect_to_change().await?;
    let (store, keys) = (stack.store_to_write()?, stack.encryption_keys().await?);
    ensure!(
        keys.is_deployed,
        "the functions may hold other keys than the secret does now; restart them first, with \
         `infra/deploy --stack {} EncryptionKeyVersion={}`",
        stack.name,
        keys.version
    );
    for _ in 0..MAX_PASSES {
        let pass = store.rekey(&keys.keyring).await?;
        if pass.changed > 0 {
            say!("{} webhooks encrypted afresh", pass.changed);
            continue;
        }
        for (id, fault) in &pass.unreadable {
            eprintln!("{}", printable(&format!("{id}: {fault}")));
        }
        ensure!(
            pass.unreadable.is_empty(),
            "{} webhooks can't be read; remove no key, and put back any that is missing",
            pass.unreadable.len()
        );
        say!("All {} webhooks use the first key.", pass.current);
        if keys.count > 1 {
            say!(
                "The other keys may go. A backup from before now needs them, so keep a copy as long as you keep one."
            );
        }
        return Ok(());
    }
    bail!("webhooks are still being written with another key; remove no key, and run this again")
}
