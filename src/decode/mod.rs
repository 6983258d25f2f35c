//! From bytes to records, for requests and files alike.

pub mod charset;
mod json;
pub mod object;
pub mod record;
mod syntax;

pub use json::Json;
pub use object::Object;
pub use record::{Nulls, Required, read as record};

use crate::{
    rules::{JsonType, ValueError},
    text::quote,
};

/// Why a document as a whole cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum DecodeError {
    #[error("The body is empty; send an array of user records.")]
    Empty,
    #[error("The JSON is broken at {0}.")]
    Syntax(syntax::SyntaxError),
    #[error("Expected an array of user records, not {}{}.", .0, .0.list_hint())]
    NotRecords(JsonType),
    #[error(
        "Expected an array of user records, not an object with the key {0}. Send the array alone, \
         or as {{\"users\": [...]}}."
    )]
    Wrapped(String),
    #[error("users {0}.")]
    BadList(ValueError),
    #[error("There are {count} records; the limit is {limit}.")]
    TooMany { count: usize, limit: usize },
    #[error("The charset {0} is not supported; use UTF-8.")]
    UnknownCharset(String),
    #[error(
        "The bytes are not valid {0}: the encoding is wrong. Use UTF-8, or declare the charset."
    )]
    Malformed(&'static str),
    #[error(
        "The text holds NUL characters: its encoding looks like UTF-16 or UTF-32 read as \
         something else. Use UTF-8."
    )]
    WideEncoding,
}

/// Like [`items`], but from text. Nearly every body is a plain array, and that is parsed only once.
pub fn parse_items(text: &str, limit: usize) -> Result<Vec<Json<'_>>, DecodeError> {
    let mut found = Vec::new();
    let keep = |item| {
        if found.len() <= limit {
            found.push(item);
        }
    };
    if Json::parse_array(text, keep) && found.len() <= limit {
        return Ok(found);
    }
    items(Json::parse(text)?, limit)
}

/// The JSON of each record in a list of at most `limit`.
pub fn items(document: Json<'_>, limit: usize) -> Result<Vec<Json<'_>>, DecodeError> {
    let mut items = Vec::new();
    let mut count = 0;
    unwrap_list(document)?
        .each_item(|item| {
            count += 1;
            if count <= limit {
                items.push(item);
            }
        })
        .map_err(DecodeError::NotRecords)?;
    if count > limit {
        Err(DecodeError::TooMany { count, limit })
    } else {
        Ok(items)
    }
}

/// Takes the list out of `{"users": [...]}`, as an export has it.
///
/// An object is a wrapper, not a record, if it has neither `userName` nor `email`, but has an
/// unknown list or object in it. Any wrapper other than an export's is refused, since it may hold
/// options such as `dryRun` that would be lost.
fn unwrap_list(document: Json<'_>) -> Result<Json<'_>, DecodeError> {
    if document.kind() != JsonType::Object
        || document.wrapped_array().is_some()
        || document.is_numbered()
    {
        return Ok(document);
    }
    let mut is_record = false;
    let mut has_users = false;
    let mut foreign_key = None;
    let mut foreign_container = None;
    document.each_member(|name, value| {
        let is = |names: &[&str]| names.iter().any(|known| name.eq_ignore_ascii_case(known));
        is_record |= is(&["userName", "email"]);
        has_users |= is(&["users"]);
        if !is(&["users", "catalog"]) {
            foreign_key.get_or_insert_with(|| quote(&name));
        }
        let is_container = matches!(value.kind(), JsonType::Array | JsonType::Object);
        if is_container && !is(&["name", "roles", "addRoles", "removeRoles", "userAccess"]) {
            foreign_container.get_or_insert_with(|| quote(&name));
        }
    });
    if is_record {
        return Ok(document);
    }
    let wrapper_key = if has_users {
        foreign_key
    } else {
        foreign_container
    };
    if let Some(key) = wrapper_key {
        return Err(DecodeError::Wrapped(key));
    }
    let users = Object::read(document).and_then(|mut wrapper| wrapper.take(&["users"], Ok));
    Ok(users.map_err(DecodeError::BadList)?.unwrap_or(document))
}
