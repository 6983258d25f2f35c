//! DynamoDB. No other module builds a request or reads an item.

#[cfg(feature = "cli")]
pub mod admin;
mod backoff;
mod connections;
mod error;
mod item;
mod parked;
mod read;
mod update;
mod write;

use std::time::Duration;

use aws_sdk_dynamodb::config::{
    BehaviorVersion, Builder, retry::RetryConfig, timeout::TimeoutConfig,
};
pub use backoff::Backoff;
use connections::Connections;
pub use error::{StoreError, WriteError};
pub use read::Reader;

/// The most calls in flight. It is enough to send 1000 changes of profile at once. See
/// `docs/performance.md`.
pub const CONCURRENCY: usize = 64;
/// How long one call may take. It is a hundred times a usual call, yet short enough to try several
/// times within one request.
const CALL_TIMEOUT: Duration = Duration::from_secs(4);

/// The table, and the connections that reach it.
pub struct Store {
    connections: Connections,
    table: String,
    /// Whether reading users also reads the catalog. An import may bring its own.
    pub reads_catalog: bool,
}

/// A name that no DynamoDB table can have.
#[derive(Debug, thiserror::Error)]
#[error("TABLE_NAME must be a table's name, 3 to 255 of A-Z a-z 0-9 _ . -, not {0:?}")]
pub struct BadTableName(String);

/// The SDK's defaults as of a fixed date, so that an SDK update cannot change timeouts or proxy
/// handling unseen.
pub fn behavior_version() -> BehaviorVersion {
    BehaviorVersion::v2026_12_14()
}

impl Store {
    pub fn new(config: Builder, table: &str) -> Result<Self, BadTableName> {
        // The name is the one piece of outside text that stands in a PartiQL statement.
        if !(3..=255).contains(&table.len())
            || !table
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c))
        {
            return Err(BadTableName(table.to_owned()));
        }
        let config = config
            .behavior_version(behavior_version())
            // The SDK reports only its last attempt: a lost reply followed by throttling would look
            // like a write that was never made. So every retry is ours.
            .retry_config(RetryConfig::disabled())
            .timeout_config(
                TimeoutConfig::builder()
                    .operation_timeout(CALL_TIMEOUT)
                    .build(),
            );
        Ok(Self {
            connections: Connections::new(config.build()),
            table: table.to_owned(),
            reads_catalog: true,
        })
    }
}
