//! `PUT /users`, at a URL or in this process: one attempt, and what its response means.

use std::{fmt, path::Path, time::Duration};

use anyhow::Result;
use lambda_http::http::{
    Request, Response, StatusCode,
    header::{AUTHORIZATION, CONTENT_TYPE, RETRY_AFTER},
};
use serde_json::Value;

use super::{Answer, CallError, Cause, Query, Remote, SigningKey, local, token::Token};
use crate::{
    api::{Handler, response::NO_ROLE_CODE},
    ctl::table::Table,
    rules::ErrorCode,
    text::clip,
};

/// Where `update` sends its records, and the token that it sends with them.
pub struct Endpoint {
    target: Target,
    token: Token,
}

/// A deployed stack, or the function's handler running in this process.
enum Target {
    Remote(Box<Remote>),
    InProcess {
        handler: Box<Handler>,
        table: String,
        table_id: String,
    },
}

impl Endpoint {
    pub fn remote(remote: Remote, data: &Path) -> Result<Self> {
        Ok(Self {
            target: Target::Remote(Box::new(remote)),
            token: Token::find(data)?,
        })
    }

    pub fn in_process(table: Table, data: &Path) -> Result<Self> {
        let description = table.to_string();
        let table_id = table.id.clone();
        let handler = Box::new(local::handler(table, &SigningKey::open(data)?)?);
        Ok(Self {
            target: Target::InProcess {
                handler,
                table: description,
                table_id,
            },
            token: Token::find(data)?,
        })
    }

    /// Text that tells this endpoint from any other, even from a table of the same name in another
    /// account.
    pub fn identity(&self) -> String {
        match &self.target {
            Target::Remote(remote) => remote.url.to_string(),
            Target::InProcess { table_id, .. } => table_id.clone(),
        }
    }

    pub fn is_remote(&self) -> bool {
        matches!(self.target, Target::Remote(_))
    }

    /// Sends the records once.
    pub async fn put(
        &self,
        query: &Query<'_>,
        records: &[String],
        timeout: Duration,
    ) -> Result<Answer, CallError> {
        let request = self
            .request(query, records)
            .map_err(|error| CallError::new(Cause::Refused, error.to_string()))?;
        let response = match &self.target {
            Target::Remote(remote) => remote.send(request, timeout).await?,
            Target::InProcess { handler, .. } => {
                let (head, body) = request.into_parts();
                let response = handler.handle(local::as_event(head, body.into())).await;
                response.map(String::into_bytes)
            }
        };
        let retry_after = retry_after(&response);
        let read = match serde_json::from_slice(response.body()) {
            Ok(answer) => self.check_answer(answer, records.len()),
            Err(_) => Err(self.explain_status(&response)),
        };
        match read {
            Ok(mut answer) => {
                answer.retry_after = retry_after;
                answer.store_error = response.extensions().get().cloned();
                Ok(answer)
            }
            Err(error) => Err(CallError {
                retry_after,
                ..error
            }),
        }
    }

    fn request(&self, query: &Query<'_>, records: &[String]) -> Result<Request<String>> {
        let url = match &self.target {
            Target::Remote(remote) => remote.url.to_string(),
            Target::InProcess { .. } => "/users".to_owned(),
        };
        Ok(Request::put(format!("{url}?{query}"))
            .header(AUTHORIZATION, self.token.header()?)
            .header(CONTENT_TYPE, "application/json; charset=utf-8")
            .body(format!("[{}]", records.join(",")))?)
    }

    fn check_answer(&self, answer: Answer, records: usize) -> Result<Answer, CallError> {
        let Some(refusal) = answer.refusal() else {
            return if answer.len() == records {
                Ok(answer)
            } else {
                Err(self.not_understood())
            };
        };
        if let Some(reason) = answer.why_unfinished() {
            return Err(reason);
        }
        let cause = if refusal.has(ErrorCode::BadQuery) {
            Cause::OlderStack
        } else {
            Cause::Refused
        };
        Err(CallError::new(
            cause,
            format!("{self} refused the request: {}", refusal.message()),
        ))
    }

    fn explain_status(&self, response: &Response<Vec<u8>>) -> CallError {
        let status = response.status();
        let reason = reason(response);
        let answered = match &reason {
            Some(reason) => format!("{self} answered {status}. {reason}"),
            None => format!("{self} answered {status}"),
        };
        let advice = match status {
            StatusCode::TOO_MANY_REQUESTS => return CallError::new(Cause::Busy, answered),
            _ if status.is_server_error() || status == StatusCode::REQUEST_TIMEOUT => {
                return CallError::new(Cause::AnswerLost, answered);
            }
            _ if status.is_success() => return self.not_understood(),
            _ if status.is_redirection() => {
                "A token follows no redirect; give the final address as --url"
            }
            StatusCode::FORBIDDEN if !is_lack_of_role(response) => {
                "Something in front of the function refused the request. Check that --url is the \
                 address of /users. If it is, ask whoever runs the gateway or its firewall: some \
                 allow a request only 8 KB"
            }
            StatusCode::UNAUTHORIZED
                if !self.is_remote() && matches!(self.token, Token::Given(_)) =>
            {
                "Without --url, only the local key is trusted, so unset ACCESS_TOKEN"
            }
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => {
                &self.token.advice(status, reason.as_deref())
            }
            StatusCode::PAYLOAD_TOO_LARGE | StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE => {
                "The token or the request is too large. API Gateway takes 10,240 bytes of headers, \
                 so use a token with fewer groups. If a proxy limits the size of requests, split \
                 the file"
            }
            _ => "--url must be the address of /users, on a stack as new as this usersctl",
        };
        CallError::new(Cause::Refused, format!("{answered}. {advice}"))
    }

    fn not_understood(&self) -> CallError {
        let message = format!(
            "{self} did not answer with a result for each record; --url must be the address of \
             /users"
        );
        CallError::new(Cause::NotUnderstood, message)
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.target {
            Target::Remote(remote) => remote.url.fmt(f),
            Target::InProcess { table, .. } => f.write_str(table),
        }
    }
}

fn retry_after(response: &Response<Vec<u8>>) -> Option<Duration> {
    let seconds = response.headers().get(RETRY_AFTER)?.to_str().ok()?;
    Some(Duration::from_secs(seconds.parse().ok()?))
}

/// Whether a 403 is the function's own.
fn is_lack_of_role(response: &Response<Vec<u8>>) -> bool {
    let body = serde_json::from_slice::<Value>(response.body());
    body.is_ok_and(|body| body.get("code").is_some_and(|code| code == NO_ROLE_CODE))
}

/// What the body of an error says, without its full stop.
fn reason(response: &Response<Vec<u8>>) -> Option<String> {
    let body: Value = serde_json::from_slice(response.body()).ok()?;
    let paths = ["/description", "/message", "/failedResults/0/messages/0"];
    let reason = paths
        .into_iter()
        .find_map(|path| body.pointer(path)?.as_str())?;
    // API Gateway's own bodies often only repeat the status.
    if reason.is_empty() || Some(reason) == response.status().canonical_reason() {
        return None;
    }
    Some(clip(reason, 300).trim_end_matches([' ', '.']).to_owned())
}
