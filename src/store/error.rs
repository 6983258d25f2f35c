//! What DynamoDB's many errors mean for a write.

use std::{
    collections::{BTreeMap, BTreeSet},
    error::Error,
};

use aws_credential_types::provider::error::CredentialsError;
use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};

use crate::http_client::root_cause;

/// Why a write did not succeed, and whether it may have been made all the same.
#[derive(Clone, Debug, PartialEq)]
pub enum WriteError {
    /// Not made: the item has changed, or a transaction holds it.
    Conflict,
    /// Not made: the table is over its capacity.
    Throttled,
    /// Not made, only because something else in its transaction failed.
    Cancelled,
    /// Not made, and never will be: DynamoDB calls it invalid.
    Invalid,
    /// Not made, because something in its call was invalid, and DynamoDB does not say what.
    CallInvalid,
    /// Perhaps made: no reply, or a server error.
    Unknown,
    /// Not made, and no other write will be.
    Fatal(StoreError),
}

/// What stops a whole request. The text is for the log and for `usersctl`, and is never sent to a
/// client.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StoreError {
    #[error("the table does not exist")]
    NoTable,
    #[error("the table has no catalog; load one with usersctl import")]
    NoCatalog,
    #[error("the table's catalog cannot be read; run usersctl verify")]
    BadCatalog,
    #[error("access to the table is denied: {0}")]
    Denied(String),
    #[error("{0}. If they come from aws login or SSO, sign in again")]
    SignedOut(String),
    #[error("DynamoDB refused the call: {0}")]
    Refused(String),
    #[error("DynamoDB could not be read before the deadline: {0}")]
    Unreachable(String),
    #[error("time ran out before DynamoDB had finished")]
    OutOfTime,
}

impl StoreError {
    /// The error for a call that DynamoDB calls invalid, though it holds no record's values. The
    /// table itself is then at fault.
    pub(super) fn invalid(message: Option<&str>) -> Self {
        let reason = without_values(message.unwrap_or("no reason was given"));
        let advice = if reason.contains("key element") {
            "; check that the table's only key is the string pk"
        } else {
            ""
        };
        Self::Refused(format!("ValidationException: {reason}{advice}"))
    }

    /// The error for a call that failed because the caller's sign-in has ended, if this is one.
    pub(super) fn signed_out<E: ProvideErrorMetadata + Error + 'static>(
        error: &SdkError<E>,
    ) -> Option<Self> {
        let cause = if error.code() == Some("ExpiredTokenException") {
            "the AWS credentials have expired (ExpiredTokenException)".to_owned()
        } else if is_failed_sign_in(error) {
            let root = root_cause(error);
            let root = root.trim_end().trim_end_matches('.');
            format!("the AWS profile's credentials cannot be loaded: {root}")
        } else {
            return None;
        };
        Some(Self::SignedOut(cause))
    }
}

impl WriteError {
    /// The meaning of an exception's name, a statement's error code or a cancellation reason. It is
    /// `None` for a code that is not known here.
    pub(super) fn from_code(code: &str, message: Option<&str>) -> Option<Self> {
        // DynamoDB calls a disabled key a validation error, though no record is at fault.
        if let Some(message) = message.filter(|message| is_about_kms(message))
            && code.starts_with("Validation")
        {
            return Some(Self::Fatal(StoreError::Refused(message.to_owned())));
        }
        Some(
            match code.trim_end_matches("Exception").trim_end_matches("Error") {
                "None" => Self::Cancelled,
                "ConditionalCheckFailed" | "TransactionConflict" | "ReplicatedWriteConflict" => {
                    Self::Conflict
                }
                "Throttling" | "ProvisionedThroughputExceeded" | "RequestLimitExceeded" => {
                    Self::Throttled
                }
                "Validation" | "ItemCollectionSizeLimitExceeded" | "DuplicateItem" => Self::Invalid,
                "InternalServer" | "RequestTimeout" | "TransactionInProgress" => Self::Unknown,
                "ResourceNotFound" => Self::Fatal(StoreError::NoTable),
                // This message names the role and the action. Others can quote an item.
                "AccessDenied" => {
                    Self::Fatal(StoreError::Denied(message.unwrap_or(code).to_owned()))
                }
                _ => return None,
            },
        )
    }

