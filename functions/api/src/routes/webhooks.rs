//! Creating, reading, changing and deleting webhooks.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::basics::invalid::{Invalid, within};
use tooken_domain::basics::secret::Secret;
use tooken_domain::webhook::change::{self, Change, ChangeAction, Snapshot};
use tooken_domain::webhook::secrets::Secrets;
use tooken_domain::webhook::{MAX_PER_WORKSPACE, Webhook, warnings};
use tooken_shared::{Services, recovery};
use utoipa::{IntoParams, ToSchema};

use super::author::Editor;
use super::page_size;
use super::webhook_input::{NewWebhook, WebhookChanges};
use super::webhook_view::{WebhookView, WebhookWithSecret};
use crate::auth::{Reader, Writer};
use crate::error::{ApiError, ApiResult, Code};
use crate::extract::{Body, Ids, Params};

fn parse_id(id: &str) -> ApiResult<WebhookId> {
    WebhookId::parse(id).ok_or_else(|| ApiError::not_found("webhook"))
}

pub(super) async fn find(services: &Services, workspace: &WorkspaceId, id: &str) -> ApiResult<Webhook> {
    services.store.webhook(workspace, &parse_id(id)?).await?.ok_or_else(|| ApiError::not_found("webhook"))
}

/// What its settings will not do that was probably meant. It can't fail, as a new webhook's secret must get out.
pub(super) async fn warnings(services: &Services, webhook: &Webhook) -> Vec<String> {
    // The operator's workspace is told about every other's webhooks.
    let hears_of_all = services.settings.operator_workspace.as_ref() == Some(&webhook.workspace);
    let is_alone = !hears_of_all
        && warnings::depend_on_others(webhook)
        && services.store.is_only_webhook(webhook).await.unwrap_or(false);
    warnings::of(webhook, is_alone)
}

/// Changes a webhook and its secrets together, and records whatever that alters.
pub(super) async fn edit(
    services: &Services,
    Editor { workspace, author }: &Editor,
    id: &str,
    action: ChangeAction,
    change: impl Fn(&mut Webhook, &mut Secrets) -> Result<(), Invalid>,
) -> ApiResult<Webhook> {
    let (id, keyring, now) = (parse_id(id)?, services.keys.keyring().await?, services.clock.now());
    let apply = |webhook: &mut Webhook| -> ApiResult<Option<Change>> {
        let mut secrets = keyring.open(webhook)?;
        let before = Snapshot::of(webhook, &secrets);
        change(webhook, &mut secrets)?;
        webhook.updated_at = now;
        keyring.seal_into(webhook, &secrets)?;
        let fields = before.differences(&Snapshot::of(webhook, &secrets));
        Ok((!fields.is_empty()).then(|| Change { at: now, author: author.clone(), action, fields }))
    };
    services.store.edit_webhook(workspace, &id, apply).await?.ok_or_else(|| ApiError::not_found("webhook"))
}

/// Create a webhook
#[utoipa::path(post, path = "/v1/webhooks", tag = "webhooks", request_body = NewWebhook,
    responses((status = 201, description = "The webhook and its secret", body = WebhookWithSecret)))]
