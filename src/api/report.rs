//! The aggregate: a result for each record.

use lambda_http::http::StatusCode;
use serde::Serialize;

use super::{
    RequestError,
    budget::ByteBudget,
    result::{FailedResult, SuccessResult},
};
use crate::{plan::Outcome, rules::Record};

pub struct Report {
    pub status: StatusCode,
    pub counts: Counts,
    successes: Vec<SuccessResult>,
    failures: Vec<FailedResult>,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub dry_run: bool,
    pub records: usize,
    pub succeeded: usize,
    pub changed: usize,
    pub warnings: usize,
    pub failed: usize,
    pub retryable: usize,
}

impl Report {
    pub fn of(results: Vec<(Record, Outcome)>, dry_run: bool) -> Self {
        let (shares, spent) = shares(&results);
        let mut counts = Counts { dry_run, records: results.len(), ..Counts::default() };
        let (mut successes, mut failures) = (Vec::new(), Vec::new());
        for (record, outcome) in results {
            let budget = ByteBudget::share(shares, spent);
            counts.warnings += outcome.warnings().len();
            match &outcome {
                Outcome::Unchanged { id, warnings } => {
                    successes.push(SuccessResult::new(record, id, Vec::new(), warnings, budget))
                }
                Outcome::Written(write) => {
                    counts.changed += 1;
                    let changed = write.changes().map(|change| change.path).collect();
                    successes.push(SuccessResult::new(record, &write.after.id, changed, &write.warnings, budget));
                }
                Outcome::Failed(errors) => failures.push(FailedResult::new(&record, errors, budget)),
            }
        }
        let status = if !successes.is_empty() {
            StatusCode::OK
        } else if failures.iter().any(FailedResult::is_retryable) {
            StatusCode::SERVICE_UNAVAILABLE
        } else {
            StatusCode::BAD_REQUEST
        };
        Self::new(status, counts, successes, failures)
    }

    /// For a request of which no record was looked at.
    pub fn refusing(error: &RequestError, dry_run: bool) -> Self {
        let counts = Counts { dry_run, ..Counts::default() };
        Self::new(error.status_and_code().0, counts, Vec::new(), vec![FailedResult::of_request(error)])
    }

    fn new(status: StatusCode, counts: Counts, successes: Vec<SuccessResult>, failures: Vec<FailedResult>) -> Self {
        let retryable = failures.iter().filter(|failure| failure.is_retryable()).count();
        let counts = Counts { succeeded: successes.len(), failed: failures.len(), retryable, ..counts };
        Self { status, counts, successes, failures }
    }

    pub fn to_json(&self) -> String {
        #[derive(Serialize)]
        #[serde(rename_all = "camelCase")]
        struct Aggregate<'a> {
            total_processed: usize,
            success_count: usize,
            failure_count: usize,
            success_results: &'a [SuccessResult],
            failed_results: &'a [FailedResult],
            // The published examples spell these two differently from the published schema.
            sucess_count: usize,
            failure_results: &'a [FailedResult],
            #[serde(skip_serializing_if = "std::ops::Not::not")]
            dry_run: bool,
        }
        let aggregate = Aggregate {
            total_processed: self.counts.records,
            success_count: self.successes.len(),
            failure_count: self.failures.len(),
            success_results: &self.successes,
            failed_results: &self.failures,
            sucess_count: self.successes.len(),
            failure_results: &self.failures,
            dry_run: self.counts.dry_run,
        };
        serde_json::to_string(&aggregate).unwrap_or_default()
    }
}

/// How many shares of the answer's size the results need, and the bytes of those that need none.
fn shares(results: &[(Record, Outcome)]) -> (usize, usize) {
    results.iter().fold((0, 0), |(shares, spent), (record, outcome)| match outcome {
        // A failure is sent twice, under both spellings of the list's name.
        Outcome::Failed(_) => (shares + 2, spent),
        _ if !outcome.warnings().is_empty() => (shares + 1, spent),
        Outcome::Unchanged { id, .. } => (shares, spent + SuccessResult::least_cost(record, id)),
        Outcome::Written(write) => (shares, spent + SuccessResult::least_cost(record, &write.after.id)),
    })
}
