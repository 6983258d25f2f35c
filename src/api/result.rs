//! One record's result, as the answer gives it.

use serde::Serialize;

use super::{
    RequestError,
    budget::{ByteBudget, cost},
};
use crate::rules::{ErrorCode, Record, RecordError, Warning};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct SuccessResult {
    id: String,
    action: &'static str,
    username: Option<String>,
    changed_fields: Vec<&'static str>,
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

impl SuccessResult {
    /// What the parts that are never cut cost.
    pub fn least_cost(record: &Record, id: &str) -> usize {
        cost(id) + record.sent_name.as_deref().map_or(0, cost)
    }

    pub fn new(
        record: Record,
        id: &str,
        changed_fields: Vec<&'static str>,
        warnings: &[Warning],
        mut budget: ByteBudget,
    ) -> Self {
        budget.spend(Self::least_cost(&record, id));
        let warnings = budget.warnings(warnings);
        Self { id: id.to_owned(), action: "Updated", username: record.sent_name, changed_fields, warnings }
    }
}

impl FailedResult {
    pub fn new(record: &Record, errors: &[RecordError], mut budget: ByteBudget) -> Self {
        budget.spend(errors.first().map_or(0, ByteBudget::cost_of));
        let username = record.sent_name.as_deref().map(|name| budget.name(name));
        let holder = errors.iter().find_map(RecordError::holder).map(|holder| budget.name(holder));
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
        Self::of(Some(record.index), username, objects)
    }

    pub fn of_request(error: &RequestError) -> Self {
        let (_, code) = error.status_and_code();
        Self::of(None, None, vec![ErrorObject { code, field: None, message: error.to_string(), holder: None }])
    }

    fn of(index: Option<usize>, username: Option<String>, errors: Vec<ErrorObject>) -> Self {
        let messages = errors.iter().map(|error| error.message.clone()).collect();
        Self { index, username, messages, retryable: errors.iter().any(|error| error.code.is_retryable()), errors }
    }

    pub fn is_retryable(&self) -> bool {
        self.retryable
    }
}
