//! What the gateway and Lambda say about a request, whichever kind of event carried it.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use lambda_http::{Request, RequestExt, request::RequestContext};
use tokio::time::Instant;

use super::event::CORRELATION_HEADERS;
use crate::{auth::hide_email, text::clip};

const ROUTE: &str = "/users";
/// The most time that a request's work gets. A REST API gives up at 29 s, and its clock also runs
/// during a cold start.
const LONGEST_WORK: Duration = Duration::from_secs(25);
/// Kept back from Lambda's deadline to log, build and send the answer on a fraction of a core.
const TIME_TO_ANSWER: Duration = Duration::from_secs(1);
const MAX_CORRELATION_ID_CHARS: usize = 128;

/// Whether the path is `/users`, alone or behind the stage or a custom domain's base path.
pub fn is_for_users(request: &Request) -> bool {
    let (path, stage, matched_route) = match request.request_context_ref() {
        Some(RequestContext::ApiGatewayV1(v1)) => (
            request.raw_http_path(),
            v1.stage.as_deref(),
            v1.resource_path.as_deref(),
        ),
        Some(RequestContext::ApiGatewayV2(v2)) => (
            request.raw_http_path(),
            v2.stage.as_deref(),
            v2.route_key
                .as_deref()
                .and_then(|key| key.split(' ').nth(1)),
        ),
        _ => (request.uri().path(), None, None),
    };
    // Behind a base path, only the greedy parameter of a `/{proxy+}` route says where the API's own
    // path starts.
    let proxied = matched_route
        .and_then(|route| route.strip_prefix("/{")?.strip_suffix("+}"))
        .and_then(|name| request.path_parameters_ref()?.first(name));
    path.strip_suffix(ROUTE).is_some_and(|prefix| {
        prefix.is_empty()
            || proxied == ROUTE.strip_prefix('/')
            || matched_route == Some(ROUTE)
            || stage.is_some_and(|stage| prefix.strip_prefix('/') == Some(stage))
    })
}

/// When work must stop so that the answer still arrives.
pub fn deadline(request: &Request) -> Instant {
    let left = request.lambda_context_ref().and_then(|context| {
        let deadline = Duration::from_millis(context.deadline);
        let now = SystemTime::now().duration_since(UNIX_EPOCH).ok()?;
        // `cargo lambda watch` sends a duration where Lambda sends a date.
        (deadline > now / 2).then(|| deadline.saturating_sub(now))
    });
    let work = left.map_or(LONGEST_WORK, |left| left - TIME_TO_ANSWER.min(left / 4));
    Instant::now() + work.min(LONGEST_WORK)
}

/// Lambda's id for the invocation. `usersctl serve` has none, and gets a random one.
pub fn request_id(request: &Request) -> String {
    request.lambda_context_ref().map_or_else(
        || format!("{:016x}", fastrand::u64(..)),
        |context| context.request_id.clone(),
    )
}

/// The id that the client and the access log see.
pub fn gateway_request_id(request: &Request) -> Option<String> {
    match request.request_context_ref()? {
        RequestContext::ApiGatewayV1(v1) => v1.request_id.clone(),
        RequestContext::ApiGatewayV2(v2) => v2.request_id.clone(),
        _ => None,
    }
}

/// The caller's own id for the request, as the log may have it.
pub fn correlation_id(request: &Request) -> Option<String> {
    let headers = request.headers();
    let sent = CORRELATION_HEADERS
        .iter()
        .filter_map(|name| headers.get(*name))
        .map(|value| String::from_utf8_lossy(value.as_bytes().trim_ascii()))
        .find(|id| !id.is_empty())?;
    Some(clip(&hide_email(&sent), MAX_CORRELATION_ID_CHARS))
}
