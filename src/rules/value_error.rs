//! Why one value of a record cannot be used.

use std::fmt;

use super::ErrorCode;
use crate::text::{describe, quote};

/// What is wrong with one value, worded as the rest of a sentence that starts with its path. It
/// never holds the whole value, which could be a password sent in the wrong place.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ValueError {
    #[error("is required")]
    Required,
    #[error("must be at most {0} characters")]
    TooLong(u64),
    #[error("must be a string, not {0}")]
    NotText(JsonType),
    #[error("must be a JSON boolean (true or false), not {0}")]
    NotBoolean(JsonType),
    #[error("must be an object, not {}{}", .0, .0.depth_hint())]
    NotObject(JsonType),
    #[error("must be an array of {{type, value}} objects, not {}{}{}", .0, .0.depth_hint(), .0.list_hint())]
    NotRoles(JsonType),
    #[error("must be a {{type, value}} object, not {}{}", .0, .0.depth_hint())]
    NotRole(JsonType),
    #[error("must be a whole number, not {0}")]
    NotNumber(JsonType),
    #[error("must be a whole number of 0 or more, such as 7")]
    NotVersion,
    #[error("must be a date and time with an offset (RFC 3339), such as 2026-12-18T02:00:00Z")]
    NotTime,
    #[error(
        "is more than five minutes in the future, so it protects nothing. Check that it is not \
         local time marked Z"
    )]
    TimeAhead,
    #[error("must be 1 to 16 letters and digits")]
    NotRunId,
    #[error("is given more than once, with different values")]
    Repeated,
    #[error("contains U+FFFD, left where a byte was in the wrong encoding; use UTF-8")]
    ReplacementCharacter,
    #[error("contains a lone surrogate escape, half of a character in the UTF-16 encoding")]
    LoneSurrogate,
    #[error("contains {}; only letters, digits, spaces, _, - and ' are allowed", describe(*.0))]
    NameCharacter(char),
    #[error("contains {}, which is not allowed there", describe(*.0))]
    EmailCharacter(char),
    #[error("must be an address of the form name@example.com")]
    NotEmail,
    #[error("has a dot at the start or end of its {0}, or two dots in a row")]
    EmailDots(&'static str),
    #[error("has no dot in its domain, as name@example.com has")]
    EmailWithoutTopLevel,
    #[error("ends in {}, but the last part of its domain must be two or more letters", quote(.0))]
    EmailTopLevel(String),
    /// For a `#[validate]` rule that has no message of its own.
    #[error("is not valid")]
    Invalid,
}

impl ValueError {
    pub(super) fn code(&self) -> ErrorCode {
        match self {
            Self::Required => ErrorCode::Required,
            Self::TooLong(_) => ErrorCode::TooLong,
            Self::NotText(_)
            | Self::NotNumber(_)
            | Self::NotBoolean(_)
            | Self::NotObject(_)
            | Self::NotRoles(_)
            | Self::NotRole(_) => ErrorCode::WrongType,
            Self::Repeated => ErrorCode::DuplicateField,
            Self::ReplacementCharacter
            | Self::LoneSurrogate
            | Self::NameCharacter(_)
            | Self::EmailCharacter(_)
            | Self::NotEmail
            | Self::NotVersion
            | Self::NotTime
            | Self::TimeAhead
            | Self::NotRunId
            | Self::EmailDots(_)
            | Self::EmailWithoutTopLevel
            | Self::EmailTopLevel(_)
            | Self::Invalid => ErrorCode::BadFormat,
        }
    }
}

/// The type of a JSON value. It is displayed as a message needs it, such as "a string".
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum JsonType {
    Null,
    Boolean,
    Number,
    Text,
    Array,
    Object,
}

impl JsonType {
    /// Advice for a string where an object or a list belongs. That is what PowerShell writes for a
    /// value that is nested too deeply.
    fn depth_hint(self) -> &'static str {
        if self == Self::Text {
            ". If PowerShell made this JSON, raise ConvertTo-Json's -Depth"
        } else {
            ""
        }
    }

    /// Advice for a value where a list belongs. The only object that is not read as a list of one is
    /// the one with numbered keys.
    pub fn list_hint(self) -> &'static str {
        if self == Self::Object {
            ". It has numbered keys, and must be a list: if PHP made it, use array_values"
        } else {
            ""
        }
    }
}

impl fmt::Display for JsonType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Null => "null",
            Self::Boolean => "a boolean",
            Self::Number => "a number",
            Self::Text => "a string",
            Self::Array => "an array",
            Self::Object => "an object",
        })
    }
}
