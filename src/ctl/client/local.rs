//! The function's handler, in this process.

use anyhow::Result;
use lambda_http::{Body, RequestExt, aws_lambda_events::query_map::QueryMap, http::request::Parts};

use super::{Grant, SigningKey};
use crate::{api::Handler, auth::Authenticator, ctl::table::Table, settings};

/// The function's handler on this table. It trusts only the local key.
pub fn handler(table: Table, key: &SigningKey) -> Result<Handler> {
    let auth = Grant::default().settings(Some(key.key_set()?))?;
    let auth = Authenticator::new(auth).map_err(anyhow::Error::msg)?;
    Ok(Handler::new(auth, table.store, settings::limits()?))
}

/// Turns an HTTP request into an event, as the gateway would. The body stays bytes, as a base64
/// body does on Lambda.
pub fn as_event(head: Parts, body: Vec<u8>) -> lambda_http::Request {
    let query: QueryMap = head
        .uri
        .query()
        .unwrap_or_default()
        .parse()
        .unwrap_or_default();
    lambda_http::Request::from_parts(head, Body::Binary(body)).with_query_string_parameters(query)
}
