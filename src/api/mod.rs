//! The endpoint: a request in, an answer and a summary line out.

mod budget;
mod context;
mod error;
mod event;
mod log_line;
mod query;
mod report;
pub mod request;
pub mod response;
mod result;

use std::sync::atomic::{AtomicBool, Ordering};

use error::RequestError;
pub use event::sanitize;
use lambda_http::{
    Request, Response,
    http::{Method, header::AUTHORIZATION},
};
use log_line::{LogLine, Verdict};
use query::Query;
use report::{Report, Summary};
use response::Answer;
use tokio::time::Instant;
use tracing::{Instrument, Span, field::Empty};

use crate::{
    apply::{Finished, Job},
    auth::{AuthError, Authenticator, Caller},
    decode::{Nulls, Required},
    meter,
    plan::plan_updates,
    rules::{Limits, Strictness},
    store::Store,
};

/// Answers `PUT /users`. It is built once at start-up, and serves every request.
pub struct Handler {
    auth: Authenticator,
    store: Store,
    /// The stack's limits, which a query may override.
    limits: Limits,
    has_served: AtomicBool,
}

impl Handler {
    pub fn new(auth: Authenticator, store: Store, limits: Limits) -> Self {
        Self {
            auth,
            store,
            limits,
            has_served: AtomicBool::new(false),
        }
    }

    /// Answers one request, and logs the line `request finished`.
    pub async fn handle(&self, request: Request) -> Response<String> {
        let started = std::time::Instant::now();
        let is_cold_start = !self.has_served.swap(true, Ordering::Relaxed);
        let request_id = context::request_id(&request);
        let span = tracing::info_span!("request", requestId = request_id, caller = Empty);
        let work = self.answer(&request, &request_id).instrument(span.clone());
        let (answer, usage) = meter::measure(work).await;
        let line = LogLine {
            started,
            is_cold_start,
            stack_limits: self.limits,
            usage,
            verdict: Verdict::of(&request, &answer),
        };
        let response = answer.into_response(&request_id);
        span.in_scope(|| line.write(&request, response.status()));
        response
    }

    /// Checks the route and the token, and then runs the update.
    async fn answer(&self, request: &Request, request_id: &str) -> Answer {
        if !context::is_for_users(request) {
            return Answer::NotFound;
        }
        if request.method() != Method::PUT {
            return Answer::MethodNotAllowed;
        }
        let deadline = context::deadline(request);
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
                let report = self.update(request, request_id, &caller, deadline).await;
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
