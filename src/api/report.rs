//! The report on a request: a result for each record, and the totals.

use std::collections::BTreeMap;

use lambda_http::http::StatusCode;
use serde::Serialize;

use super::{
    RequestError,
    query::Query,
    result::{self, FailedResult, SuccessResult},
};
use crate::{
    plan::Outcome,
    rules::{ErrorCode, Hold, HoldScope, Limits, Record},
    store::StoreError,
};

/// What the endpoint tells a caller whose token was accepted: a status, and the results.
pub struct Report {
    pub status: StatusCode,
    pub summary: Summary,
    /// What cut the work short, if anything did. It is never sent to a client.
    pub store_error: Option<StoreError>,
    successes: Vec<SuccessResult>,
    failures: Vec<FailedResult>,
}

/// What the answer and the log both say about a request.
#[derive(Clone, Default)]
pub struct Summary {
    pub query: Query,
    /// The limits in force: the query's, or else the stack's.
    pub limits: Limits,
    pub hold: Option<Hold>,
    pub records: usize,
    pub succeeded: usize,
    pub changed: usize,
    pub access_changes: usize,
    pub warnings: usize,
    pub failed: usize,
    pub retryable: usize,
    /// How often each code stands in the answer.
    pub error_codes: BTreeMap<ErrorCode, usize>,
}

impl Summary {
    /// The hold, if it stopped the whole request. One that came after the first write does not
    /// count, since a 409 promises that nothing was written.
    fn hold_of_request(&self) -> Option<Hold> {
        self.hold.filter(|hold| hold.scope == HoldScope::Request)
    }
}

impl Report {
    pub fn of(results: Vec<(Record, Outcome)>, mut summary: Summary) -> Self {
        let budget = result::equal_share(&results, &summary.query);
        let mut successes = Vec::new();
        let mut failures = Vec::new();
        for (record, outcome) in results {
            summary.records += 1;
            if matches!(outcome, Outcome::Written(_)) {
                summary.changed += 1;
            }
            if outcome.access_change().is_some() {
                summary.access_changes += 1;
            }
            summary.warnings += outcome.warnings().len();
            match result::of(record, &outcome, &summary.query, budget.clone()) {
                Ok(success) => successes.push(success),
                Err(failure) => failures.push(failure),
            }
        }
        let status = if summary.hold_of_request().is_some() {
            StatusCode::CONFLICT
        } else if !successes.is_empty() {
            StatusCode::OK
        } else if failures.iter().any(FailedResult::is_retryable) {
            StatusCode::SERVICE_UNAVAILABLE
        } else {
            StatusCode::BAD_REQUEST
        };
        Self::new(status, summary, successes, failures)
    }

    /// The report on a request that was refused before any record was looked at.
    pub fn refusing(error: &RequestError, summary: Summary) -> Self {
        Self::new(
            error.status_and_code().0,
            summary,
            Vec::new(),
            vec![FailedResult::of_request(error)],
        )
    }

    fn new(
        status: StatusCode,
        summary: Summary,
        successes: Vec<SuccessResult>,
        failures: Vec<FailedResult>,
    ) -> Self {
        let retryable = failures
            .iter()
            .filter(|failure| failure.is_retryable())
            .count();
        let mut error_codes = BTreeMap::new();
        for code in failures.iter().flat_map(FailedResult::codes) {
            *error_codes.entry(code).or_default() += 1;
        }
        let summary = Summary {
            error_codes,
            succeeded: successes.len(),
            failed: failures.len(),
            retryable,
            ..summary
        };
        Self {
            status,
            summary,
            store_error: None,
            successes,
            failures,
        }
    }

    pub fn to_json(&self, request_id: &str) -> String {
        #[derive(Serialize)]
        #[serde(rename_all = "camelCase")]
        struct Aggregate<'a> {
            request_id: &'a str,
            #[serde(skip_serializing_if = "Option::is_none")]
            held: Option<Hold>,
            total_processed: usize,
            success_count: usize,
            failure_count: usize,
            access_changes: usize,
            #[serde(skip_serializing_if = "Option::is_none")]
            max_access_changes: Option<u64>,
            #[serde(skip_serializing_if = "Option::is_none")]
            max_changes: Option<u64>,
            success_results: &'a [SuccessResult],
            failed_results: &'a [FailedResult],
            // The published examples spell these two differently from the published schema.
            sucess_count: usize,
            failure_results: &'a [FailedResult],
            #[serde(skip_serializing_if = "std::ops::Not::not")]
            dry_run: bool,
        }
        let Self {
            summary,
            successes,
            failures,
            ..
        } = self;
        let aggregate = Aggregate {
            request_id,
            held: summary.hold_of_request(),
            total_processed: summary.records,
            success_count: summary.succeeded,
            failure_count: summary.failed,
            access_changes: summary.access_changes,
            max_access_changes: summary.limits.max_access_changes,
            max_changes: summary.limits.max_changes,
            success_results: successes,
            failed_results: failures,
            sucess_count: summary.succeeded,
            failure_results: failures,
            dry_run: summary.query.dry_run,
        };
        serde_json::to_string(&aggregate).unwrap_or_default()
    }
}
