//! Fetches a key set from its URL, or by way of the issuer's discovery document.

use std::{error::Error, iter, net::IpAddr, time::Duration};

use http_body_util::{BodyExt, Limited};
use hyper_rustls::HttpsConnectorBuilder;
use hyper_util::{
    client::legacy::{
        Client,
        connect::{Connect, HttpConnector},
    },
    rt::TokioExecutor,
};
use lambda_http::http::{Request, Uri, header};
use serde::Deserialize;
use tokio::time::Instant;

use super::key_set::KeySet;

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_DOCUMENT_BYTES: usize = 1024 * 1024;

type FetchError = Box<dyn Error + Send + Sync>;

pub struct Source {
    url: Uri,
    /// Set when `url` is this issuer's discovery document.
    issuer: Option<String>,
}

impl Source {
    pub fn url(url: &str) -> Result<Self, &'static str> {
        Ok(Self { url: trusted(url)?, issuer: None })
    }

    pub fn discovery(issuer: &str) -> Result<Self, &'static str> {
        let url = trusted(&format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/')))?;
        Ok(Self { url, issuer: Some(issuer.to_owned()) })
    }

    pub async fn fetch(&self, deadline: Instant) -> Result<KeySet, String> {
        let fetched = tokio::time::timeout_at(deadline.min(Instant::now() + TIMEOUT), self.key_set()).await;
        fetched.unwrap_or_else(|_| Err("no answer in time".into())).map_err(|error| {
            let causes = iter::successors(Some(&*error as &dyn Error), |error| (*error).source());
            causes.fold(self.url.to_string(), |text, cause| format!("{text}: {cause}"))
        })
    }

    async fn key_set(&self) -> Result<KeySet, FetchError> {
        #[derive(Deserialize)]
        struct Discovery {
            issuer: String,
            jwks_uri: String,
        }
        let mut document = get(&self.url).await?;
        if let Some(issuer) = &self.issuer {
            let discovery: Discovery = serde_json::from_slice(&document)?;
            if discovery.issuer != *issuer {
                return Err(format!("it describes the issuer {}, not AUTH_ISSUER", discovery.issuer).into());
            }
            document = get(&trusted(&discovery.jwks_uri)?).await?;
        }
        Ok(KeySet::parse(&document)?)
    }
}

/// Whoever can alter the keys in transit can mint tokens.
fn trusted(url: &str) -> Result<Uri, &'static str> {
    let loopback = |host: &str| {
        host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    };
    let secure = |url: &Uri| match url.scheme_str() {
        Some("https") => true,
        Some("http") => url.host().is_some_and(loopback),
        _ => false,
    };
    url.parse().ok().filter(secure).ok_or("the URL must be https, or http on loopback")
}

/// Builds a client for each fetch: they are minutes apart, and a kept connection would be stale.
async fn get(url: &Uri) -> Result<Vec<u8>, FetchError> {
    if url.scheme_str() == Some("http") {
        return get_with(HttpConnector::new(), url).await;
    }
    let tls =
        HttpsConnectorBuilder::new().with_provider_and_native_roots(rustls::crypto::aws_lc_rs::default_provider())?;
    get_with(tls.https_only().enable_http1().build(), url).await
}

async fn get_with(connector: impl Connect + Clone + Send + Sync + 'static, url: &Uri) -> Result<Vec<u8>, FetchError> {
    let request = Request::get(url)
        .header(header::ACCEPT, "application/json")
        .header(header::USER_AGENT, env!("CARGO_PKG_NAME"))
        .body(String::new())?;
    let response = Client::builder(TokioExecutor::new()).build(connector).request(request).await?;
    if !response.status().is_success() {
        return Err(format!("status {}", response.status()).into());
    }
    Ok(Limited::new(response.into_body(), MAX_DOCUMENT_BYTES).collect().await?.to_bytes().into())
}
