//! The line `request finished`, which ends each request in the log.

use std::time::Instant;

use lambda_http::{Request, http::StatusCode};

use super::{context, query::Query, report::Summary, response::Answer};
use crate::{
    meter::{Activity, Usage, milliseconds},
    rules::{ErrorCode, Limits, RunId},
};

/// If this many records all fail, the feed is at fault, and not one user's data.
const RECORDS_OF_A_FEED: usize = 10;

/// What the line says, gathered before the answer is turned into a response.
pub struct LogLine {
    pub started: Instant,
    pub is_cold_start: bool,
    pub stack_limits: Limits,
    pub usage: Usage,
    pub verdict: Verdict,
}

/// What the log keeps of an answer.
#[derive(Default)]
pub struct Verdict {
    summary: Summary,
    /// Why a token was refused.
    refusal: Option<String>,
    /// Whether `RefusedAlarm` counts the request. What a stranger can cause never counts.
    is_feed_refused: bool,
}

impl Verdict {
    pub fn of(request: &Request, answer: &Answer) -> Self {
        match answer {
            Answer::Report(report) => {
                let summary = &report.summary;
                let is_unusable = summary.records == 0 && report.status.is_client_error();
                let all_fail = summary.records >= RECORDS_OF_A_FEED && summary.succeeded == 0;
                let is_write_refused = summary.error_codes.contains_key(&ErrorCode::WriteRefused);
                Self {
                    summary: summary.clone(),
                    refusal: None,
                    is_feed_refused: (is_unusable || all_fail || is_write_refused)
                        && !Query::asks_for_dry_run(request),
                }
            }
            Answer::BadToken { reason, is_signed } => Self {
                refusal: Some(reason.clone()),
                is_feed_refused: *is_signed,
                ..Self::default()
            },
            Answer::NoRole => Self {
                is_feed_refused: true,
                ..Self::default()
            },
            Answer::NoToken | Answer::NotFound | Answer::MethodNotAllowed => Self::default(),
        }
    }
}

impl LogLine {
    pub fn write(self, request: &Request, status: StatusCode) {
        let Self {
            usage,
            verdict,
            stack_limits,
            ..
        } = self;
        let summary = verdict.summary;
        let asked = summary.query.limits;
        tracing::info!(
            message = "request finished",
            gatewayRequestId = context::gateway_request_id(request),
            correlationId = context::correlation_id(request),
            status = status.as_u16(),
            refusal = verdict.refusal,
            feedRefused = verdict.is_feed_refused.then_some(1_u64),
            dryRun = summary.query.dry_run,
            records = summary.records,
            succeeded = summary.succeeded,
            changed = summary.changed,
            accessChanges = summary.access_changes,
            ignoreNulls = summary.query.ignore_nulls.then_some(true),
            strict = summary.query.strict.then_some(true),
            showValues = summary.query.show_values.then_some(true),
            runId = summary.query.run_id.as_ref().map(RunId::as_str),
            maxAccessChanges = summary.limits.max_access_changes,
            overriddenMaxAccessChanges = asked
                .max_access_changes
                .and(stack_limits.max_access_changes),
            maxChanges = summary.limits.max_changes,
            overriddenMaxChanges = asked.max_changes.and(stack_limits.max_changes),
            maxFailures = summary.limits.max_failures,
            holds = summary.hold.and(Some(1_u64)),
            json.held = summary
                .hold
                .and_then(|hold| serde_json::to_string(&hold).ok()),
            warnings = summary.warnings,
            failed = summary.failed,
            retryable = summary.retryable,
            json.errorCodes = serde_json::to_string(&summary.error_codes).ok(),
            coldStart = self.is_cold_start,
            calls = usage.calls,
            rounds = usage.rounds,
            keysMs = usage.milliseconds(Activity::FetchingKeys),
            readMs = usage.milliseconds(Activity::Reading),
            writeMs = usage.milliseconds(Activity::Writing),
            waitMs = usage.milliseconds(Activity::Waiting),
            durationMs = milliseconds(self.started.elapsed()),
        );
    }
}
