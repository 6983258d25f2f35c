//! Sends the rows that change, one request at a time. Each row expects the version that was
//! previewed.

mod progress;

use anyhow::{Result, bail, ensure};
use indicatif::ProgressBar;
use progress::Problem;
pub use progress::{Progress, State};
use tokio::sync::SetOnce;

use super::{batches, explain, preview::Preview, previewed::Previewed};
use crate::{
    ctl::{
        client::{Answer, CallError, Endpoint, Failure, Query, RecordResult, Retries},
        files::RecordFile,
        terminal::{Interrupts, count, print_line, print_note, progress_bar},
    },
    rules::ErrorCode,
};

const INTERRUPTED: &str = "interrupted";

/// Writes the previewed changes.
pub struct Writer<'a> {
    file: &'a RecordFile,
    preview: &'a Preview,
    endpoint: &'a Endpoint,
    query: Query<'a>,
    /// Set by the first Ctrl-C.
    interrupt: SetOnce<()>,
}

impl<'a> Writer<'a> {
    pub fn new(previewed: &'a Previewed<'a>, run_id: Option<&'a str>) -> Self {
        Self {
            file: &previewed.file,
            preview: &previewed.preview,
            endpoint: previewed.endpoint,
            query: previewed.flags.write_query(previewed.stack, run_id),
            interrupt: SetOnce::new(),
        }
    }

    /// Writes every change. The first Ctrl-C waits for the request that is on its way, because the
    /// function goes on writing whether or not anyone listens.
    pub async fn run(&self, progress: &mut Progress) -> Result<()> {
        let mut interrupts = Interrupts::catch()?;
        let bar = progress_bar("Writing", self.preview.changes.len() as u64)?;
        let interrupted_twice = async {
            interrupts.next().await;
            let _ = self.interrupt.set(());
            bar.suspend(|| {
                print_note(
                    "Stopping: waiting for the answer to what has been sent. Press Ctrl-C again \
                     to end at once.",
                )
            });
            interrupts.next().await;
        };
        tokio::select! {
            () = interrupted_twice => bail!(INTERRUPTED),
            ended = self.write_all(progress, &bar) => ended,
        }
    }

    async fn write_all(&self, progress: &mut Progress, bar: &ProgressBar) -> Result<()> {
        for batch in batches::pack_records(self.preview.order.iter().cloned(), self.file) {
            self.write_batch(batch, progress, bar).await?;
        }
        self.expect_no_interrupt()
    }

    fn expect_no_interrupt(&self) -> Result<()> {
        ensure!(!self.interrupt.initialized(), INTERRUPTED);
        Ok(())
    }

    async fn wait(&self, retries: &mut Retries, error: CallError, bar: &ProgressBar) -> Result<()> {
        tokio::select! {
            biased;
            _ = self.interrupt.wait() => bail!(INTERRUPTED),
            waited = retries.wait(error, bar) => waited,
        }
    }

    async fn write_batch(
        &self,
        mut pending: Vec<usize>,
        progress: &mut Progress,
        bar: &ProgressBar,
    ) -> Result<()> {
        let mut retries = Retries::new();
        while !pending.is_empty() {
            self.expect_no_interrupt()?;
            let answer = match self.send(&pending, progress, &retries).await {
                Ok(answer) => answer,
                Err(error) => {
                    self.wait(&mut retries, error, bar).await?;
                    continue;
                }
            };
            let why_unfinished = answer.why_unfinished();
            let left = self.take_answer(&pending, answer, progress, bar)?;
            if left.len() < pending.len() {
                bar.inc((pending.len() - left.len()) as u64);
                retries = Retries::new();
            }
            pending = left;
            if let Some(reason) = why_unfinished {
                self.wait(&mut retries, reason, bar).await?;
            }
        }
        Ok(())
    }

