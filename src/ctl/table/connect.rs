//! The SDK's settings for a named table, and the embedded DynamoDB.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use aws_sdk_dynamodb::config::{Builder, Credentials, IdentityCache, ProvideCredentials, Region};
use tokio::net::TcpListener;

use super::credentials::{PatientCredentials, undefined_profile};
use crate::{ctl::files::data_folder, settings::variable, store::behavior_version};

const TABLE_FILE: &str = "table.sqlite";

pub async fn named() -> Result<Builder> {
    const ENDPOINT: &str = "AWS_ENDPOINT_URL_DYNAMODB";
    let shared = aws_config::defaults(behavior_version()).load().await;
    let mut config = Builder::from(&shared);
    if let Some(source) = shared.credentials_provider() {
        let credentials = PatientCredentials::new(source);
        // Variables can give the keys and the region, and then the profile does not matter.
        if let Some(cause) = undefined_profile().await {
            let is_complete =
                shared.region().is_some() && credentials.provide_credentials().await.is_ok();
            ensure!(is_complete, cause);
        }
        config = config
            .credentials_provider(credentials)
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
