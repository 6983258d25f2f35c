//! HTTP to a deployed stack: its connections, its proxy and its pace.

use std::{error::Error, io, time::Duration};

use anyhow::{Context, Result, ensure};
use lambda_http::http::{Request, Response, Uri};
use reqwest::{Client, NoProxy, Proxy, redirect};
use tokio::{sync::Mutex, time::Instant};

use super::{CallError, Cause};
use crate::{
    api::request::MAX_BODY_BYTES,
    http_client::{root_cause, secure_url},
    settings::variable,
};

/// The template's gateway allows 10 requests a second.
const REQUEST_INTERVAL: Duration = Duration::from_millis(100);
/// How many requests may leave at once. The gateway allows 20, but requests do not arrive as evenly
/// as they leave.
const BURST: u32 = 18;
pub const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);

/// The text of hyper's error when a proxy answers 407. The error's type is private, so only its
/// text can be matched.
const LOGIN_REQUIRED: &str = "tunnel error: proxy authorization required";

/// The HTTP client for a deployed stack.
pub struct Remote {
    pub url: Uri,
    client: Client,
    route: Route,
    /// The time at which all the requests so far would have left, had each waited for its turn at
    /// the steady rate.
    paid_until: Mutex<Instant>,
}

/// Whether requests go through a proxy, which decides the advice when nothing answers.
enum Route {
    Direct,
    /// A proxy is set, but was not asked for.
    PastProxy,
    ByProxySettings,
}

/// Parses `--url`. It must be secure, since the token goes there. It must have no query, which
/// could switch the preview or a limit off.
pub fn parse_url(url: &str) -> Result<Uri> {
    let url = secure_url(url).map_err(anyhow::Error::msg)?;
    ensure!(
        url.query().is_none(),
        "the URL must have no query; limits have flags of their own"
    );
    let has_user = url
        .authority()
        .is_some_and(|host| host.as_str().contains('@'));
    ensure!(!has_user, "the URL must hold no user or password");
    Ok(url)
}

impl Remote {
    pub fn new(url: Uri, use_proxy: bool) -> Result<Self> {
        let mut client = Client::builder()
            .user_agent(env!("CARGO_PKG_NAME"))
            .redirect(redirect::Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .no_proxy();
        if url.scheme_str() == Some("http") {
            // Loopback must work on a machine with no CA certificates.
            client = client.tls_certs_only([]);
        }
        let route = match variable("HTTPS_PROXY").or_else(|| variable("https_proxy")) {
            None => Route::Direct,
            Some(_) if !use_proxy => Route::PastProxy,
            Some(address) => {
                // Only for https, which the proxy cannot read. Its address may hold a password, so
                // no message shows it.
                let proxy = Proxy::https(address).ok().context(
                    "HTTPS_PROXY must be an address such as http://proxy.example.com:8080",
                )?;
                client = client.proxy(proxy.no_proxy(NoProxy::from_env()));
                Route::ByProxySettings
            }
        };
        let client = client
            .build()
            .context("cannot load this machine's CA certificates")?;
        Ok(Self {
            url,
            client,
            route,
            paid_until: Mutex::new(Instant::now()),
        })
    }

    pub async fn send(
        &self,
        request: Request<String>,
        timeout: Duration,
    ) -> Result<Response<Vec<u8>>, CallError> {
        self.keep_pace().await;
        match tokio::time::timeout(timeout, self.exchange(request)).await {
            Ok(exchanged) => exchanged.map_err(|error| self.explain(&error)),
            Err(_) => Err(self.silence(
                Cause::TimedOut,
                &format!("nothing came back in {} seconds", timeout.as_secs()),
            )),
        }
    }

    async fn keep_pace(&self) {
        let mut paid_until = self.paid_until.lock().await;
        let now = Instant::now();
        *paid_until = now.max(*paid_until) + REQUEST_INTERVAL;
        let wait = (*paid_until - now).saturating_sub(REQUEST_INTERVAL * BURST);
        drop(paid_until);
        tokio::time::sleep(wait).await;
    }

    async fn exchange(&self, request: Request<String>) -> reqwest::Result<Response<Vec<u8>>> {
        let mut reply = self.client.execute(request.try_into()?).await?;
        let mut response = Response::new(Vec::new());
        *response.status_mut() = reply.status();
        *response.headers_mut() = reply.headers().clone();
        // The function never sends more than this, so the rest need not be read.
        while response.body().len() <= MAX_BODY_BYTES
            && let Some(chunk) = reply.chunk().await?
        {
            response.body_mut().extend_from_slice(&chunk);
        }
        Ok(response)
    }

    fn explain(&self, error: &reqwest::Error) -> CallError {
        let cause = root_cause(error);
        if is_bad_certificate(error) {
            let message = format!(
                "the certificate of {} is not trusted ({cause}), so nothing was sent. Check the \
                 address. If your company inspects HTTPS, its CA must be among this machine's \
                 trusted ones",
                self.url
            );
            CallError::new(Cause::Refused, message)
        } else if error.is_connect() && cause == LOGIN_REQUIRED {
            let message = "the proxy wants a login, or has refused yours (407), so it was not \
                           tried again. Put the login in HTTPS_PROXY, as in \
                           http://NAME:PASSWORD@proxy.example.com:8080, with special characters \
                           percent-encoded";
            CallError::new(Cause::Refused, message.to_owned())
        } else if error.is_connect() && error.is_timeout() {
            self.silence(
                Cause::Unreachable,
                &format!("no connection in {} seconds", CONNECT_TIMEOUT.as_secs()),
            )
        } else if error.is_connect() {
            self.silence(Cause::Unreachable, &cause)
        } else {
            CallError::new(
                Cause::AnswerLost,
                format!("no answer from {}: {cause}", self.url),
            )
        }
    }

    fn silence(&self, cause: Cause, detail: &str) -> CallError {
        let advice = match self.route {
            Route::Direct => "",
            Route::PastProxy => ". HTTPS_PROXY is set; to use that proxy, add --use-proxy",
            Route::ByProxySettings => ". Check HTTPS_PROXY, the login in it, and NO_PROXY",
        };
        CallError::new(
            cause,
            format!("no answer from {}: {detail}{advice}", self.url),
        )
    }
}

fn is_bad_certificate(error: &(dyn Error + 'static)) -> bool {
    if let Some(rustls::Error::InvalidCertificate(_)) = error.downcast_ref() {
        return true;
    }
    // An I/O error's `source` skips the error that it wraps.
    match error
        .downcast_ref::<io::Error>()
        .and_then(io::Error::get_ref)
    {
        Some(wrapped) => is_bad_certificate(wrapped),
        None => error.source().is_some_and(is_bad_certificate),
    }
}
