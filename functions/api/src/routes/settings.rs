//! A workspace's own settings.

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::json::present;
use tooken_domain::expiry::moment::Moment;
use tooken_domain::workspace::settings::WorkspaceSettings;
use tooken_shared::aws::identity::new_external_id;
use tooken_shared::message::{Message, Review};
use tooken_shared::{Fault, Services};
use utoipa::ToSchema;

use crate::auth::{Reader, Writer};
use crate::error::ApiResult;
use crate::extract::Body;

/// What the operator has chosen for every workspace.
#[derive(Serialize, ToSchema)]
struct ServiceSettings {
    /// The warning days of a workspace that has none of its own.
    expiry_warning_days: Vec<i64>,
    /// Whether `token.expiring` and `token.expired` are raised at all.
    expiry_events: bool,
    /// Whether last use is recorded. Without it no token becomes dormant.
    track_token_use: bool,
    /// What a role must trust to take events into a queue or a bus. Null while those destinations are off.
    aws_principal: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Settings)]
pub(super) struct SettingsView {
    /// The days before a token's date on which `token.expiring` is raised. Null for the service's.
    expiry_warning_days: Option<Vec<u16>>,
    /// The days without a use after which `token.dormant` is raised. Null for never.
    dormant_after_days: Option<u16>,
    /// What every `AssumeRole` for this workspace carries. The service makes it.
    external_id: String,
    service: ServiceSettings,
}

impl SettingsView {
    fn of(settings: WorkspaceSettings, services: &Services) -> Self {
        let operators = &services.settings;
        let days = operators.expiry_moments.iter().copied().map(Moment::days_remaining);
        Self {
            expiry_warning_days: settings.expiry_warning_days,
            dormant_after_days: settings.dormant_after_days,
            external_id: settings.external_id.unwrap_or_default(),
            service: ServiceSettings {
                expiry_warning_days: days.filter(|days| *days > 0).collect(),
                expiry_events: operators.expiry_events,
                track_token_use: operators.track_token_use,
                aws_principal: services.identity.as_ref().map(|identity| identity.home.principal()),
            },
        }
    }
}

/// What is left out stays as it is, and null restores the default.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct SettingsChanges {
    /// 1 to 10 whole numbers from 1 to 365.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<Vec<i64>>, min_items = 1, max_items = 10, example = json!([30, 7, 1]))]
    expiry_warning_days: Option<Option<Vec<i64>>>,
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<i64>, minimum = 1, maximum = 3650)]
    dormant_after_days: Option<Option<i64>>,
}

/// Get the workspace's settings
#[utoipa::path(get, path = "/v1/settings", tag = "settings",
    responses((status = 200, description = "The settings", body = SettingsView)))]
pub(super) async fn get_settings(
    State(services): State<Services>,
    Reader(workspace): Reader,
) -> ApiResult<Json<SettingsView>> {
    Ok(Json(SettingsView::of(with_external_id(&services, &workspace).await?, &services)))
}

/// A workspace's settings, which get their external id when it is first wanted.
pub(super) async fn with_external_id(
    services: &Services,
    workspace: &WorkspaceId,
) -> Result<WorkspaceSettings, Fault> {
    let store = &services.store;
    store.modify_settings(workspace, store.erased(workspace).await?, ensure_external_id).await
}

fn ensure_external_id(settings: &mut WorkspaceSettings) {
    settings.external_id.get_or_insert_with(new_external_id);
}

/// Change the workspace's settings
///
/// The change reaches the tokens that are already known shortly afterwards.
#[utoipa::path(patch, path = "/v1/settings", tag = "settings", request_body = SettingsChanges,
    responses((status = 200, description = "The settings as they now are", body = SettingsView)))]
pub(super) async fn update_settings(
    State(services): State<Services>,
    Writer(workspace): Writer,
    Body(changes): Body<SettingsChanges>,
) -> ApiResult<Json<SettingsView>> {
    let read_warnings =
        |days: Option<Vec<i64>>| days.as_deref().map(WorkspaceSettings::read_warning_days).transpose();
    let read_dormancy = |days: Option<i64>| days.map(WorkspaceSettings::read_dormant_days).transpose();
    let warnings = changes.expiry_warning_days.map(read_warnings).transpose()?;
    let dormancy = changes.dormant_after_days.map(read_dormancy).transpose()?;
    let change = |settings: &mut WorkspaceSettings| {
        if let Some(days) = &warnings {
            settings.expiry_warning_days.clone_from(days);
        }
        settings.dormant_after_days = dormancy.unwrap_or(settings.dormant_after_days);
        ensure_external_id(settings);
    };
    let store = &services.store;
    let settings = store.modify_settings(&workspace, store.erased(&workspace).await?, change).await?;
    // Even if nothing is different: this may be the second try of a call that failed here.
    if warnings.is_some() || dormancy.is_some() {
        services.outbox.send(&Message::Review(Review::start(workspace, services.clock.now())), 0).await?;
    }
    Ok(Json(SettingsView::of(settings, &services)))
}
