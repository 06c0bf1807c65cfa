//! Bodies, queries and path ids, read with our own errors.

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use http_body_util::LengthLimitError;
use serde::de::DeserializeOwned;
use tooken_domain::basics::invalid::{Flaw, Invalid};
use tooken_domain::basics::json;
use tooken_domain::event::MAX_EVENT_BYTES;
use tooken_shared::fault::chain;

use crate::error::{ApiError, ApiResult, Code};

/// Room for a byte-order mark and line ends around a body at the limit.
const SLACK_BYTES: usize = 1024;

/// A body of at most `LIMIT` bytes. `Content-Type` is ignored, as curl sends a form's by default.
pub(crate) struct Text<const LIMIT: usize = MAX_EVENT_BYTES>(pub String);

impl<S: Sync, const LIMIT: usize> FromRequest<S> for Text<LIMIT> {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &S) -> ApiResult<Self> {
        let bytes =
            axum::body::to_bytes(request.into_body(), LIMIT + SLACK_BYTES).await.map_err(|error| {
                if chain(&error).any(|cause| cause.is::<LengthLimitError>()) {
                    ApiError::new(
                        Code::PayloadTooLarge,
                        format!("the body is over the limit of {} KiB", LIMIT / 1024),
                    )
                } else {
                    ApiError::new(Code::BadRequest, "the body was cut short; send it again")
                }
            })?;
        String::from_utf8(bytes.into()).map(Self).map_err(|error| {
            let at = error.utf8_error().valid_up_to();
            ApiError::new(
                Code::BadRequest,
                format!("the body is not UTF-8 at byte {at}; send JSON encoded as UTF-8"),
            )
        })
    }
}

/// A JSON object. No body at all counts as `{}`.
pub(crate) struct Body<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &S) -> ApiResult<Self> {
        let Text(text): Text = Text::from_request(request, state).await?;
        Ok(Self(json::parse_object(if json::trim(&text).is_empty() { "{}" } else { &text })?))
    }
}

/// The query string.
pub(crate) struct Params<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Params<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> ApiResult<Self> {
        let pairs = url::form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(pairs)).map(Self).map_err(
            |error| {
                let problem = format!("in the query string, {}", error.inner());
                match error.path().iter().len() {
                    0 => Invalid::whole(Flaw::Malformed, problem).into(),
                    _ => Invalid::malformed(&error.path().to_string(), problem).into(),
                }
            },
        )
    }
}

/// The path's variable parts.
pub(crate) struct Ids<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Ids<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> ApiResult<Self> {
        let path = axum::extract::Path::from_request_parts(parts, state).await;
        path.map(|path| Self(path.0)).map_err(|_| ApiError::not_found("resource"))
    }
}
