//! AWS credentials for a named table. A helper that is slow, or fails once, does not end a run.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use aws_config::profile::{self, ProfileFileCredentialsProvider};
use aws_credential_types::{
    Credentials,
    provider::{ProvideCredentials, SharedCredentialsProvider, error::CredentialsError, future},
};
use tokio::{
    sync::Mutex,
    time::{Instant, sleep},
};

use crate::{ctl::terminal::print_note, http_client::root_cause, settings::variable, text::quote};

/// The waits between attempts. The SDK reports a 503 from STS just as it does a sign-in that has
/// ended, so only time tells them apart.
const RETRY_SECONDS: [u64; 5] = [1, 2, 4, 6, 7];
const PATIENCE: Duration = Duration::from_secs(20);
/// How long before their end credentials are renewed.
const MARGIN: Duration = Duration::from_secs(10);
/// How long credentials are kept that do not say when they end. The SDK's own cache does the same.
const DEFAULT_LIFETIME: Duration = Duration::from_secs(15 * 60);
/// How long a failure answers for later calls, so that those of one request do not each wait anew.
const FAILURE_HOLDS_FOR: Duration = Duration::from_secs(2);

/// Takes the place of the SDK's cache, which drops a load whenever the call that began it is given
/// up, and lets each waiting call repeat one that failed.
#[derive(Clone, Debug)]
pub struct RetryingCredentials {
    source: SharedCredentialsProvider,
    last_load: Arc<Mutex<Option<Load>>>,
}

#[derive(Debug)]
struct Load {
    ended: Instant,
    result: Result<Credentials, CredentialsError>,
}

impl RetryingCredentials {
    pub fn new(source: SharedCredentialsProvider) -> Self {
        Self {
            source,
            last_load: Arc::default(),
        }
    }

    async fn current(self) -> Result<Credentials, CredentialsError> {
        let asked = Instant::now();
        let mut last_load = self.last_load.lock().await;
        let load = match last_load.take() {
            Some(load) if load.ended >= asked || load.still_holds() => load,
            _ => Load {
                result: self.load().await,
                ended: Instant::now(),
            },
        };
        match &last_load.insert(load).result {
            Ok(credentials) => Ok(credentials.clone()),
            Err(CredentialsError::CredentialsNotLoaded(_)) => {
                Err(CredentialsError::not_loaded_no_source())
            }
            Err(error) => Err(CredentialsError::provider_error(root_cause(error))),
        }
    }

    async fn load(&self) -> Result<Credentials, CredentialsError> {
        let mut result = self.source.provide_credentials().await;
        let first_end = Instant::now();
        for (attempt, seconds) in RETRY_SECONDS.into_iter().enumerate() {
            let may_pass = matches!(result, Err(CredentialsError::ProviderError(_)));
            if !may_pass || first_end.elapsed() >= PATIENCE {
                break;
            }
            if attempt == 0 {
                print_note(
                    "The AWS credentials cannot be loaded. Waiting up to 20 seconds for them.",
                );
            }
            sleep(Duration::from_secs(seconds)).await;
            result = self.source.provide_credentials().await;
        }
        result
    }
}

impl Load {
    fn still_holds(&self) -> bool {
        match self.result.as_ref().map(Credentials::expiry) {
            Ok(Some(expiry)) => SystemTime::now() + MARGIN < expiry,
            Ok(None) => self.ended.elapsed() < DEFAULT_LIFETIME,
            Err(_) => self.ended.elapsed() < FAILURE_HOLDS_FOR,
        }
    }
}

impl ProvideCredentials for RetryingCredentials {
    fn provide_credentials<'a>(&'a self) -> future::ProvideCredentials<'a>
    where
        Self: 'a,
    {
        // In a task of its own, a load outlives a request that runs out of time.
        let task = tokio::spawn(self.clone().current());
        future::ProvideCredentials::new(async { task.await.map_err(CredentialsError::unhandled)? })
    }
}

/// What the SDK has against `AWS_PROFILE`, if that names no profile. The SDK itself only goes on to
/// its next source.
pub async fn undefined_profile() -> Option<String> {
    let name = variable("AWS_PROFILE")?;
    let (disk, variables, files) = Default::default();
    let profiles = profile::load(&disk, &variables, &files, None).await;
    if profiles.is_ok_and(|profiles| profiles.get_profile(&name).is_some()) {
        return None;
    }
    let provider = ProfileFileCredentialsProvider::builder().build();
    let cause = root_cause(&provider.provide_credentials().await.err()?);
    Some(format!(
        "AWS_PROFILE is {}, but that profile cannot be used: {cause}. aws configure list-profiles \
         shows the names",
        quote(&name)
    ))
}
