//! The aggregate: a result for each record.

use lambda_http::http::StatusCode;
use serde::Serialize;

use super::room::Room;
use crate::{
    plan::Outcome,
    rules::{Fault, Record},
};

pub struct Report {
    pub status: StatusCode,
    total: usize,
    successes: Vec<Success>,
    failures: Vec<Failure>,
    dry_run: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Success {
    id: String,
    action: &'static str,
    username: Option<String>,
    changed_fields: Vec<&'static str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Failure {
    /// `None` when the failure is the whole request's.
    index: Option<usize>,
    username: Option<String>,
    messages: Vec<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    retryable: bool,
}

#[derive(Default)]
pub struct Counts {
    pub dry_run: bool,
    pub records: usize,
    pub succeeded: usize,
    pub changed: usize,
    pub failed: usize,
    pub retryable: usize,
}

impl Report {
    pub fn of(records: Vec<Record>, outcomes: Vec<Outcome>, dry_run: bool) -> Self {
        let total = records.len();
        let (mut successes, mut failures) = (Vec::new(), Vec::new());
        for (Record { index, sent_name: username, .. }, outcome) in records.into_iter().zip(outcomes) {
            let room = |copies| Room::share(total * copies, username.as_deref());
            let success = |id: &str, changed_fields, warnings: &[String]| Success {
                id: id.to_owned(),
                action: "Updated",
                username: username.clone(),
                changed_fields,
                warnings: room(1).less(id).fit(&warnings.iter().cloned().map(Fault::from).collect::<Vec<_>>()),
            };
            let failure =
                |messages, retryable| Failure { index: Some(index), username: username.clone(), messages, retryable };
            match outcome {
                Outcome::Unchanged { id, warnings } => successes.push(success(&id, Vec::new(), &warnings)),
                Outcome::Written(write) => {
                    successes.push(success(
                        &write.after.id,
                        write.changes().map(|change| change.path).collect(),
                        &write.warnings,
                    ));
                }
                // A failure is sent twice, under both spellings of the list's name.
                Outcome::Failed(faults) => failures.push(failure(room(2).fit(&faults), false)),
                Outcome::Retryable(message) => failures.push(failure(vec![message.to_owned()], true)),
            }
        }
        let status = if !successes.is_empty() {
            StatusCode::OK
        } else if failures.iter().any(|failure| failure.retryable) {
            StatusCode::SERVICE_UNAVAILABLE
        } else {
            StatusCode::BAD_REQUEST
        };
        Self { status, total, successes, failures, dry_run }
    }

    /// For a request of which no record was looked at.
    pub fn refusing(status: StatusCode, cause: String, dry_run: bool) -> Self {
        let failure =
            Failure { index: None, username: None, messages: vec![cause], retryable: status.is_server_error() };
        Self { status, total: 0, successes: Vec::new(), failures: vec![failure], dry_run }
    }

    pub fn counts(&self) -> Counts {
        Counts {
            dry_run: self.dry_run,
            records: self.total,
            succeeded: self.successes.len(),
            changed: self.successes.iter().filter(|success| !success.changed_fields.is_empty()).count(),
            failed: self.failures.len(),
            retryable: self.failures.iter().filter(|failure| failure.retryable).count(),
        }
    }

    pub fn to_json(&self) -> String {
        #[derive(Serialize)]
        #[serde(rename_all = "camelCase")]
        struct Aggregate<'a> {
            total_processed: usize,
            success_count: usize,
            failure_count: usize,
            success_results: &'a [Success],
            failed_results: &'a [Failure],
            // The published examples spell these two differently from the published schema.
            sucess_count: usize,
            failure_results: &'a [Failure],
            #[serde(skip_serializing_if = "std::ops::Not::not")]
            dry_run: bool,
        }
        let aggregate = Aggregate {
            total_processed: self.total,
            success_count: self.successes.len(),
            failure_count: self.failures.len(),
            success_results: &self.successes,
            failed_results: &self.failures,
            sucess_count: self.successes.len(),
            failure_results: &self.failures,
            dry_run: self.dry_run,
        };
        serde_json::to_string(&aggregate).unwrap_or_default()
    }
}
