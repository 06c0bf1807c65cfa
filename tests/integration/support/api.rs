//! A client of the management API, over a socket or straight into the router.

use axum::Router;
use axum::body::Body;
use http::{HeaderMap, Request};
use serde_json::{Value, json};
use tooken_domain::workspace::key::{ApiKey, Grant};
use tooken_shared::{Services, tls};
use tower::ServiceExt;

use super::eventually;

pub const ALL_SCOPES: &[&str] = &["webhooks:read", "webhooks:write", "events:write", "events:read"];

#[derive(Clone)]
enum Route {
    Socket(reqwest::Client, String),
    Direct(Router),
}

#[derive(Clone)]
pub struct Api {
    route: Route,
    pub key: String,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Value,
    pub text: String,
}

impl Reply {
    #[track_caller]
    pub fn expect(self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.body);
        self.body
    }

    /// Checks the shape that every error has, and that the message mentions something.
    #[track_caller]
    pub fn refused(self, status: u16, mention: &str) {
        let code = match status {
            400 => "bad_request",
            401 => "unauthorized",
            403 => "forbidden",
            404 => "not_found",
            405 => "method_not_allowed",
            409 => "conflict",
            413 => "payload_too_large",
            422 => "unprocessable_entity",
            429 => "rate_limited",
            503 => "unavailable",
            _ => "internal_error",
        };
        let body = self.expect(status);
        assert_eq!((&body["error"], &body["status"]), (&json!(code), &json!(status)));
        assert!(body["message"].as_str().unwrap().contains(mention), "no {mention:?} in {body}");
    }
}

/// A webhook that a test made.
#[derive(Clone)]
pub struct Hook {
    pub id: String,
    pub secret: String,
}

impl Hook {
    pub fn path(&self, rest: &str) -> String {
        format!("/v1/webhooks/{}{rest}", self.id)
    }
}

impl Api {
    pub fn at(url: &str, key: &str) -> Self {
        let client = reqwest::Client::builder().tls_backend_preconfigured(tls::client_config(Vec::new()));
        Self { route: Route::Socket(client.no_proxy().build().unwrap(), url.to_owned()), key: key.to_owned() }
    }

    pub fn of(services: &Services) -> Self {
        Self { route: Route::Direct(tooken_api::router(services.clone())), key: String::new() }
    }

    pub fn with_key(&self, key: &str) -> Self {
        Self { key: key.to_owned(), ..self.clone() }
    }

    pub async fn with_new_key(&self, services: &Services, workspace: &str, scopes: &[&str]) -> Self {
        let grant = Grant::parse(workspace, scopes).unwrap();
        let (record, key) = ApiKey::issue(grant, None, None, services.clock.now()).unwrap();
        services.store.create_key(&record).await.unwrap();
        self.with_key(key.expose())
    }

    pub async fn raw(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: impl Into<Vec<u8>>,
    ) -> Reply {
        let mut request =
            Request::builder().method(method).header("authorization", format!("Bearer {}", self.key));
        for (name, value) in headers {
            let name: http::HeaderName = name.parse().unwrap();
            request.headers_mut().unwrap().insert(name, value.parse().unwrap());
        }
        let (status, headers, bytes) = match &self.route {
            Route::Socket(client, url) => {
                let request = request.uri(format!("{url}{path}")).body(body.into()).unwrap();
                let response = client.execute(request.try_into().unwrap()).await.unwrap();
                (response.status(), response.headers().clone(), response.bytes().await.unwrap())
            }
            Route::Direct(router) => {
                let request = request.uri(path).body(Body::from(body.into())).unwrap();
                let (parts, body) = router.clone().oneshot(request).await.unwrap().into_parts();
                (parts.status, parts.headers, axum::body::to_bytes(body, usize::MAX).await.unwrap())
            }
        };
        Reply {
            status: status.as_u16(),
            headers,
            body: serde_json::from_slice(&bytes).unwrap_or_default(),
            text: String::from_utf8_lossy(&bytes).into_owned(),
        }
    }

    /// A null `body` sends none.
    pub async fn call(&self, method: &str, path: &str, body: Value) -> Reply {
        self.raw(method, path, &[], if body.is_null() { String::new() } else { body.to_string() }).await
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.call("GET", path, Value::Null).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        self.call("POST", path, body).await
    }

    pub async fn delete(&self, path: &str) -> Reply {
        self.call("DELETE", path, Value::Null).await
    }

    pub async fn hook(&self, url: &str) -> Hook {
        self.hook_with(url, json!({})).await
    }

    /// A webhook for every event, unless `fields` says otherwise.
    pub async fn hook_with(&self, url: &str, fields: Value) -> Hook {
        let mut body = json!({"url": url, "events": ["*"]});
        body.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        let made = self.post("/v1/webhooks", body).await.expect(201);
        Hook {
            id: made["id"].as_str().unwrap().to_owned(),
            secret: made["secret"].as_str().unwrap().to_owned(),
        }
    }

    pub async fn show(&self, hook: &Hook) -> Value {
        self.get(&hook.path("")).await.expect(200)
    }

    pub async fn patch(&self, hook: &Hook, changes: Value) -> Value {
        self.call("PATCH", &hook.path(""), changes).await.expect(200)
    }

    pub async fn publish(&self, event: Value) {
        self.post("/v1/events", event).await.expect(202);
    }

    /// Publishes `count` events with the ids `{prefix}_0` and on.
    pub async fn publish_many(&self, prefix: &str, name: &str, count: usize) {
        let events: Vec<Value> = (0..count).map(|n| super::event(name, &format!("{prefix}_{n}"))).collect();
        for batch in events.chunks(100) {
            self.post("/v1/events/batch", json!({"events": batch})).await.expect(202);
        }
    }

    /// Every page of a log query.
    pub async fn log(&self, hook: &Hook, query: &str) -> Vec<Value> {
        let (mut all, mut cursor) = (Vec::new(), String::new());
        loop {
            let page = self.get(&hook.path(&format!("/deliveries?{query}{cursor}"))).await.expect(200);
            all.extend(page["data"].as_array().unwrap().clone());
            let Some(next) = page["meta"]["next_cursor"].as_str() else { return all };
            cursor = format!("&cursor={next}");
        }
    }

    /// Every page of a history query that can be read now.
    pub async fn history(&self, query: &str) -> Vec<Value> {
        let (mut all, mut cursor) = (Vec::new(), String::new());
        loop {
            let page = self.get(&format!("/v1/events?{query}{cursor}")).await.expect(200);
            all.extend(page["data"].as_array().unwrap().clone());
            if page["meta"]["has_more"] == false {
                return all;
            }
            cursor = format!("&cursor={}", page["meta"]["next_cursor"].as_str().unwrap());
        }
    }

    /// Waits in real time for the webhook's newest delivery to satisfy `ready`.
    pub async fn delivery_when(&self, hook: &Hook, ready: impl Fn(&Value) -> bool) -> Value {
        eventually("the delivery", async || self.log(hook, "").await.into_iter().next().filter(&ready)).await
    }

    pub async fn finished(&self, hook: &Hook) -> Value {
        self.delivery_when(hook, |delivery| delivery["status"] != "pending").await
    }

    pub async fn first_attempt(&self, hook: &Hook) -> Value {
        self.delivery_when(hook, |delivery| delivery["attempts"][0].is_object()).await["attempts"][0].clone()
    }
}
