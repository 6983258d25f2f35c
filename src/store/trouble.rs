//! What DynamoDB's many errors mean for a write.

use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};

#[derive(Clone, Debug, PartialEq)]
pub enum Trouble {
    /// Not made: the item has changed, or a transaction holds it.
    Conflict,
    /// Not made: the table is over its capacity.
    Throttled,
    /// Not made, only because something else in its transaction failed.
    Bystander,
    /// Not made, and never will be: the item would be too large, say.
    Invalid,
    /// Not made, because something in its call was invalid, and DynamoDB does not say what.
    CallInvalid,
    /// Perhaps made: no reply, or a server error.
    Unknown,
    /// Not made, and no other write will be.
    Fatal(Outage),
}

/// A failure that waiting a few seconds does not cure. The text is for the log, never for a client.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Outage {
    #[error("the table does not exist")]
    NoTable,
    #[error("the table has no catalog; load one with usersctl import")]
    NoCatalog,
    #[error("the table's catalog cannot be read; run usersctl verify")]
    BadCatalog,
    #[error("access to the table is denied: {0}")]
    Denied(String),
    #[error("DynamoDB refused the call: {0}")]
    Refused(String),
    #[error("time ran out before DynamoDB had finished")]
    OutOfTime,
}

impl Trouble {
    /// From an exception's name, a statement's error code or a cancellation reason.
    pub(super) fn from_code(code: &str, message: Option<&str>) -> Option<Self> {
        Some(match code.trim_end_matches("Exception").trim_end_matches("Error") {
            "None" => Self::Bystander,
            "ConditionalCheckFailed" | "TransactionConflict" | "ReplicatedWriteConflict" => Self::Conflict,
            "Throttling" | "ProvisionedThroughputExceeded" | "RequestLimitExceeded" => Self::Throttled,
            "Validation" | "ItemCollectionSizeLimitExceeded" | "DuplicateItem" => Self::Invalid,
            "InternalServer" | "TransactionInProgress" => Self::Unknown,
            "ResourceNotFound" => Self::Fatal(Outage::NoTable),
            // This message names the role and the action. Others are left out: they can quote an item.
            "AccessDenied" => Self::Fatal(Outage::Denied(message.unwrap_or(code).to_owned())),
            _ => return None,
        })
    }

    /// For a call that failed as a whole.
    pub(super) fn from_call<E: ProvideErrorMetadata>(operation: &str, error: &SdkError<E>) -> Self {
        let code = error.code().unwrap_or(match error {
            SdkError::TimeoutError(_) => "Timeout",
            _ => "NoReply",
        });
        tracing::warn!(operation, code, "call failed");
        let refused =
            error.code().is_some() && error.raw_response().is_some_and(|reply| reply.status().is_client_error());
        match Self::from_code(code, error.message()) {
            Some(Self::Invalid) => Self::CallInvalid,
            Some(trouble) => trouble,
            None if refused => Self::Fatal(Outage::Refused(code.to_owned())),
            None => Self::Unknown,
        }
    }
}
