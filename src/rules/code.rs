//! The codes that a program acts on.

use serde::{Deserialize, Serialize};

/// The `code` of an error in an answer. The serialized names are public interface: add to them, and
/// never rename one.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd, Deserialize, Serialize)]
#[cfg_attr(test, derive(strum::EnumIter))]
#[serde(rename_all = "camelCase")]
pub enum ErrorCode {
    Required,
    TooLong,
    BadFormat,
    WrongType,
    DuplicateField,
    UnknownField,
    RecordTooLarge,
    NotInCatalog,
    UserNotFound,
    UserUnreadable,
    DuplicateUser,
    EmailTaken,
    EmailContested,
    RingTooLong,
    WrongUser,
    Stale,
    Held,
    WriteRefused,
    MoreErrors,
    BadJson,
    BadQuery,
    BadEncoding,
    NoRecords,
    TooManyRecords,
    BodyTooLarge,
    Unavailable,
    OutOfTime,
    Unconfirmed,
}

impl ErrorCode {
    /// Whether the same request may succeed if it is sent again unchanged.
    pub fn is_retryable(self) -> bool {
        matches!(
            self,
            Self::Unavailable | Self::OutOfTime | Self::Unconfirmed
        )
    }
}

#[cfg(test)]
mod tests {
    use strum::IntoEnumIterator;

    use super::*;

    #[test]
    fn the_manuals_table_lists_every_code_and_whether_it_is_retryable() {
        let (_, table) = include_str!("../../docs/api.md")
            .split_once("| code | retryable | meaning |\n")
            .unwrap();
        let row = |line: &str| {
            let cells: Vec<&str> = line.split('|').map(str::trim).collect();
            (
                serde_json::from_value(cells[1].trim_matches('`').into()).unwrap(),
                cells[2] == "yes",
            )
        };
        let documented: Vec<(ErrorCode, bool)> = table
            .lines()
            .skip(1)
            .take_while(|line| line.starts_with('|'))
            .map(row)
            .collect();
        assert_eq!(
            documented,
            ErrorCode::iter()
                .map(|code| (code, code.is_retryable()))
                .collect::<Vec<_>>()
        );
    }
}
