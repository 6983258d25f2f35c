//! What only `usersctl` does to the table. Its errors go to an operator, so they may quote
//! DynamoDB.

mod scan;

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use aws_sdk_dynamodb::{
    Client, Config,
    client::Waiters,
    config::{retry::RetryConfig, timeout::TimeoutConfig},
    error::{ProvideErrorMetadata, SdkError},
    types::{
        AttributeDefinition, BillingMode, KeySchemaElement, KeyType,
        PointInTimeRecoverySpecification, ScalarAttributeType, SseSpecification,
    },
};

pub use scan::{Scanned, Wanted};

use super::{
    Backoff, CALL_TIMEOUT, Connections, Store, StoreError,
    error::no_reply_cause,
    item::{self, KEY, Key},
};
use crate::rules::Catalog;

const ADMIN_CALL_TIMEOUT: Duration = Duration::from_secs(20);
const CREATION_TIMEOUT: Duration = Duration::from_secs(300);

/// IAM has denied a call. The text is DynamoDB's.
#[derive(Debug, thiserror::Error)]
#[error("access is denied: {0}")]
pub struct AccessDenied(String);

/// What DynamoDB says about a table that exists.
pub struct Description {
    /// Tells the table from any other, even one of the same name.
    pub id: String,
    /// DynamoDB's estimate of the number of items, for the progress bar.
    pub items: u64,
}

impl StoreError {
    /// Whether trying again may help, with nobody mending anything.
    pub fn may_pass(&self) -> bool {
        match self {
            Self::Unreachable(_) | Self::OutOfTime => true,
            Self::NoTable
            | Self::NoCatalog
            | Self::BadCatalog
            | Self::Denied(_)
            | Self::SignedOut(_)
            | Self::Refused(_) => false,
        }
    }
}

impl Store {
    pub fn region(&self) -> Option<String> {
        let client = self.connections.client();
        client.config().region().map(ToString::to_string)
    }

    /// Describes the table, or returns `None` if it does not exist.
    pub async fn describe(&self) -> Result<Option<Description>> {
        let table = match self
            .retrying(3)
            .describe_table()
            .table_name(&self.table)
            .send()
            .await
        {
            Ok(reply) => reply.table.context("DescribeTable described no table")?,
            Err(error) if error.code() == Some("ResourceNotFoundException") => return Ok(None),
            Err(error) => {
                return Err(one_line_error(error))
                    .context(format!("cannot reach the table {}", self.table));
            }
        };
        if !table
            .key_schema()
            .iter()
            .map(KeySchemaElement::attribute_name)
            .eq([KEY])
        {
            bail!(
                "the table {} is not a bulk-users table: its only key must be {KEY}",
                self.table
            );
        }
        let id = [table.table_arn(), table.table_id()].map(Option::unwrap_or_default);
        let items = table.item_count.and_then(|count| count.try_into().ok());
        Ok(Some(Description {
            id: id.join(" "),
            items: items.unwrap_or(0),
        }))
    }

    /// Makes the table that `template.yaml` defines. Returns `false` if it was there already.
    pub async fn create_table(&self) -> Result<bool> {
        if self.describe().await?.is_some() {
            return Ok(false);
        }
        let client = self.retrying(3);
        let created = client
            .create_table()
            .table_name(&self.table)
            .attribute_definitions(
                AttributeDefinition::builder()
                    .attribute_name(KEY)
                    .attribute_type(ScalarAttributeType::S)
                    .build()?,
            )
            .key_schema(
                KeySchemaElement::builder()
                    .attribute_name(KEY)
                    .key_type(KeyType::Hash)
                    .build()?,
            )
            .billing_mode(BillingMode::PayPerRequest)
            .deletion_protection_enabled(true)
            .sse_specification(SseSpecification::builder().enabled(true).build())
            .send()
            .await;
        match created {
            Err(error) if error.code() == Some("ResourceInUseException") => return Ok(false),
            created => created
                .map_err(one_line_error)
                .context("cannot create the table")?,
        };
        client
            .wait_until_table_exists()
            .table_name(&self.table)
            .wait(CREATION_TIMEOUT)
            .await
            .map_err(|_| {
                anyhow!("the table was created, but has not become active; run this again later")
            })?;
        tokio::time::timeout(CREATION_TIMEOUT, self.enable_recovery(&client))
            .await
            .unwrap_or_else(|elapsed| Err(elapsed.into()))
            .context("the table was created, but point-in-time recovery could not be turned on")?;
        Ok(true)
    }

    async fn enable_recovery(&self, client: &Client) -> Result<()> {
        let recovery = PointInTimeRecoverySpecification::builder()
            .point_in_time_recovery_enabled(true)
            .build()?;
        let request = client
            .update_continuous_backups()
            .table_name(&self.table)
            .point_in_time_recovery_specification(recovery);
        let mut backoff = Backoff::new();
        while let Err(error) = request.clone().send().await {
            match error.code() {
                // Backups take a moment to come up on a new table.
                Some("ContinuousBackupsUnavailableException") => backoff.wait().await,
                // A local DynamoDB has no backups.
                Some("UnknownOperationException" | "UnsupportedOperationException") => break,
                _ => return Err(one_line_error(error)),
            }
        }
        Ok(())
    }

    pub async fn put_catalog(&self, catalog: &Catalog) -> Result<()> {
        let item = item::encode(&Key::Catalog, catalog)?;
        let request = self
            .retrying(10)
            .put_item()
            .table_name(&self.table)
            .set_item(Some(item));
        request
            .send()
            .await
            .map_err(one_line_error)
            .context("cannot store the catalog, which must fit in one item of 400 KB")?;
        Ok(())
    }

    /// The same store, for credentials that may take long to get.
    pub fn waiting_for_credentials(self) -> Self {
        Self {
            connections: Connections::new(self.config_with(RetryConfig::disabled(), CALL_TIMEOUT)),
            ..self
        }
    }

    /// A client whose SDK does the retrying, for calls that are safe to repeat.
    fn retrying(&self, attempts: u32) -> Client {
        let retries = RetryConfig::standard().with_max_attempts(attempts);
        Client::from_conf(self.config_with(retries, ADMIN_CALL_TIMEOUT))
    }

    /// The time limit is on the wait for a reply. The SDK's limits on a whole call would count the
    /// time that its credentials take. A reply that stalls half way is ended by the SDK itself.
    fn config_with(&self, retries: RetryConfig, reply_timeout: Duration) -> Config {
        let timeouts = TimeoutConfig::builder()
            .disable_operation_timeout()
            .read_timeout(reply_timeout);
        let config = self.connections.client().config().to_builder();
        config
            .retry_config(retries)
            .timeout_config(timeouts.build())
            .build()
    }
}

/// The cause of an SDK error. The SDK's own text is a chain of its layers, with the cause at the
/// end.
fn one_line_error<E: ProvideErrorMetadata + std::error::Error + 'static>(
    error: SdkError<E>,
) -> anyhow::Error {
    if let Some(signed_out) = StoreError::signed_out(&error) {
        return signed_out.into();
    }
    let message = error.message().unwrap_or("no reason was given");
    match error.code() {
        Some("AccessDeniedException") => AccessDenied(message.to_owned()).into(),
        Some(code) => anyhow!("{message} ({code})"),
        None => anyhow!(no_reply_cause(&error)),
    }
}
