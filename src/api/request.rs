//! The query and the body, and what makes a request as a whole unusable.

use std::borrow::Cow;

use lambda_http::{
    Body, Request, RequestExt,
    http::{
        HeaderMap, StatusCode,
        header::{CONTENT_ENCODING, CONTENT_TYPE},
    },
};

use crate::{
    decode::{self, DecodeError, Json, charset},
    rules::{Record, text::quote},
};

const MAX_RECORDS: usize = 1000;
/// Lambda's own limit on an event.
pub const MAX_BODY_BYTES: usize = 6 * 1024 * 1024;

pub struct Unusable {
    pub status: StatusCode,
    pub cause: String,
}

fn bad_request(cause: String) -> Unusable {
    Unusable { status: StatusCode::BAD_REQUEST, cause }
}

impl From<DecodeError> for Unusable {
    fn from(error: DecodeError) -> Self {
        match error {
            DecodeError::UnknownCharset(_) => {
                Self { status: StatusCode::UNSUPPORTED_MEDIA_TYPE, cause: error.to_string() }
            }
            _ => bad_request(error.to_string()),
        }
    }
}

/// Anything but `dryRun=true` is refused, so that a typo never writes.
pub fn dry_run(request: &Request) -> Result<bool, Unusable> {
    let mut dry_run = false;
    for (name, value) in request.query_string_parameters_ref().into_iter().flat_map(|query| query.iter()) {
        if !name.eq_ignore_ascii_case("dryRun") {
            return Err(bad_request(format!("Unknown query parameter {}; the only one is dryRun=true.", quote(name))));
        }
        if !value.eq_ignore_ascii_case("true") {
            return Err(bad_request(format!("dryRun must be true, not {}; leave it out to write.", quote(value))));
        }
        dry_run = true;
    }
    Ok(dry_run)
}

pub fn text(request: &Request) -> Result<Cow<'_, str>, Unusable> {
    if request.body().len() > MAX_BODY_BYTES {
        let cause = format!("The body is larger than 6 MB ({MAX_BODY_BYTES} bytes); send fewer records at a time.");
        return Err(Unusable { status: StatusCode::PAYLOAD_TOO_LARGE, cause });
    }
    if let Some(coding) = content_coding(request.headers()) {
        let cause = format!("The Content-Encoding {} is not supported; send the body uncompressed.", quote(&coding));
        return Err(Unusable { status: StatusCode::UNSUPPORTED_MEDIA_TYPE, cause });
    }
    let declared = charset::named(declared_charset(request.headers()).as_deref())?;
    Ok(match request.body() {
        // The gateway has decoded this already.
        Body::Text(text) => Cow::from(text),
        bytes => charset::decode(bytes, declared)?,
    })
}

pub fn records(text: &str) -> Result<impl Iterator<Item = Record>, Unusable> {
    let records = decode::records(Json::parse(text)?, MAX_RECORDS)?;
    if records.len() == 0 {
        return Err(bad_request(format!("The array is empty; send 1 to {MAX_RECORDS} records.")));
    }
    Ok(records)
}

fn content_coding(headers: &HeaderMap) -> Option<String> {
    let mut codings = headers
        .get_all(CONTENT_ENCODING)
        .iter()
        .map(|value| String::from_utf8_lossy(value.as_bytes()).trim().to_owned());
    codings.find(|coding| !coding.is_empty() && !coding.eq_ignore_ascii_case("identity"))
}

/// The media type itself is ignored: scripts often send none, or their tool's default.
fn declared_charset(headers: &HeaderMap) -> Option<String> {
    let content_type = String::from_utf8_lossy(headers.get(CONTENT_TYPE)?.as_bytes());
    let mut parameters = content_type.split(';').filter_map(|parameter| parameter.split_once('='));
    let (_, label) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Some(label.trim().trim_matches(['"', '\'']).to_owned()).filter(|label| !label.is_empty())
}
