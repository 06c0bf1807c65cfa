//! Keeping each token's record up to date with the events and imports that name it.

use std::collections::BTreeMap;

use futures::future::try_join_all;
use jiff::Timestamp;
use tokio::sync::OnceCell;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::event::Event;
use tooken_domain::event::catalog::{is_about_token, is_lifecycle};
use tooken_domain::expiry::moment::Moment;
use tooken_domain::expiry::statement::{Statement, Use};
use tooken_domain::expiry::watch::Watch;
use tooken_shared::Fault;
use tooken_shared::message::Import;
use tooken_shared::metrics::Count;
use tooken_shared::store::{Admission, Duty};

use super::Expiry;

/// What may name a token.
#[derive(Clone, Copy)]
pub(crate) enum Mention<'a> {
    /// An event as it arrived, and as it goes out.
    Event(&'a Event, &'a Admission),
    Import(&'a Import),
}

impl<'a> Mention<'a> {
    fn token(self) -> Option<(&'a WorkspaceId, String)> {
        match self {
            Self::Event(event, _) if is_about_token(&event.name) => {
                Some((&event.workspace, event.subject()?))
            }
            Self::Event(..) => None,
            Self::Import(import) => Some((&import.workspace, import.token_id.clone())),
        }
    }

    fn accepted_at(self) -> Timestamp {
        match self {
            Self::Event(event, _) => event.accepted_at,
            Self::Import(import) => import.accepted_at,
        }
    }

    fn as_use(self) -> Option<&'a Event> {
        match self {
            Self::Event(event, _) if !is_lifecycle(&event.name) => Some(event),
            _ => None,
        }
    }

    /// A record remembers only its latest events, so it is told the first copy and not the repeat.
    fn statement(self) -> Option<Statement> {
        match self {
            Self::Import(import) => Some(import.statement()),
            Self::Event(event, _) if !is_lifecycle(&event.name) => None,
            // Its own resend has overtaken it, and may have been dated anew.
            Self::Event(event, first) if event.accepted_at < first.first_accepted_at => {
                Some(Statement::of(event))
            }
            Self::Event(_, first) if first.duty == Duty::Nothing => None,
            Self::Event(event, first) => {
                Some(Statement::of(&Event { id: event.id.clone(), ..first.event.clone() }))
            }
        }
    }
}

/// What a batch says of one token. It is written at once, so that the batch's records don't race for the item.
#[derive(Default)]
struct News<'a> {
    mentions: Vec<Mention<'a>>,
    recorded: OnceCell<Result<Option<Watch>, Fault>>,
}

/// A batch's news, by workspace and token id.
pub(super) struct Mentions<'a>(BTreeMap<(&'a WorkspaceId, String), News<'a>>);

impl<'a> Mentions<'a> {
    pub(super) fn of(mentions: impl Iterator<Item = Mention<'a>>, tracks_use: bool) -> Self {
        let mut news: BTreeMap<_, News<'a>> = BTreeMap::new();
        for mention in mentions.filter(|mention| tracks_use || mention.as_use().is_none()) {
            if let Some(token) = mention.token() {
                news.entry(token).or_default().mentions.push(mention);
            }
        }
        Self(news)
    }
}

impl<'a> Expiry<'a> {
    /// The token's record once it has the batch's news, unless there was nothing to record.
    pub(crate) async fn track(&self, mention: Mention<'a>) -> Result<Option<&Watch>, Fault> {
        let found = mention.token().and_then(|token| self.mentions.0.get_key_value(&token));
        let Some(((workspace, token_id), news)) = found else { return Ok(None) };
        let recorded =
            news.recorded.get_or_init(|| Box::pin(self.record(workspace, token_id, &news.mentions)));
        recorded.await.as_ref().map(Option::as_ref).map_err(Fault::clone)
    }

    /// Records and dispatches a producer's `token.expired`, under our id if it repeats ours.
    pub(crate) async fn report_expiry(
        &self,
        report: Mention<'a>,
        admission: &Admission,
    ) -> Result<(), Fault> {
        let repeated = self.track(report).await?.and_then(|watch| watch.repeated_by(&report.statement()?));
        let ours = admission.alias.clone().or(repeated).filter(|id| *id != admission.event.id);
        let Some(id) = ours.filter(|_| admission.duty == Duty::SendAndKeep) else {
            return self.dispatcher.dispatch(&[Ok(admission)]).await.into_iter().collect();
        };
        if admission.alias.is_none() {
            self.services.store.alias(admission, &id).await?;
        }
        self.dispatcher.raise(&[Event { id, ..admission.event.clone() }]).await.into_iter().collect()
    }

    /// What a deleted workspace was told counts for nothing, and nor does its record.
    async fn record(
        &self,
        workspace: &WorkspaceId,
        token_id: &str,
        mentions: &[Mention<'_>],
    ) -> Result<Option<Watch>, Fault> {
        let erased = self.dispatcher.roster(workspace).await?.erased;
        let mentions = || mentions.iter().copied().filter(|mention| !erased.covers(mention.accepted_at()));
        let Some(since) = mentions().map(Mention::accepted_at).min() else { return Ok(None) };
        let blank = Watch { since, ..Watch::new(workspace.clone(), token_id.to_owned()) };
        let token = blank.token();
        let used = mentions().filter_map(Mention::as_use).max_by_key(|event| event.timestamp);
        let used = used.filter(|event| self.uses.is_news(&token, erased, event.timestamp));
        let statements: Vec<Statement> = mentions().filter_map(Mention::statement).collect();
        if self.services.settings.expiry_events {
            let unreadable = statements.iter().filter(|statement| statement.has_unreadable_date());
            self.metrics.count(Count::ExpiryDatesUnreadable, unreadable.count());
        }
        if statements.is_empty() && used.is_none() {
            return Ok(None);
        }

        let _turn = self.turns.acquire().await;
        let moments = if statements.is_empty() { Vec::new() } else { self.moments(workspace).await? };
        let (now, tracks_use) = (self.services.clock.now(), self.services.settings.track_token_use);
        let change = |watch: &mut Watch| {
            let erased = watch.outlive(erased, since);
            for statement in statements.iter().filter(|statement| !erased.covers(statement.heard_at)) {
                watch.hear(statement, &moments, now);
            }
            if let Some(event) = used.filter(|event| !erased.covers(event.accepted_at)) {
                watch.hear_use(&Use::of(event));
            }
            watch.uses_known_from = watch.uses_known_from.or(Some(now)).filter(|_| tracks_use);
        };
        let Some(watch) = self.services.store.modify_watch(&token, Some(blank), change).await? else {
            return Ok(None);
        };
        try_join_all(statements.iter().map(|it| self.answer_for_timer(&watch, it, &moments))).await?;
        self.sweep(&watch).await?;
        self.uses.note(token, erased, watch.last_used_at());
        Ok(Some(watch))
    }

    async fn answer_for_timer(
        &self,
        watch: &Watch,
        statement: &Statement,
        moments: &[Moment],
    ) -> Result<(), Fault> {
        if watch.is_set_by(statement) {
            return self.set_timer(watch).await;
        }
        // An earlier try at this message may have set a timer and died before it could look again.
        let Some(stated) = statement.stated_date().filter(|it| it.expires_at.is_some()) else {
            return Ok(());
        };
        let (token, set_by) = (watch.token(), statement.fingerprint());
        let names = moments.iter().map(|moment| token.schedule_name(&stated, Some(&set_by), *moment));
        self.unschedule_all(&watch.workspace, names.collect()).await
    }
}
