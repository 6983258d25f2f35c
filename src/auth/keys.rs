//! Where the keys come from, and for how long fetched ones are trusted.

use std::{sync::Arc, time::Duration};

use tokio::{sync::Mutex, time::Instant};

use super::{AuthSettings, fetch::Source, key_set::KeySet};
use crate::moment::Moment;

/// The longest that a withdrawn key keeps working.
const LIFETIME: Duration = Duration::from_secs(600);
/// The least time between two fetches for an unknown `kid`. Anyone can make one up, and must not be
/// able to flood the provider that way.
const REFETCH_INTERVAL: Duration = Duration::from_secs(60);

/// The keys that tokens are checked with: given in `AUTH_JWKS`, or fetched and cached.
pub enum Keys {
    Inline(Arc<KeySet>),
    Remote(Box<Source>, Mutex<Cache>),
}

/// The keys that were fetched last, and when.
#[derive(Default)]
pub struct Cache {
    fetched: Option<(Moment, Arc<KeySet>)>,
    /// The last fetch for a token whose key was missing, and how it went.
    refetched: Option<(Moment, Result<(), String>)>,
}

impl Keys {
    pub fn new(settings: &AuthSettings) -> Result<Self, String> {
        let remote = |source| Self::Remote(Box::new(source), Mutex::default());
        match settings.jwks.as_deref() {
            Some(json) if json.starts_with('{') => KeySet::parse(json.as_bytes())
                .map(|keys| Self::Inline(Arc::new(keys)))
                .map_err(|cause| format!("AUTH_JWKS is not a usable key set: {cause}")),
            Some(url) => Source::url(url)
                .map(remote)
                .map_err(|cause| format!("AUTH_JWKS is neither JSON nor a usable URL: {cause}")),
            None => Source::discovery(&settings.issuer)
                .map(remote)
                .map_err(|cause| {
                    format!(
                        "AUTH_JWKS is unset, and AUTH_ISSUER cannot be used to discover the keys: \
                         {cause}"
                    )
                }),
        }
    }

    /// The keys to check a token with. `lacks_key` says whether a set is missing the token's own.
    pub async fn current(
        &self,
        lacks_key: impl Fn(&KeySet) -> bool,
        deadline: Instant,
    ) -> Result<Arc<KeySet>, String> {
        let (source, mut cache) = match self {
            Self::Inline(keys) => return Ok(keys.clone()),
            Self::Remote(source, cache) => (source, cache.lock().await),
        };
        let fresh = cache
            .fetched
            .clone()
            .filter(|(at, _)| at.elapsed() < LIFETIME)
            .map(|(_, keys)| keys);
        match (&fresh, &cache.refetched) {
            (Some(keys), _) if !lacks_key(keys) => return Ok(keys.clone()),
            // If that fetch failed, the key may be a good one: the answer is "later", not "wrong".
            (Some(keys), Some((at, result))) if at.elapsed() < REFETCH_INTERVAL => {
                return result.clone().map(|()| keys.clone());
            }
            _ => {}
        }

        let fetched = source.fetch(deadline).await.map(Arc::new);
        if let Ok(keys) = &fetched {
            cache.fetched = Some((Moment::now(), keys.clone()));
        }
        if fresh.is_some() || fetched.as_deref().is_ok_and(lacks_key) {
            cache.refetched = Some((Moment::now(), fetched.clone().map(drop)));
        }
        fetched
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    /// Keys from a server whose nth answer holds the one key `k{n}`, for n up to `answers`.
    async fn keys_that_rotate(answers: usize) -> (Keys, Arc<AtomicUsize>) {
        let fetches = Arc::new(AtomicUsize::new(0));
        let count = fetches.clone();
        let app = axum::Router::new().fallback(move || async move {
            match count.fetch_add(1, SeqCst) + 1 {
                n if n <= answers => Ok(format!(
                    r#"{{"keys":[{{"kty":"RSA","kid":"k{n}","n":"AQAB","e":"AQAB"}}]}}"#
                )),
                _ => Err(axum::http::StatusCode::BAD_GATEWAY),
            }
        });
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let source = Source::url(&format!("http://{}/", listener.local_addr().unwrap())).unwrap();
        tokio::spawn(axum::serve(listener, app).into_future());
        (Keys::Remote(Box::new(source), Mutex::default()), fetches)
    }

    async fn knows_after(seconds: u64, keys: &Keys, kid: &str) -> Result<bool, String> {
        tokio::time::pause();
        tokio::time::advance(Duration::from_secs(seconds)).await;
        tokio::time::resume();
        let deadline = Instant::now() + Duration::from_secs(20);
        keys.current(|keys| !keys.knows(kid), deadline)
            .await
            .map(|keys| keys.knows(kid))
    }

    #[tokio::test]
    async fn a_withdrawn_key_stops_working_after_ten_minutes() {
        let (keys, _) = keys_that_rotate(9).await;
        assert_eq!(knows_after(0, &keys, "k1").await, Ok(true));
        assert_eq!(knows_after(570, &keys, "k1").await, Ok(true));
        assert_eq!(knows_after(31, &keys, "k1").await, Ok(false));
    }

    #[tokio::test]
    async fn keys_age_while_the_monotonic_clock_stands_still() {
        let (keys, _) = keys_that_rotate(9).await;
        assert_eq!(knows_after(0, &keys, "k1").await, Ok(true));
        let Keys::Remote(_, cache) = &keys else {
            unreachable!()
        };
        cache
            .lock()
            .await
            .fetched
            .as_mut()
            .unwrap()
            .0
            .freeze_for(LIFETIME);
        assert_eq!(knows_after(0, &keys, "k1").await, Ok(false));
    }

    #[tokio::test]
    async fn unknown_kids_cause_one_fetch_a_minute() {
        let (keys, fetches) = keys_that_rotate(9).await;
        assert_eq!(knows_after(0, &keys, "k1").await, Ok(true));
        assert_eq!(knows_after(0, &keys, "k2").await, Ok(true));
        assert_eq!(knows_after(45, &keys, "k3").await, Ok(false));
        assert_eq!(fetches.load(SeqCst), 2);
        assert_eq!(knows_after(16, &keys, "k3").await, Ok(true));
    }

    #[tokio::test]
    async fn expired_keys_are_not_used_in_an_outage() {
        let (keys, _) = keys_that_rotate(1).await;
        assert_eq!(knows_after(0, &keys, "k1").await, Ok(true));
        assert!(
            knows_after(601, &keys, "k1")
                .await
                .unwrap_err()
                .contains("502")
        );
    }
}
