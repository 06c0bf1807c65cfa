//! Reading the event history.

use axum::Json;
use axum::extract::State;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use tooken_domain::basics::ids::{DeliveryId, EventId, WorkspaceId};
use tooken_domain::basics::invalid::{Invalid, excerpt};
use tooken_domain::delivery::DeliveryStatus;
use tooken_domain::delivery::matching::SkipReason;
use tooken_domain::event::check_name;
use tooken_domain::workspace::history::{Entry, Position};
use tooken_shared::store::HistoryQuery;
use tooken_shared::{Fault, Services};
use utoipa::{IntoParams, ToSchema};

use super::{page_size, range};
use crate::auth::HistoryReader;
use crate::error::{ApiError, ApiResult};
use crate::extract::{Ids, Params};

#[derive(Serialize, ToSchema)]
#[schema(as = Event)]
struct EventView {
    id: String,
    event: String,
    /// Its `data.id`.
    token_id: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    timestamp: Timestamp,
    /// When it entered the history.
    #[schema(value_type = String, format = DateTime)]
    received_at: Timestamp,
    /// As it was published, byte for byte.
    #[schema(value_type = Object)]
    data: Box<RawValue>,
    /// What it did not do that its producer probably meant.
    warnings: Vec<String>,
}

impl TryFrom<Entry> for EventView {
    type Error = Fault;

    fn try_from(Entry { event, position, .. }: Entry) -> Result<Self, Fault> {
        Ok(Self {
            id: event.id.to_string(),
            token_id: event.subject(),
            event: event.name,
            timestamp: event.timestamp,
            received_at: position.time(),
            data: RawValue::from_string(event.data).map_err(|error| Fault::unreadable("an event", error))?,
            warnings: event.warnings,
        })
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct HistoryFilters {
    /// Event types, separated by commas.
    event: Option<String>,
    /// The event's `data.id`.
    token_id: Option<String>,
    /// Received at or after.
    #[param(format = DateTime)]
    since: Option<String>,
    /// Received at or before.
    #[param(format = DateTime)]
    until: Option<String>,
    #[param(pattern = "^(asc|desc)$", default = "asc")]
    order: Option<String>,
    #[param(minimum = 1, maximum = 100, default = 25)]
    per_page: Option<i64>,
    /// The previous page's `meta.next_cursor`.
    cursor: Option<String>,
}

impl HistoryFilters {
    fn into_query(self, workspace: &WorkspaceId) -> Result<HistoryQuery, Invalid> {
        let events: Vec<String> =
            self.event.iter().flat_map(|names| names.split(',')).map(|name| name.trim().to_owned()).collect();
        events.iter().try_for_each(|name| check_name("event", name))?;
        let (since, until) = range::from_query(self.since.as_deref(), self.until.as_deref())?;
        let newest_first = match self.order.as_deref() {
            None | Some("asc") => false,
            Some("desc") => true,
            Some(other) => {
                return Err(Invalid::value(
                    "order",
                    format!("must be asc or desc, not \"{}\"", excerpt(other)),
                ));
            }
        };
        let after = self.cursor.map(|cursor| Position::parse(&cursor, workspace)).transpose()?;
        Ok(HistoryQuery {
            events,
            token_id: self.token_id,
            since,
            until,
            newest_first,
            after,
            limit: page_size(self.per_page)?,
        })
    }
}

#[derive(Serialize, ToSchema)]
struct HistoryMeta {
    /// In `asc` order it is never null: keep asking with it. In `desc` order it is null at the end.
    next_cursor: Option<String>,
    /// Whether there is more to read now.
    has_more: bool,
    /// Present when the cursor is older than the retention period, so that events after it may be gone.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    gap: bool,
}

#[derive(Serialize, ToSchema)]
pub(super) struct EventList {
    data: Vec<EventView>,
    meta: HistoryMeta,
}

/// List the kept events: all but `token.used` and tests
///
/// A client that keeps asking with `meta.next_cursor` sees every event exactly once. With large events, or a filter
/// that few match, a page may be short or empty while `has_more` is true.
#[utoipa::path(get, path = "/v1/events", tag = "events", params(HistoryFilters),
    responses((status = 200, description = "One page", body = EventList)))]
