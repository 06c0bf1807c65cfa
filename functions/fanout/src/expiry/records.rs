//! Keeping each token's record up to date with the events and imports that name it.

use jiff::Timestamp;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::event::Event;
use tooken_domain::event::catalog::{TOKEN_EXPIRED, TOKEN_REVOKED, is_about_token, is_lifecycle};
use tooken_domain::expiry::statement::Statement;
use tooken_domain::expiry::watch::Watch;
use tooken_shared::Fault;
use tooken_shared::message::Import;
use tooken_shared::metrics::Count;

use super::Expiry;

impl Expiry<'_> {
    /// Learns from an event. It also dispatches a producer's `token.expired`, under our id if it repeats ours.
    pub(crate) async fn track(&self, event: &Event) -> Result<(), Fault> {
        if !is_about_token(&event.name) || !is_lifecycle(&event.name) {
            return Ok(());
        }
        let (statement, token_id) = (Statement::of(event), event.subject().unwrap_or_default());
        self.metrics.count(Count::ExpiryDatesUnreadable, statement.has_unreadable_date().into());
        if statement.stated_date().is_none() && event.name != TOKEN_REVOKED {
            return Ok(());
        }
        let Some(watch) = self.hear(&event.workspace, token_id, event.accepted_at, &statement).await? else {
            return Ok(());
        };
        if event.name == TOKEN_EXPIRED {
            let id = watch.repeated_by(&statement).unwrap_or_else(|| event.id.clone());
            self.dispatcher.dispatch_one(&Event { id, ..event.clone() }).await?;
        }
        Ok(())
    }

    pub(crate) async fn import(&self, import: &Import) -> Result<(), Fault> {
        let Import { workspace, token_id, accepted_at, .. } = import;
        self.hear(workspace, token_id.clone(), *accepted_at, &import.statement()).await.map(drop)
    }

    /// None if the statement is a deleted workspace's. Such a workspace's record counts for nothing either.
    async fn hear(
        &self,
        workspace: &WorkspaceId,
        token_id: String,
        accepted_at: Timestamp,
        statement: &Statement,
    ) -> Result<Option<Watch>, Fault> {
        let roster = self.dispatcher.roster(workspace).await?;
        if roster.erased.covers(accepted_at) {
            return Ok(None);
        }
        let (moments, now) = (self.moments(workspace).await?, self.services.clock.now());
        let blank = Watch { since: accepted_at, ..Watch::new(workspace.clone(), token_id) };
        let change = |watch: &mut Watch| {
            if roster.erased.covers(watch.since) {
                watch.start_again(accepted_at);
            }
            watch.hear(statement, &moments, now);
        };
        let token = blank.token();
        let Some(watch) = self.services.store.modify_watch(&token, Some(blank), change).await? else {
            return Ok(None);
        };
        if watch.is_set_by(statement) {
            self.set_timer(&watch).await?;
        } else if let Some(stated) = statement.stated_date().filter(|stated| stated.expires_at.is_some()) {
            // An earlier try at this message may have set a timer and died before it could look again.
            let set_by = statement.fingerprint();
            let names = moments.iter().map(|moment| token.schedule_name(&stated, Some(&set_by), *moment));
            self.unschedule_all(workspace, names.collect()).await?;
        }
        self.sweep(&watch).await.map(|()| Some(watch))
    }
}
