//! The endpoint: a request in, an answer and a summary line out.

mod budget;
mod error;
mod event;
mod query;
mod report;
mod request;
mod response;
mod result;

use error::RequestError;
pub use event::sanitize;
use lambda_http::{
    Request, Response,
    http::{Method, header::AUTHORIZATION},
};
use query::Query;
use report::Report;
#[cfg(feature = "cli")]
pub use request::MAX_BODY_BYTES;
use response::Answer;
use tokio::time::Instant;
use tracing::{Instrument, Span, field::Empty};

use crate::{
    apply::{Finished, Job},
    auth::{AuthError, Authenticator, Caller},
    decode::Required,
    plan::plan_updates,
    store::Store,
};

pub struct Handler {
    pub auth: Authenticator,
    pub store: Store,
}

impl Handler {
    pub async fn handle(&self, request: Request) -> Response<String> {
        let started = Instant::now();
        let span = tracing::info_span!("request", requestId = event::request_id(&request), caller = Empty);
        let gateway_request_id = event::gateway_request_id(&request);
        let answer = self.answer(request).instrument(span.clone()).await;
        let (counts, refusal) = (answer.counts(), answer.refusal());
        let response = answer.into_response();
        tracing::info!(
            parent: &span,
            message = "request finished",
            gatewayRequestId = gateway_request_id,
            status = response.status().as_u16(),
            refusal,
            dryRun = counts.dry_run,
            records = counts.records,
            succeeded = counts.succeeded,
            changed = counts.changed,
            warnings = counts.warnings,
            failed = counts.failed,
            retryable = counts.retryable,
            durationMs = u64::try_from(started.elapsed().as_millis()).ok(),
        );
        response
    }

    async fn answer(&self, request: Request) -> Answer {
        if !event::is_for_users(&request) {
            return Answer::NotFound;
        }
        if request.method() != Method::PUT {
            return Answer::MethodNotAllowed;
        }
        let deadline = event::deadline(&request);
        let authorization = request.headers().get(AUTHORIZATION).map(|value| value.as_bytes());
        let verdict = self.auth.authenticate(authorization, deadline).await;
        if let Ok(caller) | Err(AuthError::NoRole(caller)) = &verdict {
            Span::current().record("caller", caller.for_log());
        }
        match verdict {
            Ok(caller) => Answer::Report(self.update(request, &caller, deadline).await),
            Err(error) => Answer::denying(error),
        }
    }

    async fn update(&self, request: Request, caller: &Caller, deadline: Instant) -> Report {
        let Query { dry_run } = match Query::of(&request) {
            Ok(query) => query,
            Err(error) => return Report::refusing(&error, false),
        };
        let job = Job { store: &self.store, planner: &plan_updates, author: caller.name(), dry_run, deadline };
        process(request, job).await.unwrap_or_else(|error| Report::refusing(&error, dry_run))
    }
}

async fn process(request: Request, job: Job<'_>) -> Result<Report, RequestError> {
    let Finished { results, error } = job.run(request::records(&request::text(&request)?, Required::All)?).await;
    if let Some(cause) = error {
        tracing::error!(%cause, "request cut short");
    }
    Ok(Report::of(results, job.dry_run))
}
