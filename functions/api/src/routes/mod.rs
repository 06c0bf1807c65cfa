//! The routes under `/v1`, and `/healthz`. Their doc comments are the OpenAPI descriptions.

mod about;
mod author;
mod changes;
mod deliveries;
mod events;
mod expiries;
mod filters;
mod health;
mod history;
pub(crate) mod keys;
mod range;
mod recoveries;
mod secrets;
mod sending;
mod settings;
mod stats;
mod tokens;
mod webhook_input;
mod webhook_view;
mod webhooks;
mod workspaces;

use axum::Router;
use tooken_domain::basics::invalid::{Invalid, within};
use tooken_shared::Services;

/// Makes the router and its description from one list. They are apart so that no start-up builds the description.
macro_rules! routes {
    ($($method:ident $path:literal $module:ident::$handler:ident,)*) => {
        pub(crate) fn all() -> Router<Services> {
            Router::new()$(.route($path, axum::routing::$method($module::$handler)))*
        }

        #[derive(utoipa::OpenApi)]
        #[openapi(paths($($module::$handler),*))]
        pub(crate) struct Description;
    };
}

routes! {
    post "/v1/webhooks" webhooks::create_webhook,
    get "/v1/webhooks" webhooks::list_webhooks,
    get "/v1/webhooks/{id}" webhooks::get_webhook,
    patch "/v1/webhooks/{id}" webhooks::update_webhook,
    delete "/v1/webhooks/{id}" webhooks::delete_webhook,
    post "/v1/webhooks/{id}/rotate-secret" secrets::rotate_secret,
    delete "/v1/webhooks/{id}/previous-secret" secrets::end_overlap,
    get "/v1/webhooks/{id}/deliveries" deliveries::list_deliveries,
    get "/v1/webhooks/{id}/deliveries/{delivery_id}" deliveries::get_delivery,
    post "/v1/webhooks/{id}/test" sending::send_test_event,
    post "/v1/webhooks/{id}/deliveries/{delivery_id}/redeliver" sending::redeliver,
    post "/v1/webhooks/{id}/recover" recoveries::recover,
    get "/v1/webhooks/{id}/recoveries/{recovery_id}" recoveries::get_recovery,
    get "/v1/webhooks/{id}/stats" stats::get_stats,
    get "/v1/webhooks/{id}/health" health::get_health,
    get "/v1/webhooks/{id}/changes" changes::list_changes,
    post "/v1/filters/test" filters::test_filter,
    post "/v1/events" events::publish_event,
    get "/v1/events" history::list_events,
    get "/v1/events/{id}" history::get_event,
    post "/v1/expiries" expiries::import_tokens,
    get "/v1/expiries/{token_id}" expiries::get_expiry,
    get "/v1/tokens" tokens::list_tokens,
    get "/v1/settings" settings::get_settings,
    patch "/v1/settings" settings::update_settings,
    get "/v1/workspaces" workspaces::list_workspaces,
    delete "/v1/workspaces/{id}" workspaces::delete_workspace,
    post "/v1/events/batch" events::publish_batch,
    post "/v1/keys" keys::create_key,
    get "/v1/keys" keys::list_keys,
    delete "/v1/keys/{id}" keys::revoke_key,
    get "/v1/me" keys::describe_own_key,
    get "/v1/event-types" about::list_event_types,
    get "/healthz" about::health,
}

fn page_size(per_page: Option<i64>) -> Result<usize, Invalid> {
    Ok(within("per_page", per_page.unwrap_or(25), 1, 100)? as usize)
}
