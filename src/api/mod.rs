//! The endpoint: a request in, an answer and a summary line out.

mod answer;
mod event;
mod report;
mod request;
mod room;

use answer::Answer;
pub use event::defuse;
use lambda_http::{
    Request, Response,
    http::{Method, header::AUTHORIZATION},
};
use report::Report;
#[cfg(feature = "cli")]
pub use request::MAX_BODY_BYTES;
use request::Unusable;
use tokio::time::Instant;
use tracing::{Instrument, Span, field::Empty};

use crate::{
    apply::Job,
    auth::{Authenticator, Caller, Denial},
    plan::plan_updates,
    rules::cross_check,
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
        if let Ok(caller) | Err(Denial::NoRole(caller)) = &verdict {
            Span::current().record("caller", caller.for_log());
        }
        match verdict {
            Ok(caller) => Answer::Report(self.update(request, &caller, deadline).await),
            Err(denial) => Answer::denying(denial),
        }
    }

    async fn update(&self, request: Request, caller: &Caller, deadline: Instant) -> Report {
        let dry_run = match request::dry_run(&request) {
            Ok(dry_run) => dry_run,
            Err(unusable) => return Report::refusing(unusable.status, unusable.cause, false),
        };
        let job = Job { store: &self.store, planner: plan_updates, author: caller.name(), dry_run, deadline };
        process(request, job)
            .await
            .unwrap_or_else(|unusable| Report::refusing(unusable.status, unusable.cause, dry_run))
    }
}

async fn process(request: Request, job: Job<'_>) -> Result<Report, Unusable> {
    let (mut records, users) = job.read_ahead(request::records(&request::text(&request)?)?).await;
    // The body can be 6 MB, and nothing after this needs it.
    drop(request);
    cross_check(&mut records);
    let (outcomes, outage) = job.run(&records, Some(users)).await;
    if let Some(cause) = outage {
        tracing::error!(%cause, "request cut short");
    }
    Ok(Report::of(records, outcomes, job.dry_run))
}
