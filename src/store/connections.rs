//! Keeps calls off connections that may be dead.
//!
//! DynamoDB closes an idle connection after about a minute, and a frozen function does not see that
//! happen. The SDK would try such connections one by one. Each SDK client has its own, so to be rid
//! of them all, this replaces the client.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use aws_sdk_dynamodb::{Client, Config, error::SdkError};

use crate::{
    meter::{self, Activity, Timer},
    moment::Moment,
};

/// How long a client is used. The time since its last call would not do: small requests keep one
/// connection busy, while the others that a large request opened go stale.
const CLIENT_LIFETIME: Duration = Duration::from_secs(30);

/// Makes calls with a client whose connections can be trusted.
pub struct Connections {
    config: Config,
    current: Mutex<Option<Pool>>,
}

/// One client, and so one set of connections.
struct Pool {
    client: Arc<Client>,
    made: Moment,
}

impl Pool {
    fn new(config: &Config) -> Self {
        Self {
            client: Arc::new(Client::from_conf(config.clone())),
            made: Moment::now(),
        }
    }
}

impl Connections {
    /// Builds the first client at once, since that also loads the root certificates.
    pub fn new(config: Config) -> Self {
        Self {
            current: Mutex::new(Some(Pool::new(&config))),
            config,
        }
    }

    /// Makes one call. If it gets no reply, no later call uses a connection from before it.
    pub async fn call<T, E, F>(
        &self,
        activity: Activity,
        send: impl FnOnce(&Client) -> F,
    ) -> Result<T, SdkError<E>>
    where
        F: Future<Output = Result<T, SdkError<E>>>,
    {
        meter::count_call();
        let _timer = Timer::start(activity);
        let mut attempt = Attempt {
            connections: self,
            client: self.client(),
            has_reply: false,
        };
        let result = send(&attempt.client).await;
        attempt.has_reply = matches!(result, Ok(_) | Err(SdkError::ServiceError(_)));
        result
    }

    pub fn client(&self) -> Arc<Client> {
        let mut current = self.current();
        current.take_if(|pool| pool.made.elapsed() > CLIENT_LIFETIME);
        let pool = current.get_or_insert_with(|| Pool::new(&self.config));
        pool.client.clone()
    }

    fn current(&self) -> MutexGuard<'_, Option<Pool>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A call under way. It acts when it is dropped, because the deadline can end a call too.
struct Attempt<'a> {
    connections: &'a Connections,
    client: Arc<Client>,
    has_reply: bool,
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        // In a burst of failures, only the first finds its client still in use.
        if !self.has_reply {
            let mut current = self.connections.current();
            current.take_if(|pool| Arc::ptr_eq(&pool.client, &self.client));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::behavior_version;

    fn connections() -> Connections {
        Connections::new(
            Config::builder()
                .behavior_version(behavior_version())
                .build(),
        )
    }

    #[tokio::test]
    async fn a_client_ages_while_the_monotonic_clock_stands_still() {
        let connections = connections();
        let first = connections.client();
        let mut current = connections.current();
        current.as_mut().unwrap().made.freeze_for(CLIENT_LIFETIME);
        drop(current);
        assert!(!Arc::ptr_eq(&first, &connections.client()));
    }

    #[tokio::test(start_paused = true)]
    async fn a_burst_of_calls_with_no_reply_replaces_the_client_once() {
        let connections = connections();
        let first = connections.client();
        let fail_after = async |seconds| {
            let no_reply = async {
                tokio::time::sleep(Duration::from_secs(seconds)).await;
                Err::<(), SdkError<()>>(SdkError::timeout_error("no reply"))
            };
            let result = connections.call(Activity::Reading, |_| no_reply).await;
            assert!(result.is_err());
            connections.client()
        };
        let (second, third) = tokio::join!(fail_after(1), fail_after(2));
        assert!(!Arc::ptr_eq(&first, &second));
        assert!(Arc::ptr_eq(&second, &third));
    }
}
