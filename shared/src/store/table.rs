//! The DynamoDB calls that the rest of the store is built from.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::error::Error;
use std::time::Duration;

use aws_sdk_dynamodb::error::{BuildError, ProvideErrorMetadata};
use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;
use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;
use aws_sdk_dynamodb::types::{
    BatchStatementRequest, BatchStatementResponse, DeleteRequest, KeysAndAttributes, PutRequest, WriteRequest,
};
use futures::{StreamExt, TryStreamExt, stream};

use super::Store;
use super::item::{Item, Key, Revision, is_live, number};
use crate::Fault;

const MAX_KEYS_PER_BATCH: usize = 100;
const MAX_WRITES_PER_BATCH: usize = 25;
const BATCHES_AT_ONCE: usize = 4;
const BATCH_TRIES: u32 = 8;

type Names = HashMap<String, String>;

/// Also true when our own write is there: the SDK repeats a call whose answer was lost.
pub(super) const UNCHANGED: &str = "rev = :seen OR rev = :rev";

impl Store {
    pub(super) async fn get(&self, key: &Key) -> Result<Option<Item>, Fault> {
        let request = self.client.get_item().table_name(&*self.table).set_key(Some(key.attributes()));
        let output =
            request.consistent_read(true).send().await.map_err(|error| Fault::call("GetItem", error))?;
        Ok(output.item.filter(|item| is_live(item, self.clock.now())))
    }

    /// The items that exist, in no order. `attributes` picks what to read; empty reads all.
    pub(super) async fn get_many(
        &self,
        keys: BTreeSet<Key>,
        attributes: &[&str],
    ) -> Result<Vec<Item>, Fault> {
        let keys: Vec<Item> = keys.iter().map(Key::attributes).collect();
        let batches: Vec<_> =
            keys.chunks(MAX_KEYS_PER_BATCH).map(|chunk| self.get_batch(chunk.to_vec(), attributes)).collect();
        let mut items: Vec<Item> =
            stream::iter(batches).buffer_unordered(BATCHES_AT_ONCE).try_concat().await?;
        let now = self.clock.now();
        items.retain(|item| is_live(item, now));
        Ok(items)
    }

    async fn get_batch(&self, mut keys: Vec<Item>, attributes: &[&str]) -> Result<Vec<Item>, Fault> {
        const OPERATION: &str = "BatchGetItem";
        let (mut template, mut items) = (KeysAndAttributes::builder().consistent_read(true), Vec::new());
        if !attributes.is_empty() {
            let (projection, names) = projection(attributes);
            template = template.projection_expression(projection).set_expression_attribute_names(Some(names));
        }
        for round in 0..BATCH_TRIES {
            let wanted =
                template.clone().set_keys(Some(keys)).build().map_err(|e| Fault::call(OPERATION, e))?;
            let output = self.client.batch_get_item().request_items(&*self.table, wanted).send().await;
            let output = output.map_err(|error| Fault::call(OPERATION, error))?;
            items.extend(output.responses.into_iter().flatten().flat_map(|(_, found)| found));
            keys = output.unprocessed_keys.into_iter().flatten().flat_map(|(_, left)| left.keys).collect();
            if keys.is_empty() {
                return Ok(items);
            }
            tokio::time::sleep(Duration::from_millis(5 << round)).await;
        }
        Err(Fault::call(OPERATION, "some keys stayed unprocessed"))
    }

    /// Writes an item if it is still at revision `seen`, or absent when that is none. `None` means it was not.
    pub(super) async fn put(
        &self,
        mut item: Item,
        seen: Option<&Revision>,
    ) -> Result<Option<Revision>, Fault> {
        let revision = Revision::fresh();
        let (condition, names, values) = self.stamp(&mut item, &revision, seen);
        Ok(self.put_if(item, condition, names, values).await?.then_some(revision))
    }

