//! From API Gateway's events to the router, under any stage and either payload version.

use std::convert::Infallible;

use axum::Router;
use axum::body::Body;
use axum::http::Uri;
use axum::response::{IntoResponse, Redirect, Response};
use lambda_http::request::{LambdaRequest, RequestContext};
use lambda_http::{Adapter, LambdaEvent, Request, RequestExt, lambda_runtime, service_fn};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use tower::ServiceExt;
use tracing::Instrument;

/// The API's address as the caller wrote it, stage included.
#[derive(Clone)]
pub(crate) struct BaseUrl(pub String);

/// What a URI's query can't hold, besides all that is not ASCII.
const NOT_IN_QUERY: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>');
/// What would end a path or make it invalid, besides all that is not ASCII.
const NOT_IN_PATH: &AsciiSet = &NOT_IN_QUERY.add(b'?').add(b'%').add(b'`');
/// The one route whose last part is text of the caller's own.
const TOKEN_ROUTE: &str = "/v1/expiries/";

/// Serves API Gateway's invocations until the process ends.
pub async fn run(router: Router) -> Result<(), lambda_http::Error> {
    let adapter = Adapter::from(service_fn(|request| serve(router.clone(), request)));
    let mend =
        |event: LambdaEvent<LambdaRequest>| LambdaEvent::new(with_valid_uri(event.payload), event.context);
    lambda_runtime::run(adapter.map_request(mend)).await
}

/// `lambda_http` pastes the caller's raw query and `X-Forwarded-Proto` into a URI, and panics if that is not valid.
pub fn with_valid_uri(mut event: LambdaRequest) -> LambdaRequest {
    let headers = match &mut event {
        LambdaRequest::ApiGatewayV1(request) => &mut request.headers,
        LambdaRequest::ApiGatewayV2(request) => {
            if let Some(query) = &mut request.raw_query_string {
                *query = utf8_percent_encode(query, NOT_IN_QUERY).to_string();
            }
            // An HTTP API has decoded the path, and the router must not decode that a second time.
            if let Some(path) = &mut request.raw_path {
                *path = utf8_percent_encode(path, NOT_IN_PATH).to_string();
            }
            &mut request.headers
        }
        _ => return event,
    };
    headers.remove("x-forwarded-proto");
    event
}

/// Answers one API Gateway request.
pub async fn serve(router: Router, mut request: Request) -> Result<Response, Infallible> {
    let (stage, outer_path) = match request.request_context_ref() {
        Some(RequestContext::ApiGatewayV1(context)) => (context.stage.clone(), context.path.clone()),
        Some(RequestContext::ApiGatewayV2(context)) => (context.stage.clone(), None),
        _ => (None, None),
    };
    let stage = stage.unwrap_or_default();
    let raw_path = request.raw_http_path().to_owned();
    let path = without_stage(&raw_path, &stage);
    let outer_path = outer_path.as_deref().unwrap_or(&raw_path);
    // The dashboard's links are relative, so they need the slash.
    if !stage.is_empty() && outer_path.strip_prefix('/') == Some(&stage) {
        return Ok(Redirect::permanent(&format!("{stage}/")).into_response());
    }
    if let Some(host) = request.uri().authority() {
        let base = BaseUrl(format!("https://{host}{}", outer_path.strip_suffix(path).unwrap_or_default()));
        request.extensions_mut().insert(base);
    }
    let query = request.uri().query().map(|query| format!("?{query}")).unwrap_or_default();
    let target = match (request.request_context_ref(), path.strip_prefix(TOKEN_ROUTE)) {
        // The route takes no query, so one is the rest of an id that was cut at its `?`.
        (Some(RequestContext::ApiGatewayV2(_)), Some(id)) => {
            format!("{TOKEN_ROUTE}{}", format!("{id}{query}").replace('/', "%2F").replace('?', "%3F"))
        }
        _ => format!("{path}{query}"),
    };
    // What does not parse names no route, and gets the usual 404.
    *request.uri_mut() = target.parse().unwrap_or_else(|_| Uri::from_static("/unparseable"));
    let request_id = request.lambda_context_ref().map(|context| context.request_id.as_str());
    let span = tracing::error_span!("request", request_id);
    router.oneshot(request.map(Body::new)).instrument(span).await
}

/// Some payloads have the stage in the path and some don't, and a stage may be called `v1`, so look at what is left.
fn without_stage<'a>(path: &'a str, stage: &str) -> &'a str {
    let is_ours = |rest: &&str| {
        matches!(*rest, "/" | "/healthz" | "/openapi.json")
            || rest.starts_with("/v1/")
            || rest.starts_with("/assets/")
    };
    path.strip_prefix('/').and_then(|path| path.strip_prefix(stage)).filter(is_ours).unwrap_or(path)
}