pub(super) async fn list_events(
    State(services): State<Services>,
    HistoryReader(workspace): HistoryReader,
    Params(filters): Params<HistoryFilters>,
) -> ApiResult<Json<EventList>> {
    let (store, query) = (&services.store, filters.into_query(&workspace)?);
    let rows = store.history_rows(&workspace, &query, store.erased(&workspace).await?).await?;
    let page = store.history_entries(rows).await?;
    let next_cursor =
        (page.has_more || !query.newest_first).then(|| page.last.unwrap_or_default().encode(&workspace));
    let after = query.after.filter(|after| !query.newest_first && *after != Position::default());
    let gap = after.is_some_and(|after| {
        after.time().max(query.since.unwrap_or(Timestamp::MIN)) < store.retained_since()
    });
    let data = page.found.into_iter().map(EventView::try_from).collect::<Result<_, _>>()?;
    Ok(Json(EventList { data, meta: HistoryMeta { next_cursor, has_more: page.has_more, gap } }))
}

#[derive(Serialize, ToSchema)]
struct EventDelivery {
    webhook_id: String,
    delivery_id: String,
    status: DeliveryStatus,
}

#[derive(Serialize, ToSchema)]
struct Waiting {
    webhook_id: String,
}

#[derive(Serialize, ToSchema)]
struct Skipped {
    webhook_id: String,
    reason: SkipReason,
}

#[derive(Serialize, ToSchema)]
pub(super) struct EventDetails {
    #[serde(flatten)]
    event: EventView,
    /// The exact text that a default webhook is sent.
    body: String,
    /// Each webhook's, oldest first.
    deliveries: Vec<EventDelivery>,
    /// The webhooks for which it is queued, and not yet in the log.
    waiting: Vec<Waiting>,
    /// The subscribed webhooks that have no delivery of it, and why.
    skipped: Vec<Skipped>,
}

/// Get an event, with where it went and where it did not
#[utoipa::path(get, path = "/v1/events/{id}", tag = "events", params(("id" = String, Path)),
    responses((status = 200, description = "The event", body = EventDetails)))]
pub(super) async fn get_event(
    State(services): State<Services>,
    HistoryReader(workspace): HistoryReader,
    Ids(id): Ids<String>,
) -> ApiResult<Json<EventDetails>> {
    let store = &services.store;
    let id = EventId::parse("id", &id).map_err(|_| ApiError::not_found("event"))?;
    let roster = store.roster(&workspace).await?;
    let entry =
        store.event(&workspace, &id, roster.erased).await?.ok_or_else(|| ApiError::not_found("event"))?;
    let (id, name) = (entry.event.id.clone(), entry.event.name.as_str());
    let firsts = roster.webhooks.iter().map(|webhook| (DeliveryId::of(&workspace, &id, &webhook.id), name));
    let firsts = store.first_deliveries(&firsts.collect::<Vec<_>>()).await?;
    let families = store.families(firsts.into_iter().flatten().collect()).await?;
    let (mut deliveries, mut waiting, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
    for webhook in roster.webhooks {
        let webhook_id = || webhook.id.to_string();
        match families.get(&(webhook.id.clone(), id.clone())) {
            Some(family) => deliveries.extend(family.members().iter().map(|member| EventDelivery {
                webhook_id: webhook_id(),
                delivery_id: member.id.to_string(),
                status: member.status,
            })),
            None if entry.queued.contains(&webhook.id) => waiting.push(Waiting { webhook_id: webhook_id() }),
            None => {
                let reasons = entry.skipped.iter().filter(|(skipped, _)| *skipped == webhook.id);
                skipped.extend(reasons.map(|&(_, reason)| Skipped { webhook_id: webhook_id(), reason }));
            }
        }
    }
    Ok(Json(EventDetails {
        body: entry.event.envelope(),
        event: entry.try_into()?,
        deliveries,
        waiting,
        skipped,
    }))
}
