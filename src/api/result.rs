//! One record's result, as the answer gives it.

use serde::Serialize;
use serde_json::value::RawValue;

use super::{
    RequestError,
    budget::{ByteBudget, cost},
};
use crate::{
    plan::Outcome,
    rules::{ErrorCode, HistoryEntry, Record, RecordError},
};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct SuccessResult {
    id: String,
    action: &'static str,
    username: Option<String>,
    changed_fields: Vec<&'static str>,
    version: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    access: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct FailedResult {
    /// `None` when the failure is the whole request's.
    index: Option<usize>,
    username: Option<String>,
    messages: Vec<String>,
    errors: Vec<ErrorObject>,
    #[serde(skip_serializing_if = "Option::is_none")]
    access: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    retryable: bool,
}

#[derive(Serialize)]
struct ErrorObject {
    code: ErrorCode,
    field: Option<&'static str>,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    holder: Option<String>,
}

pub fn of(record: Record, outcome: &Outcome, mut budget: ByteBudget) -> Result<SuccessResult, FailedResult> {
    let access = outcome.access_change();
    let (id, version, changed_fields) = match outcome {
        Outcome::Unchanged { id, version, .. } => (id, *version, Vec::new()),
        Outcome::Written(write) => {
            (&write.after.id, write.after.version, write.changes().map(|change| change.path).collect())
        }
        Outcome::Failed(errors) => return Err(FailedResult::new(&record, errors, access, budget)),
        Outcome::Held(hold, _) => return Err(FailedResult::new(&record, &[RecordError::Held(*hold)], access, budget)),
    };
    budget.spend(uncut_cost(&record, id));
    Ok(SuccessResult {
        id: id.clone(),
        action: "Updated",
        username: record.sent_name,
        changed_fields,
        version,
        access: budget.access(access),
        warnings: budget.warnings(outcome.warnings()),
    })
}

/// How many shares of the answer's size the results need, and the bytes of those that need none.
pub fn shares(results: &[(Record, Outcome)]) -> (usize, usize) {
    results.iter().fold((0, 0), |(shares, spent), (record, outcome)| match outcome {
        // A failure is sent twice, under both spellings of the list's name.
        Outcome::Failed(_) | Outcome::Held(..) => (shares + 2, spent),
        _ if !outcome.warnings().is_empty() || outcome.access_change().is_some() => (shares + 1, spent),
        Outcome::Unchanged { id, .. } => (shares, spent + uncut_cost(record, id)),
        Outcome::Written(write) => (shares, spent + uncut_cost(record, &write.after.id)),
    })
}

/// The parts of a success that are never cut.
fn uncut_cost(record: &Record, id: &str) -> usize {
    cost(id) + record.sent_name.as_deref().map_or(0, cost)
}

impl FailedResult {
    fn new(record: &Record, errors: &[RecordError], access: Option<&HistoryEntry>, mut budget: ByteBudget) -> Self {
        budget.spend(errors.first().map_or(0, ByteBudget::cost_of));
        let username = record.sent_name.as_deref().map(|name| budget.name(name));
        let holder = errors.iter().find_map(RecordError::holder).map(|holder| budget.name(holder));
        let access = budget.access(access);
        let object = |error: &RecordError, message| {
            let (code, field) = error.code_and_field();
            ErrorObject { code, field, message, holder: error.holder().and_then(|_| holder.clone()) }
        };
        let mut objects: Vec<_> =
            errors.iter().zip(budget.messages(errors)).map(|(error, message)| object(error, message)).collect();
        if objects.len() < errors.len() {
            let more = RecordError::MoreErrors(errors.len() - objects.len());
            objects.push(object(&more, more.message(|_| true)));
        }
        Self { access, ..Self::of(Some(record.index), username, objects) }
    }

    pub fn of_request(error: &RequestError) -> Self {
        let (_, code) = error.status_and_code();
        Self::of(None, None, vec![ErrorObject { code, field: None, message: error.to_string(), holder: None }])
    }

    fn of(index: Option<usize>, username: Option<String>, errors: Vec<ErrorObject>) -> Self {
        let messages = errors.iter().map(|error| error.message.clone()).collect();
        Self {
            index,
            username,
            messages,
            retryable: errors.iter().any(|error| error.code.is_retryable()),
            errors,
            access: None,
        }
    }

    pub fn is_retryable(&self) -> bool {
        self.retryable
    }
}