    /// Logs a call that failed as a whole, and returns what that means for each of its writes.
    pub(super) fn from_call<E: ProvideErrorMetadata + Error + 'static>(
        operation: &str,
        error: &SdkError<E>,
    ) -> Self {
        let code = error.code().unwrap_or(match error {
            SdkError::TimeoutError(_) => "Timeout",
            _ => "NoReply",
        });
        let cause = match error.code() {
            Some(code) => reason_for_log(code, error.message()).map(str::to_owned),
            None => Some(no_reply_cause(error)),
        };
        tracing::warn!(operation, code, cause, "call failed");
        if let Some(signed_out) = StoreError::signed_out(error) {
            return Self::Fatal(signed_out);
        }
        let refused = error.code().is_some()
            && error
                .raw_response()
                .is_some_and(|reply| reply.status().is_client_error());
        match Self::from_code(code, error.message()) {
            Some(Self::Invalid) => Self::CallInvalid,
            Some(error) => error,
            None if refused => Self::Fatal(StoreError::Refused(code.to_owned())),
            None => Self::Unknown,
        }
    }
}

/// Why a call got no answer that the SDK could read. It never quotes a request or a reply.
pub(super) fn no_reply_cause<E: Error + 'static>(error: &SdkError<E>) -> String {
    let root = root_cause(error);
    match error.raw_response() {
        Some(reply) => format!(
            "the reply, with status {}, is not DynamoDB's",
            reply.status()
        ),
        None if is_timeout(error) => "no reply in time".to_owned(),
        None if root.contains("region") => "no AWS region is set; set AWS_REGION".to_owned(),
        None if root.contains("credential") || root.contains("auth scheme") => {
            "no AWS credentials were found; set AWS_PROFILE, or the access key variables".to_owned()
        }
        None => root.lines().next().unwrap_or_default().to_owned(),
    }
}

fn is_timeout<E>(error: &SdkError<E>) -> bool {
    match error {
        SdkError::TimeoutError(_) => true,
        SdkError::DispatchFailure(failure) => failure.is_timeout(),
        _ => false,
    }
}

/// Whether a profile was found but gave no credentials, as when its sign-in has expired.
fn is_failed_sign_in(error: &(dyn Error + 'static)) -> bool {
    let failed = error.downcast_ref::<CredentialsError>();
    matches!(failed, Some(CredentialsError::ProviderError(_)))
        || error.source().is_some_and(is_failed_sign_in)
}

/// Whether a message is about the table's encryption key. Such a message quotes no item, so it is
/// safe to log.
fn is_about_kms(message: &str) -> bool {
    message.starts_with("KMS ")
}

/// DynamoDB's reason for a validation error, without any values. Other codes say enough by
/// themselves.
fn reason_for_log<'a>(code: &str, message: Option<&'a str>) -> Option<&'a str> {
    message
        .filter(|_| code.starts_with("Validation"))
        .map(without_values)
}

/// A message's known prefixes, and the opening words of the reason that follows them. Where
/// DynamoDB quotes an item, it does so after a colon, or in quotes or brackets.
fn without_values(message: &str) -> &str {
    const PREFIXES: [&str; 6] = [
        "Statement wasn't well formed, can't be processed: ",
        " validation error detected: ",
        " validation errors detected: ",
        "Invalid UpdateExpression: ",
        "Invalid ConditionExpression: ",
        "Invalid ProjectionExpression: ",
    ];
    if is_about_kms(message) {
        return message;
    }
    // Two of the prefixes start with the number of errors.
    let mut reason = message.trim_start_matches(|c: char| c.is_ascii_digit());
    while let Some(rest) = PREFIXES
        .iter()
        .find_map(|prefix| reason.strip_prefix(prefix))
    {
        reason = rest;
    }
    let cut = reason.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == ' ');
    let kept = message.strip_suffix(cut).unwrap_or_default();
    kept.trim_end_matches([' ', ':'])
}

/// Logs one line for all the errors of a call's statements or actions. Each error is a code and a
/// message.
pub(super) fn log_errors<'a>(
    operation: &str,
    errors: impl Iterator<Item = (&'a str, Option<&'a str>)>,
) {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    let mut reasons = BTreeSet::new();
    for (code, message) in errors.filter(|(code, _)| *code != "None") {
        *counts.entry(code).or_default() += 1;
        reasons.extend(reason_for_log(code, message));
    }
    if !counts.is_empty() {
        let cause = (!reasons.is_empty()).then(|| Vec::from_iter(reasons).join("; "));
        tracing::warn!(
            operation,
            json.codes = serde_json::to_string(&counts).ok(),
            cause,
            "writes failed"
        );
    }
}
