//! From bytes to records, for requests and import files alike.

pub mod charset;
mod json;
mod object;
mod record;

pub use json::{Json, Kind};
#[cfg(feature = "cli")]
pub use object::{Object, read_text};

use crate::rules::Record;

/// Why a document as a whole cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum DecodeError {
    #[error("The body is empty; send an array of user records.")]
    Empty,
    #[error("The JSON is broken at line {line}, column {column}: {cause}.")]
    Syntax { line: usize, column: usize, cause: String },
    #[error("Expected an array of user records, not {0}.")]
    NotRecords(Kind),
    #[error("There are {count} records; the limit is {limit}.")]
    TooMany { count: usize, limit: usize },
    #[error("The charset {0} is not supported; use UTF-8.")]
    UnknownCharset(String),
    #[error("The bytes are not valid {0}: the encoding is wrong. Use UTF-8, or declare the charset.")]
    Malformed(&'static str),
    #[error(
        "The text holds NUL characters: its encoding looks like UTF-16 or UTF-32 read as something else. Use UTF-8."
    )]
    WideEncoding,
}

/// A list of at most `limit` records, each read and validated as it is taken. The rules
/// between records need them all, so the caller applies [`crate::rules::cross_check`] afterwards.
pub fn records(list: Json<'_>, limit: usize) -> Result<impl ExactSizeIterator<Item = Record>, DecodeError> {
    let (mut items, mut count) = (Vec::new(), 0);
    list.each_item(|item| {
        count += 1;
        if count <= limit {
            items.push(item);
        }
    })
    .map_err(DecodeError::NotRecords)?;
    if count > limit {
        return Err(DecodeError::TooMany { count, limit });
    }
    Ok(items.into_iter().enumerate().map(|(index, item)| record::read(index, item)))
}
