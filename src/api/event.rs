//! The parts of a gateway's event that the function reads.
//!
//! `lambda_http` would parse all of an event, three times, and fail the invocation for any part that
//! it dislikes. So it gets an event that is made of these parts alone.

use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use lambda_http::{
    aws_lambda_events::{
        apigw::{ApiGatewayProxyRequest, ApiGatewayV2httpRequest},
        query_map::QueryMap,
    },
    http::{HeaderMap, HeaderValue, Method},
    request::LambdaRequest,
};
use lambda_runtime::LambdaEvent;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::decode::Json;

/// Where a caller can give its own id for a request. The first that is there counts.
pub const CORRELATION_HEADERS: [&str; 2] = ["x-correlation-id", "x-request-id"];
const OTHER_HEADERS: [&str; 3] = ["authorization", "content-encoding", "content-type"];
/// `lambda_http` panics on a path or a query that is too long for a URI.
const MAX_URI_PART_BYTES: usize = 2048;

/// An event of a REST API, an HTTP API or a function URL.
#[derive(Deserialize)]
#[serde(try_from = "Parts")]
pub struct Event(LambdaRequest);

/// Hands the event on to `lambda_http`.
pub fn sanitize(event: LambdaEvent<Event>) -> LambdaEvent<LambdaRequest> {
    LambdaEvent::new(event.payload.0, event.context)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Parts {
    http_method: Option<String>,
    path: Option<String>,
    raw_path: Option<String>,
    path_parameters: Members,
    raw_query_string: Option<String>,
    query_string_parameters: Members,
    multi_value_query_string_parameters: Members,
    headers: Members,
    multi_value_headers: Members,
    request_context: Context,
    body: Option<String>,
    is_base64_encoded: Option<bool>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Context {
    request_id: Option<String>,
    stage: Option<String>,
    resource_path: Option<String>,
    route_key: Option<String>,
    /// A REST API's event has none.
    http: Option<Http>,
}

#[derive(Deserialize)]
struct Http {
    method: String,
}

/// An object that is left unparsed, so that no member of it can fail the event.
type Members = Option<Box<RawValue>>;

impl TryFrom<Parts> for Event {
    type Error = &'static str;

    fn try_from(parts: Parts) -> Result<Self, Self::Error> {
        let headers = parts.headers();
        let query = parts.query();
        let is_base64 = parts.is_base64();
        let path = parts.raw_path.or(parts.path);
        let path = path
            .filter(|path| path.starts_with('/') && path.len() <= MAX_URI_PART_BYTES)
            .unwrap_or_else(|| "/".to_owned());
        let path_parameters = texts_by_name(&parts.path_parameters)
            .into_iter()
            .map(|(name, texts)| (name, texts.concat()))
            .collect();
        let context = parts.request_context;
        let method = |name: String| name.parse().unwrap_or(Method::GET);
        let request = if let Some(http) = context.http {
            let mut v2 = ApiGatewayV2httpRequest::default();
            v2.request_context.http.method = method(http.method);
            v2.request_context.request_id = context.request_id;
            v2.request_context.stage = context.stage;
            v2.request_context.route_key = context.route_key;
            v2.raw_path = Some(path);
            v2.path_parameters = path_parameters;
            v2.query_string_parameters = query;
            v2.headers = headers;
            v2.body = parts.body;
            v2.is_base64_encoded = is_base64;
            LambdaRequest::ApiGatewayV2(v2)
        } else {
            let name = parts.http_method;
            let mut v1 = ApiGatewayProxyRequest::default();
            v1.http_method =
                method(name.ok_or("this is no event of API Gateway or a function URL")?);
            v1.request_context.request_id = context.request_id;
            v1.request_context.stage = context.stage;
            v1.request_context.resource_path = context.resource_path;
            v1.path = Some(path);
            v1.path_parameters = path_parameters;
            v1.multi_value_query_string_parameters = query;
            v1.headers = headers;
            v1.body = parts.body;
            v1.is_base64_encoded = is_base64;
            LambdaRequest::ApiGatewayV1(v1)
        };
        Ok(Self(request))
    }
}

impl Parts {
    fn headers(&self) -> HeaderMap {
        let mut headers = HeaderMap::new();
        let sent = [&self.multi_value_headers, &self.headers].map(texts_by_name);
        for (sent_name, texts) in sent.into_iter().flatten() {
            let mut read = OTHER_HEADERS.into_iter().chain(CORRELATION_HEADERS);
            let Some(name) = read.find(|name| sent_name.eq_ignore_ascii_case(name)) else {
                continue;
            };
            headers.remove(name);
            for value in texts.iter().filter_map(|text| header_value(text)) {
                headers.append(name, value);
            }
        }
        headers
    }

    /// A query that is too long gives way to one that is refused too, as any so long would be.
    fn query(&self) -> QueryMap {
        let query: QueryMap = match self.raw_query_string.as_deref() {
            Some(raw) if !raw.is_empty() => raw.parse().unwrap_or_default(),
            _ => {
                let mut members = texts_by_name(&self.multi_value_query_string_parameters);
                if members.is_empty() {
                    members = texts_by_name(&self.query_string_parameters);
                }
                HashMap::from_iter(members).into()
            }
        };
        if query.to_query_string().len() > MAX_URI_PART_BYTES {
            return "(too long)".parse().unwrap_or_default();
        }
        query
    }

    /// `lambda_http` panics on a body that is wrongly flagged.
    fn is_base64(&self) -> bool {
        let decodes = |body: &String| BASE64_STANDARD.decode(body).is_ok();
        self.is_base64_encoded == Some(true) && self.body.as_ref().is_some_and(decodes)
    }
}

/// Each member's name, with its text or its list of texts.
fn texts_by_name(members: &Members) -> Vec<(String, Vec<String>)> {
    let mut found = Vec::new();
    if let Some(object) = members {
        Json::from(&**object).each_member(|name, value| {
            let mut texts = Vec::new();
            let mut keep = |item: Json<'_>| texts.push(item.text_or_source().into_owned());
            if value.each_item(&mut keep).is_err() {
                keep(value);
            }
            found.push((name.into_owned(), texts));
        });
    }
    found
}

/// A header cannot hold control characters. They are marked rather than dropped, so that a damaged
/// token stays damaged.
fn header_value(text: &str) -> Option<HeaderValue> {
    let marked = text.replace(|c: char| c.is_ascii_control() && c != '\t', "\u{FFFD}");
    HeaderValue::from_bytes(marked.as_bytes()).ok()
}
