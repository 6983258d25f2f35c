//! The endpoint: a request in, an answer and a summary line out.

mod budget;
mod error;
mod event;
mod query;
mod report;
pub mod request;
pub mod response;
mod result;

use error::RequestError;
pub use event::sanitize;
use lambda_http::{
    Request, Response,
    http::{Method, header::AUTHORIZATION},
};
use query::Query;
use report::{Report, Summary};
use response::Answer;
use tokio::time::Instant;
use tracing::{Instrument, Span, field::Empty};

use crate::{
    apply::{Finished, Job},
    auth::{AuthError, Authenticator, Caller},
    decode::{Nulls, Required},
    plan::plan_updates,
    rules::{Limits, RunId, Strictness},
    store::Store,
};

/// Answers `PUT /users`. It is built once at start-up, and serves every request.
pub struct Handler {
    pub auth: Authenticator,
    pub store: Store,
    /// The stack's limits, which a query may override.
    pub limits: Limits,
}

impl Handler {
    /// Answers one request, and logs the line `request finished`.
    pub async fn handle(&self, request: Request) -> Response<String> {
        let started = Instant::now();
        let request_id = event::request_id(&request);
        let span = tracing::info_span!("request", requestId = request_id, caller = Empty);
        let gateway_request_id = event::gateway_request_id(&request);
        let answer = self
            .answer(request, &request_id)
            .instrument(span.clone())
            .await;
        let summary = answer.summary();
        let refusal = answer.refusal().map(str::to_owned);
        let response = answer.into_response(&request_id);
        let asked = summary.query.limits;
        tracing::info!(
            parent: &span,
            message = "request finished",
            gatewayRequestId = gateway_request_id,
            status = response.status().as_u16(),
            refusal,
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
            overriddenMaxAccessChanges = asked.max_access_changes.and(self.limits.max_access_changes),
            maxChanges = summary.limits.max_changes,
            overriddenMaxChanges = asked.max_changes.and(self.limits.max_changes),
            maxFailures = summary.limits.max_failures,
            holds = summary.hold.and(Some(1_u64)),
            json.held = summary.hold.and_then(|hold| serde_json::to_string(&hold).ok()),
            warnings = summary.warnings,
            failed = summary.failed,
            retryable = summary.retryable,
            durationMs = u64::try_from(started.elapsed().as_millis()).ok(),
        );
        response
    }

    /// Checks the route and the token, and then runs the update.
    async fn answer(&self, request: Request, request_id: &str) -> Answer {
        if !event::is_for_users(&request) {
            return Answer::NotFound;
        }
        if request.method() != Method::PUT {
            return Answer::MethodNotAllowed;
        }
        let deadline = event::deadline(&request);
        let authorization = request
            .headers()
            .get(AUTHORIZATION)
            .map(|value| value.as_bytes());
        let verdict = self.auth.authenticate(authorization, deadline).await;
        if let Ok(caller) | Err(AuthError::NoRole(caller)) = &verdict {
            Span::current().record("caller", caller.for_log());
        }
        match verdict {
            Ok(caller) => {
                let report = self.update(&request, request_id, &caller, deadline).await;
                Answer::Report(Box::new(report))
            }
            Err(error) => Answer::denying(error),
        }
    }

    async fn update(
        &self,
        request: &Request,
        request_id: &str,
        caller: &Caller,
        deadline: Instant,
    ) -> Report {
        let query = match Query::of(request) {
            Ok(query) => query,
            Err(error) => return Report::refusing(&error, Summary::default()),
        };
        let limits = query.limits.or(self.limits);
        let strictness = if query.strict {
            Strictness::Strict
        } else {
            Strictness::Lenient
        };
        let job = Job {
            store: &self.store,
            planner: &|records, snapshot, stamp| plan_updates(records, snapshot, stamp, strictness),
            author: caller.name(),
            request_id,
            run_id: query.run_id.as_ref(),
            dry_run: query.dry_run,
            limits,
            deadline,
        };
        let finished = process(request, &query, job).await;
        let summary = Summary {
            query,
            limits,
            ..Summary::default()
        };
        match finished {
            Ok(Finished {
                results,
                hold,
                error,
            }) => {
                let mut report = Report::of(results, Summary { hold, ..summary });
                report.store_error = error;
                report
            }
            Err(error) => Report::refusing(&error, summary),
        }
    }
}

/// Decodes the body, and runs the job on its records.
async fn process(request: &Request, query: &Query, job: Job<'_>) -> Result<Finished, RequestError> {
    let required = if query.partial {
        Required::UserName
    } else {
        Required::All
    };
    let nulls = if query.ignore_nulls {
        Nulls::LeftOut
    } else {
        Nulls::Read
    };
    let text = request::text(request)?;
    let finished = job.run(request::records(&text, required, nulls)?).await;
    if let Some(cause) = &finished.error {
        tracing::error!(%cause, "request cut short");
    }
    Ok(finished)
}