    /// Makes one attempt. Its rows count as unconfirmed for as long as it may be writing them.
    async fn send(
        &self,
        positions: &[usize],
        progress: &mut Progress,
        retries: &Retries,
    ) -> Result<Answer, CallError> {
        let pinned = |position: &usize| {
            let change = self.preview.changes.get(position)?;
            let record = self.file.records.get(*position)?;
            Some(record.pinned(&change.id, change.version))
        };
        let records: Vec<String> = positions.iter().filter_map(pinned).collect();
        let query = self.query_now(progress);
        let mut untouched = positions.to_vec();
        untouched.retain(|position| *progress.get(*position) == State::NotWritten);

        for position in &untouched {
            progress.set(*position, State::Unconfirmed);
        }
        let attempt = self.endpoint.put(&query, &records, retries.timeout()).await;
        if !matches!(&attempt, Err(error) if error.cause.may_have_written()) {
            for position in untouched {
                progress.set(position, State::NotWritten);
            }
        }
        attempt
    }

    /// The query for the next request, with `maxFailures` lowered by the failures so far, since
    /// that limit is for the whole file. The limits on changes need no such care: a row can only
    /// make the change that was previewed.
    fn query_now(&self, progress: &Progress) -> Query<'_> {
        let mut limits = self.query.limits;
        if let Some(allowed) = &mut limits.max_failures {
            let failed = self.preview.failures.len() + progress.problems().count();
            *allowed = allowed.saturating_sub(failed as u64);
        }
        Query {
            limits,
            ..self.query
        }
    }

    /// Notes each row's result, and returns the rows to send again.
    fn take_answer(
        &self,
        sent: &[usize],
        mut answer: Answer,
        progress: &mut Progress,
        bar: &ProgressBar,
    ) -> Result<Vec<usize>> {
        let held = answer.held.take();
        let id = answer.request_id.clone();
        let mut left = Vec::new();
        let mut written = 0;
        for (&position, result) in sent.iter().zip(answer.into_results()) {
            let state = self.next_state(position, progress.get(position), result);
            match state {
                State::NotWritten | State::Unconfirmed => left.push(position),
                State::Written => written += 1,
                _ => {}
            }
            progress.set(position, state);
        }
        if written > 0 {
            // This is printed at once, so that it is on the screen even if the command is killed.
            let users = count(written, "user");
            bar.suspend(|| print_line(format_args!("Request {id} changed {users}.")))?;
        }
        if let Some(held) = held {
            bail!(
                "request {id} was held, because it passed {}: it had {}, and only {} more were \
                 allowed",
                held.limit,
                held.found,
                held.allowed
            );
        }
        Ok(left)
    }

    fn next_state(&self, position: usize, state: &State, result: RecordResult) -> State {
        let was_unconfirmed = *state == State::Unconfirmed;
        match result {
            Ok(success) if !success.changed_fields.is_empty() => State::Written,
            Ok(_) if was_unconfirmed => State::WrittenUnseen,
            Ok(_) => State::AlreadyDone,
            Err(failure) if failure.has(ErrorCode::Unconfirmed) => State::Unconfirmed,
            Err(failure) if failure.retryable || failure.has(ErrorCode::Held) => state.clone(),
            Err(failure) if was_unconfirmed => {
                let mut problem = self.problem(position, &failure);
                let doubt =
                    "The row was sent, but the answer was lost, so it may have been written.";
                problem.messages.insert(0, doubt.to_owned());
                State::NeverConfirmed(problem)
            }
            Err(failure) => State::Failed(self.problem(position, &failure)),
        }
    }

    fn problem(&self, position: usize, failure: &Failure) -> Problem {
        let record = self.file.records.get(position);
        let reasons = record.map(|record| explain::reasons(self.file, record, failure));
        let reasons = reasons.into_iter().flatten();
        let mut messages: Vec<String> = reasons.map(|reason| reason.to_string()).collect();
        let user_has_changed = failure.has(ErrorCode::Stale) || failure.has(ErrorCode::WrongUser);
        if user_has_changed {
            messages.push(
                "The user has changed since the preview, so someone must look at it.".to_owned(),
            );
        }
        Problem {
            messages,
            user_has_changed,
        }
    }
}
