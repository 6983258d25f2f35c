//! Copies parked history entries out of their users.

use aws_sdk_dynamodb::{Client, error::ProvideErrorMetadata};
use futures_util::{FutureExt, StreamExt, TryStreamExt, stream};

use super::{Backoff, CONCURRENCY, Store, StoreError, WriteError, item, update::UserUpdate};
use crate::{meter::Activity, plan::MAX_STATEMENTS, rules::HistoryEntry, text::fold};

impl Store {
    /// Once this returns, each entry has an item of its own, and its place on the user may be
    /// written over. It is safe to repeat, and retries until the caller stops waiting.
    pub async fn copy_out(&self, parked: Vec<String>) -> Result<(), StoreError> {
        let decoded = parked
            .into_iter()
            .filter_map(|json| Some((serde_json::from_str(&json).ok()?, json)));
        let copies =
            stream::iter(decoded).map(|(entry, json): (HistoryEntry, String)| async move {
                self.put_entry(&entry).await?;
                Ok(UserUpdate::unpark(fold(&entry.user_name), json)
                    .into_statement(&self.table)
                    .ok())
            });
        let removals: Vec<_> = copies
            .buffer_unordered(CONCURRENCY)
            .boxed()
            .try_collect()
            .await?;
        // One attempt will do. A copy that stays is harmless, and goes with the next request for
        // its user.
        let remove = |statements| self.execute(statements).map(drop);
        stream::iter(removals.into_iter().flatten())
            .chunks(MAX_STATEMENTS)
            .for_each_concurrent(CONCURRENCY, remove)
            .await;
        Ok(())
    }

    async fn put_entry(&self, entry: &HistoryEntry) -> Result<(), StoreError> {
        let item = item::encode_entries(&[entry])
            .map_err(|error| StoreError::Refused(error.to_string()))?;
        let send = |client: &Client| {
            client
                .put_item()
                .table_name(&self.table)
                .set_item(Some(item.clone()))
                .condition_expression(item::IS_NEW)
                .send()
        };
        let mut backoff = Backoff::new();
        while let Err(error) = self.connections.call(Activity::Writing, send).await {
            if error
                .as_service_error()
                .is_some_and(|error| error.is_conditional_check_failed_exception())
            {
                break;
            }
            match WriteError::from_call("PutItem", &error) {
                WriteError::Fatal(error) => return Err(error),
                WriteError::CallInvalid => return Err(StoreError::invalid(error.message())),
                _ => backoff.wait().await,
            }
        }
        Ok(())
    }
}
