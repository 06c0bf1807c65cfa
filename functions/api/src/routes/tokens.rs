//! The list of a workspace's tokens.

use axum::Json;
use axum::extract::State;
use futures::future::try_join;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::invalid::{Invalid, at_most_chars};
use tooken_domain::basics::time;
use tooken_domain::expiry::date::MAX_NAME_CHARS;
use tooken_domain::expiry::listing::{Place, Selection, State as TokenState, fold_case};
use tooken_domain::expiry::watch::{TokenRef, Watch};
use tooken_shared::{Fault, Services};
use utoipa::{IntoParams, ToSchema};

use super::deliveries::CursorMeta;
use super::page_size;
use crate::auth::HistoryReader;
use crate::error::{ApiError, ApiResult};
use crate::extract::Params;

/// What is unknown is null.
#[derive(Serialize, ToSchema)]
#[schema(as = TokenRecord)]
pub(super) struct TokenView {
    id: String,
    name: Option<String>,
    state: TokenState,
    #[schema(value_type = Option<String>, format = DateTime)]
    created_at: Option<Timestamp>,
    #[schema(value_type = Option<String>, format = DateTime)]
    expires_at: Option<Timestamp>,
    #[schema(value_type = Option<String>, format = DateTime)]
    revoked_at: Option<Timestamp>,
    /// The `timestamp` of a `token.used`, at most an hour older than the newest.
    #[schema(value_type = Option<String>, format = DateTime)]
    last_used_at: Option<Timestamp>,
    /// `token.expiring`, `token.expired`, or null if none is to come.
    next_event: Option<&'static str>,
    #[schema(value_type = Option<String>, format = DateTime)]
    next_event_at: Option<Timestamp>,
}

impl TokenView {
    pub(super) fn of(watch: Watch, services: &Services) -> Self {
        let (next_event, next_event_at) =
            watch.next_event().filter(|_| services.settings.expiry_events).unzip();
        Self {
            state: watch.state(services.clock.now()),
            created_at: watch.created_at(),
            expires_at: watch.expires_at(),
            revoked_at: watch.revoked_at(),
            last_used_at: watch.last_used_at(),
            next_event,
            next_event_at,
            id: watch.token_id,
            name: watch.name,
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct TokenFilters {
    /// Only this token, looked up directly.
    id: Option<String>,
    /// `active`, `expired` or `revoked`; several, separated by commas.
    state: Option<String>,
    /// Expires at or after.
    #[param(format = DateTime)]
    expires_after: Option<String>,
    /// Expires at or before.
    #[param(format = DateTime)]
    expires_before: Option<String>,
    /// Has no known use at or after.
    #[param(format = DateTime)]
    unused_since: Option<String>,
    /// Part of a name or an id, in any letter case.
    search: Option<String>,
    #[param(minimum = 1, maximum = 100, default = 25)]
    per_page: Option<i64>,
    /// The previous page's `meta.next_cursor`.
    cursor: Option<String>,
}

impl TokenFilters {
    fn selection(&self) -> Result<Selection, Invalid> {
        let time =
            |field, text: &Option<String>| text.as_deref().map(|it| time::parse_query(field, it)).transpose();
        at_most_chars("search", self.search.as_deref().unwrap_or_default(), MAX_NAME_CHARS)?;
        let states = self.state.iter().flat_map(|states| states.split(','));
        let selection = Selection {
            states: states.map(TokenState::parse).collect::<Result<_, _>>()?,
            expires_after: time("expires_after", &self.expires_after)?,
            expires_before: time("expires_before", &self.expires_before)?,
            unused_since: time("unused_since", &self.unused_since)?,
            search: self.search.as_deref().filter(|part| !part.is_empty()).map(fold_case),
        };
        match selection.expires_after.zip(selection.expires_before) {
            Some((after, before)) if after > before => {
                Err(Invalid::value("expires_after", "is later than expires_before; swap them"))
            }
            _ if self.id.as_deref() == Some("") => Err(Invalid::value("id", "must not be empty")),
            _ => Ok(selection),
        }
    }
}

#[derive(Serialize, ToSchema)]
pub(super) struct TokenList {
    data: Vec<TokenView>,
    meta: CursorMeta,
}

/// One token's record.
pub(super) async fn find(
    services: &Services,
    workspace: &WorkspaceId,
    id: &str,
) -> Result<Option<Watch>, Fault> {
    let (store, token) = (&services.store, TokenRef::of(workspace, id));
    let (erased, watch) = try_join(store.erased(workspace), store.watch(&token)).await?;
    Ok(watch.filter(|watch| !erased.covers(watch.since)))
}

/// List the tokens, by expiry date
///
/// The soonest come first, and those with no date last. With a search or a filter that few match, a page may be short
/// or empty and still have a cursor.
#[utoipa::path(get, path = "/v1/tokens", tag = "tokens", params(TokenFilters),
    responses((status = 200, description = "One page", body = TokenList)))]
pub(super) async fn list_tokens(
    State(services): State<Services>,
    HistoryReader(workspace): HistoryReader,
    filters: ApiResult<Params<TokenFilters>>,
) -> ApiResult<Json<TokenList>> {
    let Params(filters) = filters.map_err(ApiError::unprocessable)?;
    let (store, selection, limit) = (&services.store, filters.selection()?, page_size(filters.per_page)?);
    let after = filters.cursor.map(|cursor| Place::parse(&cursor, &workspace)).transpose()?;
    let (found, last) = match filters.id {
        Some(id) => {
            let watch = find(&services, &workspace, &id).await?;
            (Vec::from_iter(watch.filter(|watch| selection.wants(watch, services.clock.now()))), None)
        }
        None => store.tokens(&workspace, store.erased(&workspace).await?, &selection, after, limit).await?,
    };
    Ok(Json(TokenList {
        data: found.into_iter().map(|watch| TokenView::of(watch, &services)).collect(),
        meta: CursorMeta { next_cursor: last.map(|place| place.encode(&workspace)) },
    }))
}