    /// Writes an item as `revision`, if there is none or that is still at `placeholder`.
    pub(super) async fn put_new(
        &self,
        mut item: Item,
        revision: &Revision,
        placeholder: &Revision,
    ) -> Result<bool, Fault> {
        let (absent, names, mut values) = self.stamp(&mut item, revision, None);
        values.insert(":seen".to_owned(), placeholder.attribute());
        self.put_if(item, &format!("{absent} OR rev = :seen"), names, values).await
    }

    pub(super) async fn put_if(
        &self,
        item: Item,
        condition: &str,
        names: Option<Names>,
        values: Item,
    ) -> Result<bool, Fault> {
        let request = self.client.put_item().table_name(&*self.table).set_item(Some(item));
        let request = request
            .condition_expression(condition)
            .set_expression_attribute_names(names)
            .set_expression_attribute_values(Some(values));
        Ok(unless_condition_failed("PutItem", request.send().await)?.is_some())
    }

    /// Inserts items with distinct keys, many to a call, and says of each whether it certainly went in.
    ///
    /// PartiQL is the only batch write that leaves an existing item alone without the price of a transaction.
    pub(super) async fn insert_many(&self, items: Vec<Item>) -> Result<Vec<bool>, Fault> {
        const OPERATION: &str = "BatchExecuteStatement";
        let statement = |item: Item| {
            let (fields, values): (Vec<_>, Vec<_>) = BTreeMap::from_iter(item)
                .into_iter()
                .map(|(name, value)| (format!("'{name}':?"), value))
                .unzip();
            let text = format!(r#"INSERT INTO "{}" VALUE {{{}}}"#, self.table, fields.join(","));
            BatchStatementRequest::builder().statement(text).set_parameters(Some(values)).build()
        };
        let statements: Result<Vec<_>, _> = items.into_iter().map(statement).collect();
        let mut inserted = Vec::new();
        for chunk in statements.map_err(|error| Fault::call(OPERATION, error))?.chunks(MAX_WRITES_PER_BATCH) {
            let output =
                self.client.batch_execute_statement().set_statements(Some(chunk.to_vec())).send().await;
            let output = output.map_err(|error| Fault::call(OPERATION, error))?;
            let went_in =
                |at| output.responses().get(at).is_some_and(|it: &BatchStatementResponse| it.error.is_none());
            inserted.extend((0..chunk.len()).map(went_in));
        }
        Ok(inserted)
    }

    /// Writes items with distinct keys, whatever is there. After a failure, any of them may be in.
    pub(super) async fn put_many(&self, items: Vec<Item>) -> Result<(), Fault> {
        let put = |mut item: Item| {
            item.insert("rev".to_owned(), Revision::fresh().attribute());
            Ok(WriteRequest::builder()
                .put_request(PutRequest::builder().set_item(Some(item)).build()?)
                .build())
        };
        self.write_many(items.into_iter().map(put).collect()).await
    }

    pub(super) async fn delete_many(&self, keys: &[Key]) -> Result<(), Fault> {
        let delete = |key: &Key| {
            Ok(WriteRequest::builder()
                .delete_request(DeleteRequest::builder().set_key(Some(key.attributes())).build()?)
                .build())
        };
        self.write_many(keys.iter().map(delete).collect()).await
    }

    async fn write_many(&self, writes: Result<Vec<WriteRequest>, BuildError>) -> Result<(), Fault> {
        let (mut writes, mut batches) =
            (writes.map_err(|error| Fault::call("BatchWriteItem", error))?, Vec::new());
        while !writes.is_empty() {
            batches.push(self.write_batch(writes.drain(..writes.len().min(MAX_WRITES_PER_BATCH)).collect()));
        }
        stream::iter(batches).buffer_unordered(BATCHES_AT_ONCE).try_collect().await
    }

    async fn write_batch(&self, mut writes: Vec<WriteRequest>) -> Result<(), Fault> {
        const OPERATION: &str = "BatchWriteItem";
        for round in 0..BATCH_TRIES {
            let output = self.client.batch_write_item().request_items(&*self.table, writes).send().await;
            let left = output.map_err(|error| Fault::call(OPERATION, error))?.unprocessed_items;
            writes = left.into_iter().flatten().flat_map(|(_, left)| left).collect();
            if writes.is_empty() {
                return Ok(());
            }
            tokio::time::sleep(Duration::from_millis(5 << round)).await;
        }
        Err(Fault::call(OPERATION, "some items stayed unprocessed, as the table is throttling"))
    }

    /// Gives an item its revision, and returns the condition for writing it, with that condition's names and values.
    fn stamp(
        &self,
        item: &mut Item,
        revision: &Revision,
        seen: Option<&Revision>,
    ) -> (&'static str, Option<Names>, Item) {
        item.insert("rev".to_owned(), revision.attribute());
        let values = |name: &str, value| {
            Item::from([(":rev".to_owned(), revision.attribute()), (name.to_owned(), value)])
        };
        match seen {
            Some(seen) => (UNCHANGED, None, values(":seen", seen.attribute())),
            None => (
                "attribute_not_exists(pk) OR rev = :rev OR #ttl <= :now",
                Some(projection(&["ttl"]).1),
                values(":now", number(self.clock.now().as_second())),
            ),
        }
    }

    pub(super) async fn delete(&self, key: &Key) -> Result<(), Fault> {
        let request = self.client.delete_item().table_name(&*self.table).set_key(Some(key.attributes()));
        request.send().await.map(drop).map_err(|error| Fault::call("DeleteItem", error))
    }

    pub(super) fn update(&self, key: &Key) -> UpdateItemFluentBuilder {
        self.client.update_item().table_name(&*self.table).set_key(Some(key.attributes()))
    }

    pub(super) fn query(&self) -> QueryFluentBuilder {
        self.client.query().table_name(&*self.table)
    }
}

/// Sends an update. `None` means that its condition did not hold.
pub(super) async fn send_update(request: UpdateItemFluentBuilder) -> Result<Option<Item>, Fault> {
    Ok(unless_condition_failed("UpdateItem", request.send().await)?
        .map(|output| output.attributes.unwrap_or_default()))
}

/// The output of a conditional write, or none if its condition did not hold.
pub fn unless_condition_failed<T, E: ProvideErrorMetadata + Error + Send + Sync + 'static>(
    operation: &'static str,
    result: Result<T, E>,
) -> Result<Option<T>, Fault> {
    match result {
        Ok(output) => Ok(Some(output)),
        Err(error) if error.code() == Some("ConditionalCheckFailedException") => Ok(None),
        Err(error) => Err(Fault::call(operation, error)),
    }
}

/// The expression that picks these dotted paths, and its names, since many plain words are reserved.
pub(super) fn projection(paths: &[&str]) -> (String, Names) {
    let expression: Vec<String> = paths.iter().map(|path| format!("#{}", path.replace('.', ".#"))).collect();
    let names =
        paths.iter().flat_map(|path| path.split('.')).map(|name| (format!("#{name}"), name.to_owned()));
    (expression.join(","), names.collect())
}

/// One page of a query, and the key to go on from.
pub(super) async fn send_query(request: QueryFluentBuilder) -> Result<(Vec<Item>, Option<Item>), Fault> {
    let output = request.send().await.map_err(|error| Fault::call("Query", error))?;
    Ok((output.items.unwrap_or_default(), output.last_evaluated_key.filter(|key| !key.is_empty())))
}

/// Every page of a query.
pub(super) async fn query_all(request: QueryFluentBuilder) -> Result<Vec<Item>, Fault> {
    let (mut items, mut next) = send_query(request.clone()).await?;
    while next.is_some() {
        let page = send_query(request.clone().set_exclusive_start_key(next)).await?;
        items.extend(page.0);
        next = page.1;
    }
    Ok(items)
}
