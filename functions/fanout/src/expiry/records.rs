//! Keeping each token's record up to date with the events and imports that name it.

use std::collections::BTreeMap;

use futures::future::{join_all, try_join_all};
use jiff::Timestamp;
use tokio::sync::OnceCell;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::event::Event;
use tooken_domain::event::catalog::{is_about_token, is_lifecycle};
use tooken_domain::expiry::moment::Moment;
use tooken_domain::expiry::statement::{Statement, Use};
use tooken_domain::expiry::watch::Watch;
use tooken_domain::workspace::roster::Erased;
use tooken_shared::Fault;
use tooken_shared::message::Import;
use tooken_shared::metrics::Count;
use tooken_shared::store::{Admission, Duty};

use super::Expiry;

/// A batch of packs can name a thousand tokens, whose calls would time out while they waited for a connection.
const RECORDS_AT_ONCE: usize = 16;

/// What may name a token.
#[derive(Clone, Copy)]
pub(crate) enum Mention<'a> {
    /// An event as it arrived, and as it goes out.
    Event(&'a Event, &'a Admission),
    Import(&'a Import),
}

impl<'a> Mention<'a> {
    fn token(self) -> Option<Token<'a>> {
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

/// A workspace and a token's id.
type Token<'a> = (&'a WorkspaceId, String);

/// Each token's record once it has the batch's news, unless there was nothing to record.
type Outcomes<'a> = BTreeMap<Token<'a>, Result<Option<Watch>, Fault>>;

/// What a batch says of its tokens. Each is written once, so that the batch's records don't race for the item.
pub(super) struct Mentions<'a> {
    by_token: BTreeMap<Token<'a>, Vec<Mention<'a>>>,
    recorded: OnceCell<Outcomes<'a>>,
}

impl<'a> Mentions<'a> {
    pub(super) fn of(mentions: impl Iterator<Item = Mention<'a>>, tracks_use: bool) -> Self {
        let mut by_token: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for mention in mentions.filter(|mention| tracks_use || mention.as_use().is_none()) {
            if let Some(token) = mention.token() {
                by_token.entry(token).or_default().push(mention);
            }
        }
        Self { by_token, recorded: OnceCell::new() }
    }
}

/// What one token's record has yet to hear.
struct News<'a> {
    blank: Watch,
    erased: Erased,
    statements: Vec<Statement>,
    used: Option<&'a Event>,
    moments: Vec<Moment>,
}

impl News<'_> {
    fn tell(&self, watch: &mut Watch, tracks_use: bool, now: Timestamp) {
        let erased = watch.outlive(self.erased, self.blank.since);
        for statement in self.statements.iter().filter(|statement| !erased.covers(statement.heard_at)) {
            watch.hear(statement, &self.moments, now);
        }
        if let Some(event) = self.used.filter(|event| !erased.covers(event.accepted_at)) {
            watch.hear_use(&Use::of(event));
        }
        watch.uses_known_from = watch.uses_known_from.or(Some(now)).filter(|_| tracks_use);
    }
}

impl<'a> Expiry<'a> {
    /// The token's record once it has the batch's news, unless there was nothing to record.
    pub(crate) async fn track(&self, mention: Mention<'a>) -> Result<Option<&Watch>, Fault> {
        let Mentions { by_token, recorded } = &self.mentions;
        let Some(token) = mention.token().filter(|it| by_token.contains_key(it)) else { return Ok(None) };
        let outcome = recorded.get_or_init(|| Box::pin(self.record_all())).await.get(&token);
        outcome.map_or(Ok(None), |outcome| outcome.as_ref().map(Option::as_ref).map_err(Fault::clone))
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

    async fn record_all(&self) -> Outcomes<'a> {
        let (mut outcomes, mut to_tell) = (Outcomes::new(), Vec::new());
        let by_token = &self.mentions.by_token;
        let news: Vec<_> = by_token.iter().map(|(token, mentions)| self.news_of(token, mentions)).collect();
        for (token, news) in by_token.keys().zip(join_all(news).await) {
            match news {
                Ok(news) => to_tell.extend(news.map(|news| (token, news))),
                Err(fault) => drop(outcomes.insert(token.clone(), Err(fault))),
            }
        }
        for chunk in to_tell.chunks(RECORDS_AT_ONCE) {
            let (now, tracks_use) = (self.services.clock.now(), self.services.settings.track_token_use);
            let blanks: Vec<&Watch> = chunk.iter().map(|(_, news)| &news.blank).collect();
            let tell = |at: usize, watch: &mut Watch| chunk[at].1.tell(watch, tracks_use, now);
            let written = self.services.store.modify_watches(&blanks, tell).await;
            let following = chunk.iter().zip(written).map(|((_, news), watch)| self.follow_up(news, watch));
            let followed = join_all(following.collect::<Vec<_>>()).await;
            outcomes.extend(chunk.iter().map(|(token, _)| Token::clone(token)).zip(followed));
        }
        outcomes
    }

    /// What a deleted workspace was told counts for nothing, and nor does its record.
    async fn news_of(
        &self,
        (workspace, token_id): &Token<'a>,
        mentions: &[Mention<'a>],
    ) -> Result<Option<News<'a>>, Fault> {
        let erased = self.dispatcher.roster(workspace).await?.erased;
        let mentions = || mentions.iter().copied().filter(|mention| !erased.covers(mention.accepted_at()));
        let Some(since) = mentions().map(Mention::accepted_at).min() else { return Ok(None) };
        let blank = Watch { since, ..Watch::new((*workspace).clone(), token_id.clone()) };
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
        let moments = if statements.is_empty() { Vec::new() } else { self.moments(workspace).await? };
        Ok(Some(News { blank, erased, statements, used, moments }))
    }

    /// Sees to the timers of a record that has been written.
    async fn follow_up(
        &self,
        news: &News<'_>,
        written: Result<Option<Watch>, Fault>,
    ) -> Result<Option<Watch>, Fault> {
        let Some(watch) = written? else { return Ok(None) };
        let answer = |statement| self.answer_for_timer(&watch, statement, &news.moments);
        try_join_all(news.statements.iter().map(answer)).await?;
        self.sweep(&watch).await?;
        self.uses.note(watch.token(), news.erased, watch.last_used_at());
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
