//! Dry runs, with their retries, and what they reveal about the stack.

mod questions;

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use anyhow::{Context, Result, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};
use indicatif::ProgressBar;
pub use questions::try_unread_lines;
use tokio::sync::OnceCell;

use super::batches;
use crate::{
    api::request::MAX_RECORDS,
    ctl::{
        client::{Cause, Endpoint, Query, RecordResult, Retries},
        terminal::progress_bar,
    },
    rules::Limits,
};

/// Enough requests in flight to use the gateway's burst, and to keep up with its rate when each
/// takes 800 ms.
pub const DRY_RUNS_AT_ONCE: usize = 8;

/// Marks the error of a dry run. Dry runs also help to read the file, and their errors must not be
/// blamed on it.
#[derive(Debug, thiserror::Error)]
pub enum PreviewFailed {
    #[error("the preview failed, so no write was sent")]
    NothingWritten,
    #[error(
        "the preview may have written, with no undo file. usersctl history shows any change of \
         access"
    )]
    MayHaveWritten,
}

/// The answer to a dry run does not say that it was one.
#[derive(Debug, thiserror::Error)]
#[error(
    "{0} did not take a request as a dry run. Something in front of the function drops the query, \
     as CloudFront does by default, and must be set to pass it on"
)]
struct QueryDropped(String);

/// What the dry runs have shown about the deployed stack.
#[derive(Clone, Copy, Default)]
pub struct Stack {
    /// Whether it is too old to know `showValues`, and so also `strict`, `runId` and the lists of
    /// roles.
    pub is_older: bool,
    /// Whether something in front of it passes `dryRun` on, but not `showValues`.
    pub drops_parameters: bool,
    pub limits: Limits,
    /// Whether a limit has held a dry run. A held answer does not say what would change, so later
    /// dry runs lift the limits. That is harmless, since they write nothing.
    has_held: bool,
}

impl Stack {
    /// Whether its answers have the old values, without which there can be no undo file.
    pub fn shows_values(self) -> bool {
        !self.is_older && !self.drops_parameters
    }
}

/// Sends the dry runs of one command, and remembers what they have shown.
pub struct DryRuns<'a> {
    endpoint: &'a Endpoint,
    strict: bool,
    stack: Mutex<Stack>,
    /// Set once the probe has come back as a dry run.
    probed: OnceCell<()>,
    /// Whether each name that was asked about is a user's, by key.
    known_names: Mutex<HashMap<String, bool>>,
    pub bar: ProgressBar,
}

impl<'a> DryRuns<'a> {
    pub fn new(endpoint: &'a Endpoint, strict: bool) -> Result<Self> {
        Ok(Self {
            endpoint,
            strict,
            known_names: Mutex::default(),
            stack: Mutex::default(),
            probed: OnceCell::new(),
            bar: progress_bar("Previewing", 0)?,
        })
    }

    pub fn shows_values(&self) -> bool {
        self.stack().shows_values()
    }

    pub fn note_dropped_parameters(&self) {
        self.stack().drops_parameters = true;
    }

    pub fn finish(self) -> Stack {
        self.bar.finish_and_clear();
        *self.stack()
    }

    /// Sends records whose results do not depend on each other, in as many requests as they need.
    pub async fn ask(&self, records: &[String]) -> Result<Vec<RecordResult>> {
        let alone = (0..records.len()).map(|position| vec![position]);
        let batches = batches::pack(alone, |position| {
            records.get(position).map_or(0, String::len)
        });
        self.bar.inc_length(records.len() as u64);
        let send = async |batch: Vec<usize>| {
            let in_batch = batch.iter().filter_map(|position| records.get(*position));
            self.send(&in_batch.cloned().collect::<Vec<_>>()).await
        };
        let answers = stream::iter(batches).map(send).buffered(DRY_RUNS_AT_ONCE);
        answers.try_concat().await
    }

    /// Sends one dry run, and returns its results in order.
    pub async fn send(&self, records: &[String]) -> Result<Vec<RecordResult>> {
        if self.endpoint.is_remote() {
            self.probed.get_or_try_init(|| self.probe()).await?;
        }
        let results = self.send_until_answered(records).await.map_err(|error| {
            if error.is::<QueryDropped>() {
                error.context(PreviewFailed::MayHaveWritten)
            } else {
                error.context(PreviewFailed::NothingWritten)
            }
        })?;
        self.bar.inc(records.len() as u64);
        Ok(results)
    }

    /// Checks that the query reaches the function, with a record that names nobody and so cannot
    /// write.
    ///
    /// The probe goes alone, with all its retries, which also protects a proxy's login. Each attempt
    /// carries the password, and a few wrong ones can lock a company account.
    async fn probe(&self) -> Result<()> {
        let answered = self.send_until_answered(&["{}".to_owned()]).await;
        answered.map(drop).context(PreviewFailed::NothingWritten)
    }

    async fn send_until_answered(&self, records: &[String]) -> Result<Vec<RecordResult>> {
        let endpoint = self.endpoint;
        let mut retries = Retries::new();
        loop {
            let known = *self.stack();
            let query = self.query(known);
            let answer = match endpoint.put(&query, records, retries.timeout()).await {
                Ok(answer) => answer,
                Err(error) if error.cause == Cause::OlderStack && !known.is_older => {
                    self.stack().is_older = true;
                    continue;
                }
                Err(error) => {
                    retries.wait(error, &self.bar).await?;
                    continue;
                }
            };
            ensure!(answer.dry_run, QueryDropped(endpoint.to_string()));
            if !known.has_held {
                self.stack().limits = answer.limits();
            }
            if let Some(reason) = answer.why_unfinished() {
                retries.wait(reason, &self.bar).await?;
            } else if answer.held.is_some() {
                ensure!(
                    !known.has_held,
                    "{endpoint} holds even a dry run with no limit"
                );
                self.stack().has_held = true;
            } else {
                return Ok(answer.into_results());
            }
        }
    }

    fn query(&self, stack: Stack) -> Query<'static> {
        let mut limits = Limits::default();
        if stack.has_held {
            let lifted = Some(MAX_RECORDS as u64);
            limits.max_access_changes = stack.limits.max_access_changes.and(lifted);
            limits.max_changes = stack.limits.max_changes.and(lifted);
        }
        Query {
            dry_run: true,
            strict: self.strict && !stack.is_older,
            show_values: !stack.is_older,
            limits,
            run_id: None,
        }
    }

    fn known_names(&self) -> MutexGuard<'_, HashMap<String, bool>> {
        self.known_names
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn stack(&self) -> MutexGuard<'_, Stack> {
        self.stack.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
