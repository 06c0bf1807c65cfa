//! The one shape of every error.

use axum::Json;
use axum::http::header::WWW_AUTHENTICATE;
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use tooken_domain::basics::invalid::{Flaw, Invalid};
use tooken_shared::Fault;
use utoipa::ToSchema;

/// The kind of error, one for each status.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ErrorCode)]
pub(crate) enum Code {
    BadRequest,
    Unauthorized,
    Forbidden,
    NotFound,
    MethodNotAllowed,
    Conflict,
    PayloadTooLarge,
    UnprocessableEntity,
    RateLimited,
    InternalError,
    Unavailable,
}

impl Code {
    fn status(self) -> StatusCode {
        match self {
            Self::BadRequest => StatusCode::BAD_REQUEST,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::Forbidden => StatusCode::FORBIDDEN,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
            Self::Conflict => StatusCode::CONFLICT,
            Self::PayloadTooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::UnprocessableEntity => StatusCode::UNPROCESSABLE_ENTITY,
            Self::RateLimited => StatusCode::TOO_MANY_REQUESTS,
            Self::InternalError => StatusCode::INTERNAL_SERVER_ERROR,
            Self::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        }
    }
}

/// Why a request was not carried out.
#[derive(Debug, Clone, Serialize, ToSchema)]
#[schema(as = Error)]
pub(crate) struct ApiError {
    error: Code,
    /// The cause and the fix.
    message: String,
    /// The HTTP status.
    status: u16,
    /// The request field to blame, if one is.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
    /// The `return_url` of a key that has expired, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    return_url: Option<String>,
}

pub(crate) type ApiResult<T> = Result<T, ApiError>;

impl ApiError {
    pub(crate) fn new(error: Code, message: impl Into<String>) -> Self {
        Self {
            error,
            message: message.into(),
            status: error.status().as_u16(),
            field: None,
            return_url: None,
        }
    }

    /// The same refusal, with the way back for whoever holds the key.
    pub(crate) fn returning_to(self, return_url: Option<String>) -> Self {
        Self { return_url, ..self }
    }

    /// The same refusal, as a 422.
    pub(crate) fn unprocessable(self) -> Self {
        Self { field: self.field, ..Self::new(Code::UnprocessableEntity, self.message) }
    }

    /// Says the same of what does not exist and what is another workspace's.
    pub(crate) fn not_found(what: &str) -> Self {
        Self::new(Code::NotFound, format!("no such {what}; check the id"))
    }
}

impl From<Invalid> for ApiError {
    fn from(invalid: Invalid) -> Self {
        let code = match invalid.flaw {
            Flaw::Malformed => Code::BadRequest,
            Flaw::Value => Code::UnprocessableEntity,
            Flaw::TooLarge => Code::PayloadTooLarge,
        };
        Self { field: invalid.field, ..Self::new(code, invalid.message) }
    }
}

impl From<Fault> for ApiError {
    fn from(fault: Fault) -> Self {
        tracing::error!(error = %fault, "request failed");
        match fault {
            Fault::Unreadable { .. } => {
                Self::new(Code::InternalError, "stored data is unreadable; tell the operator")
            }
            _ => Self::new(
                Code::Unavailable,
                "the service can't reach its storage or queues; try again shortly",
            ),
        }
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let mut response = (self.error.status(), Json(&self)).into_response();
        if self.error == Code::Unauthorized {
            response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}
