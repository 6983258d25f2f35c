//! Consistent batch reads. They retry until the caller stops waiting.

use std::{collections::HashSet, sync::Mutex};

use aws_sdk_dynamodb::{Client, error::ProvideErrorMetadata, types::KeysAndAttributes};
use futures_util::{FutureExt, StreamExt, stream};
use tokio::{
    task::yield_now,
    time::{Instant, timeout_at},
};

use super::{
    Backoff, CONCURRENCY, Store, StoreError, WriteError,
    error::no_reply_cause,
    item::{self, Item, Key},
};
use crate::{meter::Activity, plan::Snapshot};

/// DynamoDB's limit for `BatchGetItem`.
const MAX_KEYS: usize = 100;
/// A smaller call ends sooner, and the transactions that follow need as many connections anyway.
const CLAIMS_A_CALL: usize = 50;

/// Makes the reads of one job, and remembers whether they are failing.
pub struct Reader<'a> {
    store: &'a Store,
    /// Why the latest call failed, unless one has succeeded since.
    failing: Mutex<Option<String>>,
}

impl<'a> Reader<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self {
            store,
            failing: Mutex::default(),
        }
    }

    /// Runs `work`, and gives it up at the deadline. The error then says whether reads were
    /// failing, or were only slow.
    pub async fn until<T>(
        &self,
        deadline: Instant,
        work: impl Future<Output = Result<T, StoreError>>,
    ) -> Result<T, StoreError> {
        timeout_at(deadline, work).await.unwrap_or_else(|_| {
            let cause = self.failing.lock().ok().and_then(|cause| cause.clone());
            Err(cause.map_or(StoreError::OutOfTime, StoreError::Unreachable))
        })
    }

    /// Reads the catalog, and the users with these keys.
    pub async fn read_users(
        &self,
        keys: impl Iterator<Item = String> + Send,
    ) -> Result<Snapshot, StoreError> {
        let mut snapshot = Snapshot::default();
        let catalog = self.store.reads_catalog.then_some(Key::Catalog);
        self.read_into(
            &mut snapshot,
            catalog.into_iter().chain(keys.map(Key::User)),
            MAX_KEYS,
        )
        .await?;
        Ok(snapshot)
    }

    pub async fn read_claims(
        &self,
        snapshot: &mut Snapshot,
        addresses: Vec<String>,
    ) -> Result<(), StoreError> {
        snapshot
            .claims
            .extend(addresses.iter().map(|address| (address.clone(), None)));
        self.read_into(
            snapshot,
            addresses.into_iter().map(Key::Claim),
            CLAIMS_A_CALL,
        )
        .await
    }

    async fn read_into(
        &self,
        snapshot: &mut Snapshot,
        keys: impl Iterator<Item = Key> + Send,
        keys_a_call: usize,
    ) -> Result<(), StoreError> {
        // A repeated key fails the whole call.
        let mut seen = HashSet::new();
        let batches = stream::iter(keys.filter(|key| seen.insert(key.clone()))).chunks(keys_a_call);
        // Each key comes only once its record is decoded. Yielding lets each call leave while the
        // keys for the next are gathered.
        let calls = batches.then(|keys| yield_now().map(|()| self.read_batch(keys)));
        // Boxed, because the compiler cannot otherwise prove these closures `Send` across an await.
        let mut batches = calls.buffer_unordered(CONCURRENCY).boxed();
        while let Some(items) = batches.next().await {
            for item in items? {
                match Key::of(&item) {
                    Some(Key::Catalog) => {
                        snapshot.catalog =
                            Some(item::decode(item).map_err(|_| StoreError::BadCatalog)?)
                    }
                    Some(Key::User(key)) => {
                        let user = item::decode_user(&key, item);
                        snapshot.users.insert(key, user);
                    }
                    Some(Key::Claim(address)) => {
                        snapshot.claims.insert(address, Some(item::owner(&item)));
                    }
                    Some(Key::History(_)) | None => {}
                }
            }
        }
        Ok(())
    }

    async fn read_batch(&self, keys: Vec<Key>) -> Result<Vec<Item>, StoreError> {
        let (projection, names) = item::projection();
        let mut unread: Vec<Item> = keys.iter().map(Key::item).collect();
        let mut items = Vec::new();
        let mut backoff = Backoff::new();
        loop {
            let request = KeysAndAttributes::builder()
                .set_keys(Some(unread.clone()))
                .consistent_read(true)
                .projection_expression(&projection)
                .set_expression_attribute_names(Some(names.clone()))
                .build()
                .map_err(|error| StoreError::Refused(error.to_string()))?;
            let send = |client: &Client| {
                client
                    .batch_get_item()
                    .request_items(&self.store.table, request)
                    .send()
            };
            let reply = self.store.connections.call(Activity::Reading, send).await;
            if let Ok(mut failing) = self.failing.lock() {
                *failing = reply.as_ref().err().map(|error| {
                    error
                        .code()
                        .map_or_else(|| no_reply_cause(error), str::to_owned)
                });
            }
            match reply {
                Ok(reply) => {
                    items.extend(
                        reply
                            .responses
                            .into_iter()
                            .flat_map(|tables| tables.into_values())
                            .flatten(),
                    );
                    let left = reply
                        .unprocessed_keys
                        .into_iter()
                        .flat_map(|tables| tables.into_values());
                    let left: Vec<Item> = left.flat_map(|request| request.keys).collect();
                    if left.is_empty() {
                        return Ok(items);
                    }
                    if left.len() < unread.len() {
                        backoff = Backoff::new();
                    }
                    unread = left;
                }
                Err(error) => match WriteError::from_call("BatchGetItem", &error) {
                    WriteError::Fatal(store_error) => return Err(store_error),
                    WriteError::CallInvalid => return Err(StoreError::invalid(error.message())),
                    _ => {}
                },
            }
            backoff.wait().await;
        }
    }
}
