//! DynamoDB in this process: the SDK's requests go straight to dynoxide, so no port is open.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use aws_credential_types::Credentials;
use aws_smithy_runtime_api::client::auth::AuthSchemeId;
use aws_smithy_runtime_api::client::http::{HttpConnector, HttpConnectorFuture};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use aws_smithy_runtime_api::http::StatusCode;
use dynoxide::DynoxideError;
use dynoxide::actions::{
    batch_execute_statement, batch_get_item, batch_write_item, create_table, delete_item, get_item, put_item,
    query, scan, transact_write_items, update_item,
};
use dynoxide::storage::Storage;
use futures::FutureExt;
use parking_lot::Mutex;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tooken_shared::aws::{sdk_client, sdk_config};

use super::{group_commit, sqlite};

/// The local table's name.
pub const TABLE: &str = "tooken-webhooks";

/// A database that holds the table.
#[derive(Clone)]
pub struct LocalDynamo(Arc<Mutex<Storage>>);

/// A request that has been parsed, which needs no lock, and has yet to be carried out.
pub(super) type Call = Box<dyn FnOnce(&Storage) -> dynoxide::Result<Vec<u8>> + Send>;

/// A DynamoDB client whose requests all go to `connector`, unsigned since nothing there checks them.
pub fn dynamo_client(connector: impl HttpConnector + 'static) -> aws_sdk_dynamodb::Client {
    let credentials = Credentials::new("local", "local", None, None, "local");
    let never_dialled = Some("http://127.0.0.1".to_owned());
    let config = sdk_config(sdk_client(connector), "local".to_owned(), credentials, never_dialled);
    let unsigned = aws_sdk_dynamodb::config::Builder::from(&config)
        .allow_no_auth()
        .auth_scheme_preference([AuthSchemeId::new("noAuth")]);
    aws_sdk_dynamodb::Client::from_conf(unsigned.build())
}

impl LocalDynamo {
    /// The database in a file, created if need be.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.to_str().context("the data folder's path must be valid Unicode")?;
        let storage = Storage::new(name).with_context(|| format!("can't open {name}"))?;
        sqlite::configure(storage.conn())?;
        Self::with_table(storage)
    }

    /// An empty database in memory.
    pub fn in_memory() -> Result<Self> {
        Self::with_table(Storage::memory()?)
    }

    fn with_table(storage: Storage) -> Result<Self> {
        if !storage.table_exists(TABLE)? {
            finished(create_table::execute(&storage, serde_json::from_str(include_str!("table.json"))?))?;
        }
        group_commit::take_over(&storage);
        Ok(Self(Arc::new(Mutex::new(storage))))
    }

    /// Carries out one operation of DynamoDB's JSON protocol, returning the status and body.
    pub fn answer(&self, operation: &str, body: &[u8]) -> (u16, Vec<u8>) {
        self.carry_out(vec![Self::parse(operation, body)]).swap_remove(0)
    }

    pub(super) fn parse(operation: &str, body: &[u8]) -> Call {
        match operation {
            "GetItem" => typed(body, get_item::execute),
            "PutItem" => typed(body, put_item::execute),
            "UpdateItem" => typed(body, update_item::execute),
            "DeleteItem" => typed(body, delete_item::execute),
            "BatchGetItem" => typed(body, batch_get_item::execute),
            "BatchWriteItem" => typed(body, batch_write_item::execute),
            "BatchExecuteStatement" => typed(body, batch_execute_statement::execute),
            "TransactWriteItems" => typed(body, transact_write_items::execute),
            "Query" => typed(body, query::execute),
            "Scan" => typed(body, scan::execute),
            _ => {
                let problem = format!("{operation} is not served locally");
                Box::new(|_| Err(DynoxideError::ValidationException(problem)))
            }
        }
    }

    /// An answer for each call, once they are all committed.
    pub(super) fn carry_out(&self, calls: Vec<Call>) -> Vec<(u16, Vec<u8>)> {
        let refusal = |error: DynoxideError| (error.status_code(), error.to_json().into_bytes());
        let results = group_commit::run(&self.0.lock(), calls);
        results.into_iter().map(|result| result.map_or_else(refusal, |body| (200, body))).collect()
    }

    /// The operation that an SDK request names, and its body.
    pub fn read_request(request: &HttpRequest) -> (&str, &[u8]) {
        let target = request.headers().get("x-amz-target").unwrap_or_default();
        (target.rsplit('.').next().unwrap_or_default(), request.body().bytes().unwrap_or_default())
    }

    /// A status and body as an SDK response.
    pub fn response((status, body): (u16, Vec<u8>)) -> HttpResponse {
        let status = StatusCode::try_from(status).expect("DynamoDB's statuses have three digits");
        HttpResponse::new(status, body.into())
    }
}

fn typed<Q: DeserializeOwned + Send + 'static, A: Serialize>(
    body: &[u8],
    action: impl AsyncFnOnce(&Storage, Q) -> dynoxide::Result<A> + Send + 'static,
) -> Call {
    let unserialisable = |error: serde_json::Error| DynoxideError::SerializationException(error.to_string());
    let request = serde_json::from_slice(body).map_err(unserialisable);
    Box::new(move |storage| serde_json::to_vec(&finished(action(storage, request?))?).map_err(unserialisable))
}

/// dynoxide's actions are async for the sake of its browser build. On SQLite they never wait.
fn finished<T>(action: impl Future<Output = dynoxide::Result<T>>) -> dynoxide::Result<T> {
    action
        .now_or_never()
        .unwrap_or_else(|| Err(DynoxideError::InternalServerError("it had to wait".to_owned())))
}

impl HttpConnector for LocalDynamo {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let (operation, body) = Self::read_request(&request);
        HttpConnectorFuture::ready(Ok(Self::response(self.answer(operation, body))))
    }
}

impl std::fmt::Debug for LocalDynamo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("LocalDynamo")
    }
}
