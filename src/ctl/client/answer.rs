//! The endpoint's answer, as a client reads it.

use std::time::Duration;

use serde::Deserialize;
use serde_json::Value;

use super::{CallError, Cause};
use crate::{
    ctl::table::values::Changes,
    rules::{ErrorCode, Limits},
    store::StoreError,
};

/// What an answer says of one record.
pub type RecordResult = Result<Success, Failure>;

/// The body of an answer that has results, with what the response said beside it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Answer {
    pub request_id: String,
    pub held: Option<Held>,
    max_access_changes: Option<u64>,
    max_changes: Option<u64>,
    #[serde(default)]
    pub dry_run: bool,
    #[serde(skip)]
    pub(super) retry_after: Option<Duration>,
    /// What cut the request short. Only the handler in this process tells that.
    #[serde(skip)]
    pub(super) store_error: Option<StoreError>,
    success_results: Vec<Success>,
    failed_results: Vec<Failure>,
}

/// The limit that held a request.
#[derive(Deserialize)]
pub struct Held {
    pub limit: String,
    pub allowed: u64,
    pub found: u64,
}

/// The result of a record that succeeded.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Success {
    pub id: String,
    pub changed_fields: Vec<String>,
    pub version: u64,
    pub access: Option<Changes>,
    #[serde(default)]
    pub changes: Changes,
    #[serde(default)]
    pub warnings: Vec<String>,
}

/// The result of a record that failed, or of a request that was refused as a whole.
#[derive(Deserialize)]
pub struct Failure {
    index: Option<usize>,
    pub errors: Vec<AnswerError>,
    #[serde(default)]
    pub retryable: bool,
}

/// One of a failure's errors.
#[derive(Deserialize)]
pub struct AnswerError {
    code: Value,
    pub field: Option<String>,
    pub message: String,
    pub holder: Option<String>,
}

impl AnswerError {
    /// The error's code, or `None` if a later version has added it.
    pub fn code(&self) -> Option<ErrorCode> {
        ErrorCode::deserialize(&self.code).ok()
    }
}

impl Answer {
    /// The failure of the request as a whole.
    pub fn refusal(&self) -> Option<&Failure> {
        self.failed_results
            .iter()
            .find(|failure| failure.index.is_none())
    }

    /// Why some records were left undone, if any were. Its `cause` says whether to send them again.
    pub fn why_unfinished(&self) -> Option<CallError> {
        let failure = self
            .failed_results
            .iter()
            .find(|failure| failure.retryable)?;
        let (cause, message) = match &self.store_error {
            Some(error) if error.may_pass() => (Cause::Busy, error.to_string()),
            Some(error) => {
                let message = error.to_string().trim_end_matches('.').to_owned();
                (Cause::TableUnusable, message)
            }
            None => (Cause::Busy, self.message_with_advice(failure)),
        };
        Some(CallError {
            cause,
            message,
            retry_after: self.retry_after,
        })
    }

    /// A stack never tells a client why it is unavailable, so this says where to look.
    fn message_with_advice(&self, failure: &Failure) -> String {
        let mut message = failure.message();
        if failure.has(ErrorCode::Unavailable) {
            message += " The function's log has the cause, in a line with the level ERROR.";
            if self.success_results.is_empty() && self.refusal().is_none() {
                message += " On a new stack, check that the table has a catalog: usersctl import \
                            loads one.";
            }
        }
        message
    }

    /// The limits on changes that were in force for the request.
    pub fn limits(&self) -> Limits {
        Limits {
            max_access_changes: self.max_access_changes,
            max_changes: self.max_changes,
            max_failures: None,
        }
    }

    pub fn len(&self) -> usize {
        self.success_results.len() + self.failed_results.len()
    }

    /// Each record's result, in request order.
    pub fn into_results(self) -> Vec<RecordResult> {
        let count = self.len();
        let mut successes = self.success_results.into_iter();
        let mut failures = self.failed_results.into_iter().peekable();
        let mut results = Vec::with_capacity(count);
        for index in 0..count {
            match failures.next_if(|failure| failure.index == Some(index)) {
                Some(failure) => results.push(Err(failure)),
                None => results.extend(successes.next().map(Ok)),
            }
        }
        results
    }
}

impl Failure {
    pub fn message(&self) -> String {
        let messages = self.errors.iter().map(|error| error.message.as_str());
        messages.collect::<Vec<_>>().join(" ")
    }

    pub fn has(&self, code: ErrorCode) -> bool {
        self.errors.iter().any(|error| error.code() == Some(code))
    }
}
