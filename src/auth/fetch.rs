//! Fetches a key set from its URL, or by way of the issuer's discovery document.

use std::time::Duration;

use lambda_http::http::{Request, Uri, header::ACCEPT};
use serde::Deserialize;
use tokio::time::Instant;

use super::key_set::KeySet;
use crate::{
    http_client::{self, HttpError, root_cause, secure_url},
    meter::{Activity, Timer},
};

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_DOCUMENT_BYTES: usize = 1024 * 1024;

/// Where the keys are fetched from. Whoever could alter them on the way could make tokens, so the
/// URL is always a secure one.
pub struct Source {
    url: Uri,
    /// Set when `url` is this issuer's discovery document.
    issuer: Option<String>,
}

impl Source {
    pub fn url(url: &str) -> Result<Self, &'static str> {
        Ok(Self {
            url: secure_url(url)?,
            issuer: None,
        })
    }

    pub fn discovery(issuer: &str) -> Result<Self, &'static str> {
        let url = secure_url(&format!(
            "{}/.well-known/openid-configuration",
            issuer.trim_end_matches('/')
        ))?;
        Ok(Self {
            url,
            issuer: Some(issuer.to_owned()),
        })
    }

    /// Fetches the keys. An error's text starts with the URL that failed.
    pub async fn fetch(&self, deadline: Instant) -> Result<KeySet, String> {
        let _timer = Timer::start(Activity::FetchingKeys);
        let deadline = deadline.min(Instant::now() + TIMEOUT);
        let url = match &self.issuer {
            Some(issuer) => {
                get(&self.url, deadline, |document| {
                    key_set_url(document, issuer)
                })
                .await?
            }
            None => self.url.clone(),
        };
        get(&url, deadline, |document| Ok(KeySet::parse(document)?)).await
    }
}

fn key_set_url(document: &[u8], issuer: &str) -> Result<Uri, HttpError> {
    #[derive(Deserialize)]
    struct Discovery {
        issuer: String,
        jwks_uri: String,
    }
    let discovery: Discovery = serde_json::from_slice(document)?;
    if discovery.issuer != issuer {
        return Err(format!(
            "it describes the issuer {}, not AUTH_ISSUER",
            discovery.issuer
        )
        .into());
    }
    Ok(secure_url(&discovery.jwks_uri)
        .map_err(|cause| format!("it points to {}, but {cause}", discovery.jwks_uri))?)
}

async fn get<T>(
    url: &Uri,
    deadline: Instant,
    read: impl Fn(&[u8]) -> Result<T, HttpError>,
) -> Result<T, String> {
    let fetch = async {
        let request = Request::get(url)
            .header(ACCEPT, "application/json")
            .body(String::new())?;
        let response = http_client::send(request, MAX_DOCUMENT_BYTES).await?;
        if response.status().is_success() {
            read(response.body())
        } else {
            Err(format!("status {}", response.status()).into())
        }
    };
    let fetched = tokio::time::timeout_at(deadline, fetch)
        .await
        .unwrap_or_else(|_| Err("no answer in time".into()));
    fetched.map_err(|error| format!("{url}: {}", root_cause(&*error)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_server_that_hangs_is_given_up_at_the_deadline() {
        let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let source = Source::url(&format!("http://{}/", silent.local_addr().unwrap())).unwrap();
        let began = Instant::now();
        assert!(source.fetch(began + TIMEOUT / 5).await.is_err());
        assert!((TIMEOUT / 5..TIMEOUT / 2).contains(&began.elapsed()));
    }
}
