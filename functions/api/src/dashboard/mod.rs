//! The dashboard as four files: the page, a script, a style sheet and the logo.
//!
//! A release build embeds the sources and joins them on first use. A debug build reads them from disk for
//! each request, so that a reload shows an edit.

mod bundle;

use std::sync::LazyLock;

use axum::body::Bytes;
use axum::extract::{RawQuery, State};
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, ETAG, IF_NONE_MATCH, REFERRER_POLICY,
};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use tooken_domain::basics::ids::digest;
use tooken_shared::{Fault, Services};

use crate::error::{ApiError, ApiResult};
use crate::extract::Ids;

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'";
/// Where the page is told whose messages to take.
const ORIGINS_IN_PAGE: &str = "{origins}";
const NOBODY: &str = "'none'";
const FOR_GOOD: &str = "public, max-age=31536000, immutable";
const PAGE: &str = "index.html";

#[derive(rust_embed::Embed)]
#[folder = "dashboard"]
struct Sources;

#[derive(Clone)]
struct File {
    name: &'static str,
    content_type: &'static str,
    hash: String,
    body: Bytes,
}

impl File {
    fn new(name: &'static str, content_type: &'static str, text: String) -> Self {
        Self { name, content_type, hash: digest(&[&text]), body: text.into() }
    }

    /// The query by which the page asks for exactly this content.
    fn version(&self) -> String {
        format!("v={}", self.hash)
    }
}

pub(crate) async fn page(State(services): State<Services>, headers: HeaderMap) -> ApiResult<Response> {
    let (page, origins) = (find(PAGE)?, services.settings.dashboard_origins.join(" "));
    let text = String::from_utf8_lossy(&page.body).replace(ORIGINS_IN_PAGE, &origins);
    let framers = if origins.is_empty() { NOBODY } else { &origins };
    Ok(serve(File::new(PAGE, page.content_type, text), None, framers, &headers))
}

pub(crate) async fn asset(
    Ids(name): Ids<String>,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
) -> ApiResult<Response> {
    Ok(serve(find(&name)?, query, NOBODY, &headers))
}

fn find(name: &str) -> ApiResult<File> {
    static BUILT: LazyLock<Result<Vec<File>, String>> = LazyLock::new(build);
    let files = if cfg!(debug_assertions) { build() } else { BUILT.clone() };
    let files = files.map_err(|problem| Fault::unreadable("the dashboard", problem))?;
    files.into_iter().find(|file| file.name == name).ok_or_else(|| ApiError::not_found("file"))
}

fn serve(file: File, query: Option<String>, framers: &str, request: &HeaderMap) -> Response {
    let policy = format!("{POLICY}; frame-ancestors {framers}");
    let etag = format!("\"{}\"", file.hash);
    // During an upgrade a page may ask for another release's content, and must not keep this in its place.
    let caching = if query == Some(file.version()) { FOR_GOOD } else { "no-cache" };
    let headers = [
        (CONTENT_TYPE, file.content_type),
        (CONTENT_SECURITY_POLICY, &policy),
        (REFERRER_POLICY, "no-referrer"),
        (CACHE_CONTROL, caching),
        (ETAG, &etag),
    ];
    if request.get(IF_NONE_MATCH).is_some_and(|known| *known == etag) {
        return (StatusCode::NOT_MODIFIED, headers).into_response();
    }
    (headers, file.body).into_response()
}

fn build() -> Result<Vec<File>, String> {
    let mut files = vec![
        File::new("app.js", "text/javascript; charset=utf-8", bundle::script("app.js", read)?),
        File::new("app.css", "text/css; charset=utf-8", bundle::styles("app.css", read)?),
        File::new("logo.svg", "image/svg+xml", read("logo.svg")?),
    ];
    let page = files.iter().fold(read(PAGE)?, |page, file| {
        let link = format!("assets/{}", file.name);
        page.replace(&link, &format!("{link}?{}", file.version()))
    });
    files.push(File::new(PAGE, "text/html; charset=utf-8", page));
    Ok(files)
}

fn read(path: &str) -> Result<String, String> {
    let source = Sources::get(path).ok_or_else(|| format!("{path} is missing"))?;
    Ok(String::from_utf8_lossy(&source.data).into_owned())
}
