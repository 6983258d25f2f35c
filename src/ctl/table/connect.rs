//! The SDK's settings for a named table, and the embedded DynamoDB.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use aws_sdk_dynamodb::config::{Builder, Credentials, IdentityCache, Region};
use tokio::net::TcpListener;

use super::credentials::{RetryingCredentials, undefined_profile};
use crate::{ctl::files::data_folder, settings::variable, store::behavior_version};

const TABLE_FILE: &str = "table.sqlite";

pub async fn named() -> Result<Builder> {
    const ENDPOINT: &str = "AWS_ENDPOINT_URL_DYNAMODB";
    // The SDK would go on to the machine's own role. Keys and a region in variables make the profile
    // needless.
    if let Some(cause) = undefined_profile().await {
        let has_any = |names: &[&str]| names.iter().any(|name| variable(name).is_some());
        let is_needless = has_any(&["AWS_ACCESS_KEY_ID"])
            && has_any(&["AWS_SECRET_ACCESS_KEY"])
            && has_any(&["AWS_REGION", "AWS_DEFAULT_REGION"]);
        ensure!(is_needless, cause);
    }
    let shared = aws_config::defaults(behavior_version()).load().await;
    let mut config = Builder::from(&shared);
    if let Some(source) = shared.credentials_provider() {
        config = config
            .credentials_provider(RetryingCredentials::new(source))
            .identity_cache(IdentityCache::no_cache());
    }
    // The SDK would take an empty variable for a URL.
    if std::env::var_os(ENDPOINT).is_some() && variable(ENDPOINT).is_none() {
        config.set_endpoint_url(shared.endpoint_url().map(str::to_owned));
    }
    Ok(config)
}

/// Starts the embedded DynamoDB, and returns the settings that reach it. Each command starts its
/// own server on the one SQLite file, whose locks keep their writes apart.
pub async fn embedded(data: &Path) -> Result<Builder> {
    data_folder::prepare(data)?;
    let file = data.join(TABLE_FILE);
    let path = file.to_str().context("the path of --data must be UTF-8")?;
    let database = dynoxide::Database::new(path).with_context(|| format!("cannot open {path}"))?;
    serve(database).await
}

pub fn has_embedded(data: &Path) -> bool {
    data.join(TABLE_FILE).exists()
}

/// Starts an empty DynamoDB that leaves nothing behind.
pub async fn in_memory() -> Result<Builder> {
    serve(dynoxide::Database::memory()?).await
}

async fn serve(database: dynoxide::Database) -> Result<Builder> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let endpoint = format!("http://{}", listener.local_addr()?);
    tokio::spawn(dynoxide::server::serve_with_shutdown(
        listener,
        database,
        std::future::pending(),
    ));
    Ok(Builder::new()
        .endpoint_url(endpoint)
        .region(Region::new("us-east-1"))
        .credentials_provider(Credentials::new("local", "local", None, None, "embedded"))
        // The default client needs the machine's CA certificates, and would send loopback traffic
        // to HTTP_PROXY.
        .http_client(aws_smithy_http_client::Builder::new().build_http()))
}
