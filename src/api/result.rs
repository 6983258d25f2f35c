//! One record's result, as the answer gives it.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use super::{
    RequestError,
    budget::{ByteBudget, cost},
    query::Query,
};
use crate::{
    plan::Outcome,
    rules::{ErrorCode, Record, RecordError},
};

/// One entry of the answer's `successResults`.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct SuccessResult {
    id: String,
    action: &'static str,
    username: Option<String>,
    changed_fields: Vec<&'static str>,
    version: u64,
    #[serde(flatten)]
    values: Values,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

/// One entry of the answer's `failedResults`.
#[derive(Serialize)]
pub struct FailedResult {
    /// `None` when the failure is the whole request's.
    index: Option<usize>,
    username: Option<String>,
    messages: Vec<String>,
    errors: Vec<ErrorObject>,
    #[serde(flatten)]
    values: Values,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    retryable: bool,
}

/// One entry of a failure's `errors`.
#[derive(Serialize)]
struct ErrorObject {
    code: ErrorCode,
    field: Option<&'static str>,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    holder: Option<String>,
}

/// The old and new values that a result shows, each as a JSON object by path.
#[derive(Default, Serialize)]
struct Values {
    #[serde(skip_serializing_if = "Option::is_none")]
    access: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    changes: Option<Box<RawValue>>,
}

impl Values {
    fn of(outcome: &Outcome, query: &Query) -> Self {
        let mut values = Self {
            access: outcome.access_change().map(|entry| entry.access.clone()),
            changes: None,
        };
        if query.show_values
            && let Some(write) = outcome.write()
        {
            let by_path: BTreeMap<_, _> = write
                .changes()
                .map(|change| (change.path, change))
                .collect();
            values.changes = to_raw_value(&by_path).ok();
        }
        values
    }

    fn within(self, budget: &mut ByteBudget) -> Self {
        Self {
            access: self.access.map(|json| budget.object(json)),
            changes: self.changes.map(|json| budget.object(json)),
        }
    }
}

/// The result to report for a record with this outcome.
#[allow(
    clippy::result_large_err,
    reason = "both sides are results to keep, of one size"
)]
pub fn of(
    record: Record,
    outcome: &Outcome,
    query: &Query,
    mut budget: ByteBudget,
) -> Result<SuccessResult, FailedResult> {
    let values = Values::of(outcome, query);
    let (id, version, changed_fields) = match outcome {
        Outcome::Unchanged { id, version, .. } => (id, *version, Vec::new()),
        Outcome::Written(write) => (
            &write.after.id,
            write.after.version,
            write.changes().map(|change| change.path).collect(),
        ),
        Outcome::Failed(errors) => return Err(FailedResult::new(&record, errors, values, budget)),
        Outcome::Held(hold, _) => {
            return Err(FailedResult::new(
                &record,
                &[RecordError::Held(*hold)],
                values,
                budget,
            ));
        }
    };
    budget.spend(uncut_cost(&record, id));
    Ok(SuccessResult {
        id: id.clone(),
        action: "Updated",
        username: record.sent_name,
        changed_fields,
        version,
        values: values.within(&mut budget),
        warnings: budget.warnings(outcome.warnings()),
    })
}

/// The budget for each result that may have to be cut: an equal share of the bytes that the plain
/// successes leave.
pub fn equal_share(results: &[(Record, Outcome)], query: &Query) -> ByteBudget {
    let mut shares = 0;
    let mut spent = 0;
    for (record, outcome) in results {
        match outcome {
            // A failure is sent twice, under both spellings of the list's name.
            Outcome::Failed(_) | Outcome::Held(..) => shares += 2,
            _ if !outcome.warnings().is_empty() || outcome.access_change().is_some() => shares += 1,
            Outcome::Written(_) if query.show_values => shares += 1,
            Outcome::Written(write) => spent += uncut_cost(record, &write.after.id),
            Outcome::Unchanged { id, .. } => spent += uncut_cost(record, id),
        }
    }
    ByteBudget::share(shares, spent)
}

/// The bytes of those parts of a success that are never cut.
fn uncut_cost(record: &Record, id: &str) -> usize {
    cost(id) + record.sent_name.as_deref().map_or(0, cost)
}

impl FailedResult {
    fn new(
        record: &Record,
        errors: &[RecordError],
        values: Values,
        mut budget: ByteBudget,
    ) -> Self {
        budget.spend(errors.first().map_or(0, ByteBudget::cost_of));
        let username = record.sent_name.as_deref().map(|name| budget.name(name));
        let holder = errors
            .iter()
            .find_map(RecordError::holder)
            .map(|holder| budget.name(holder));
        let values = values.within(&mut budget);
        let object = |error: &RecordError, message| {
            let (code, field) = error.code_and_field();
            ErrorObject {
                code,
                field,
                message,
                holder: error.holder().and(holder.clone()),
            }
        };
        let mut objects: Vec<_> = errors
            .iter()
            .zip(budget.messages(errors))
            .map(|(error, message)| object(error, message))
            .collect();
        if objects.len() < errors.len() {
            let more = RecordError::MoreErrors(errors.len() - objects.len());
            objects.push(object(&more, more.full_message()));
        }
        Self {
            values,
            ..Self::of(Some(record.index), username, objects)
        }
    }

    pub fn of_request(error: &RequestError) -> Self {
        let (_, code) = error.status_and_code();
        Self::of(
            None,
            None,
            vec![ErrorObject {
                code,
                field: None,
                message: error.to_string(),
                holder: None,
            }],
        )
    }

    fn of(index: Option<usize>, username: Option<String>, errors: Vec<ErrorObject>) -> Self {
        let messages = errors.iter().map(|error| error.message.clone()).collect();
        Self {
            index,
            username,
            messages,
            retryable: errors.iter().any(|error| error.code.is_retryable()),
            errors,
            values: Values::default(),
        }
    }

    pub fn codes(&self) -> impl Iterator<Item = ErrorCode> {
        self.errors.iter().map(|error| error.code)
    }

    pub fn is_retryable(&self) -> bool {
        self.retryable
    }
}
