//! Every answer that the endpoint gives, as HTTP.

use lambda_http::{
    Response,
    http::{
        HeaderName, HeaderValue, StatusCode,
        header::{ALLOW, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE},
    },
};
use serde_json::json;

use super::{
    RequestError,
    report::{Report, Summary},
};
use crate::auth::AuthError;

const RETRY_AFTER_SECONDS: &str = "5";
/// The `code` in the body of a 403.
pub const NO_ROLE_CODE: &str = "900910";

/// What the endpoint has to say, before it is turned into an HTTP response.
pub enum Answer {
    Report(Box<Report>),
    NoToken,
    BadToken { reason: String, is_signed: bool },
    NoRole,
    NotFound,
    MethodNotAllowed,
}

impl Answer {
    /// The answer to a request whose token was not accepted.
    pub fn denying(error: AuthError) -> Self {
        match error {
            AuthError::NoToken => Self::NoToken,
            AuthError::Unverified(reason) => Self::BadToken {
                reason,
                is_signed: false,
            },
            AuthError::BadClaims(reason) => Self::BadToken {
                reason,
                is_signed: true,
            },
            AuthError::NoRole(_) => Self::NoRole,
            AuthError::KeysUnavailable(cause) => {
                tracing::error!(cause, "the token's keys cannot be fetched");
                let report = Report::refusing(&RequestError::KeysUnavailable, Summary::default());
                Self::Report(Box::new(report))
            }
        }
    }

    pub fn into_response(self, request_id: &str) -> Response<String> {
        let problem = |code, message, description: &str| {
            json!({"code": code, "message": message, "description": description}).to_string()
        };
        match self {
            Self::Report(report) => {
                let retry = (report.status == StatusCode::SERVICE_UNAVAILABLE)
                    .then_some((RETRY_AFTER, RETRY_AFTER_SECONDS));
                let mut response = respond(report.status, retry, report.to_json(request_id));
                // An extension never leaves the process. `usersctl` reads it when it runs the
                // handler itself, and so has no log to point to.
                if let Some(error) = report.store_error {
                    response.extensions_mut().insert(error);
                }
                response
            }
            Self::NoToken => respond(
                StatusCode::UNAUTHORIZED,
                Some((WWW_AUTHENTICATE, "Bearer")),
                problem(
                    "900902",
                    "Missing Credentials",
                    "Send an access token in the header Authorization: Bearer <token>.",
                ),
            ),
            Self::BadToken { reason, .. } => respond(
                StatusCode::UNAUTHORIZED,
                Some((WWW_AUTHENTICATE, r#"Bearer error="invalid_token""#)),
                problem(
                    "900901",
                    "Invalid Credentials",
                    &format!("The token was refused: {reason}."),
                ),
            ),
            Self::NoRole => respond(
                StatusCode::FORBIDDEN,
                None,
                problem(
                    NO_ROLE_CODE,
                    "Forbidden",
                    "The token is valid, but lacks the role that may update users.",
                ),
            ),
            Self::NotFound => respond(
                StatusCode::NOT_FOUND,
                None,
                problem("404", "Not Found", "The only route is PUT /users."),
            ),
            Self::MethodNotAllowed => respond(
                StatusCode::METHOD_NOT_ALLOWED,
                Some((ALLOW, "PUT")),
                problem("405", "Method Not Allowed", "The only route is PUT /users."),
            ),
        }
    }
}

fn respond(
    status: StatusCode,
    header: Option<(HeaderName, &'static str)>,
    body: String,
) -> Response<String> {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    // Without the charset, Windows PowerShell reads the answer as ISO-8859-1.
    let headers = [(CONTENT_TYPE, "application/json; charset=utf-8")]
        .into_iter()
        .chain(header);
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}