pub(super) async fn create_webhook(
    State(services): State<Services>,
    Editor { workspace, author }: Editor,
    Body(new): Body<NewWebhook>,
) -> ApiResult<(StatusCode, Json<WebhookWithSecret>)> {
    let mut changes = new.into_changes()?;
    changes.check_role(&services, &workspace).await?;
    let now = services.clock.now();
    let mut webhook = Webhook::blank(workspace, WebhookId::generate(now), now);
    let mut secrets = Secrets::new(Secret::generate());
    changes.apply(&mut webhook, &mut secrets, &services.settings, now)?;
    services.keys.keyring().await?.seal_into(&mut webhook, &secrets)?;
    let fields = change::of_creation(&webhook, &secrets);
    let change = Change { at: now, author, action: ChangeAction::Created, fields };
    if !services.store.create_recorded_webhook(&mut webhook, Some(&change)).await? {
        let message = format!("a workspace may have {MAX_PER_WORKSPACE} webhooks; delete one first");
        return Err(ApiError::new(Code::Conflict, message));
    }
    let warnings = warnings(&services, &webhook).await;
    let webhook = WebhookView::new(webhook, now).with(warnings);
    Ok((StatusCode::CREATED, Json(WebhookWithSecret { webhook, secret: secrets.current })))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct Paging {
    #[param(minimum = 1, default = 1)]
    page: Option<i64>,
    #[param(minimum = 1, maximum = 100, default = 25)]
    per_page: Option<i64>,
}

#[derive(Serialize, ToSchema)]
struct PageMeta {
    page: usize,
    per_page: usize,
    total: usize,
}

#[derive(Serialize, ToSchema)]
pub(super) struct WebhookList {
    data: Vec<WebhookView>,
    meta: PageMeta,
}

/// List webhooks, oldest first
#[utoipa::path(get, path = "/v1/webhooks", tag = "webhooks", params(Paging),
    responses((status = 200, description = "One page", body = WebhookList)))]
pub(super) async fn list_webhooks(
    State(services): State<Services>,
    Reader(workspace): Reader,
    Params(paging): Params<Paging>,
) -> ApiResult<Json<WebhookList>> {
    let page = within("page", paging.page.unwrap_or(1), 1, u32::MAX)? as usize;
    let per_page = page_size(paging.per_page)?;
    let all = services.store.webhooks(&workspace).await?;
    let (meta, now) = (PageMeta { page, per_page, total: all.len() }, services.clock.now());
    let shown = all.into_iter().skip((page - 1).saturating_mul(per_page)).take(per_page);
    Ok(Json(WebhookList { data: shown.map(|webhook| WebhookView::new(webhook, now)).collect(), meta }))
}

/// Get a webhook
#[utoipa::path(get, path = "/v1/webhooks/{id}", tag = "webhooks", params(("id" = String, Path)),
    responses((status = 200, description = "The webhook", body = WebhookView)))]
pub(super) async fn get_webhook(
    State(services): State<Services>,
    Reader(workspace): Reader,
    Ids(id): Ids<String>,
) -> ApiResult<Json<WebhookView>> {
    Ok(Json(WebhookView::new(find(&services, &workspace, &id).await?, services.clock.now())))
}

/// Change a webhook
///
/// Making an inactive webhook active clears `failing_since` and `disabled_reason`.
#[utoipa::path(patch, path = "/v1/webhooks/{id}", tag = "webhooks", params(("id" = String, Path)),
    request_body = WebhookChanges, responses((status = 200, description = "The webhook", body = WebhookView)))]
pub(super) async fn update_webhook(
    State(services): State<Services>,
    editor: Editor,
    Ids(id): Ids<String>,
    Body(mut changes): Body<WebhookChanges>,
) -> ApiResult<Json<WebhookView>> {
    changes.check_role(&services, &editor.workspace).await?;
    let (settings, now) = (&services.settings, services.clock.now());
    let edited = edit(&services, &editor, &id, ChangeAction::Updated, |webhook, secrets| {
        changes.apply(webhook, secrets, settings, now)
    })
    .await?;
    // Whatever this request changed, so that repeating one that failed here finishes its work.
    recovery::clear_stale_lines(&services, &find(&services, &editor.workspace, &id).await?).await?;
    let warnings = warnings(&services, &edited).await;
    Ok(Json(WebhookView::new(edited, now).with(warnings)))
}

/// Delete a webhook
#[utoipa::path(delete, path = "/v1/webhooks/{id}", tag = "webhooks", params(("id" = String, Path)),
    responses((status = 204, description = "It gets nothing more")))]
pub(super) async fn delete_webhook(
    State(services): State<Services>,
    Writer(workspace): Writer,
    Ids(id): Ids<String>,
) -> ApiResult<StatusCode> {
    let webhook = find(&services, &workspace, &id).await?;
    services.store.delete_webhook(&workspace, &webhook.id).await?;
    Ok(StatusCode::NO_CONTENT)
}
