//! Why a row fails before the endpoint has seen it.

use crate::{
    ctl::{
        files::{Entitlement, Reason},
        terminal::quote_for_shell,
    },
    text::{clip, quote},
};

/// The kind of [`Reason`] that [`CellError::OtherAccess`] is.
const OTHER_ACCESS: &str = "The access is not a role, so only removeAccess can take it away.";

/// Why a cell cannot be read as the value of its field.
#[derive(Debug, thiserror::Error)]
pub enum CellError {
    #[error("{path} is {}, which a spreadsheet has put in place of the value. Type it again, as \
        text.", quote(.text))]
    Damaged { path: &'static str, text: String },
    #[error("{path} is {}, which a script has written in place of the value. Export it as \
        text.", quote(.text))]
    TypeName { path: &'static str, text: String },
    #[error("{path} is the date {}, which a spreadsheet has made of the value. Type it again, as \
        text.", quote(.text))]
    Date { path: &'static str, text: String },
    #[error(
        "{0} is a formula that was never calculated. Open the workbook in Excel, and save it. \
         Saving it in LibreOffice keeps the zeros that stand in for results."
    )]
    NotCalculated(&'static str),
    #[error(
        "{path} is the number {text}, but its format shows something else. Type it again, as text."
    )]
    NumberFormat { path: &'static str, text: String },
    #[error(
        "{path} must be true or false, yes or no, or 1 or 0, not {}. To translate it, add \
         --value {}, where VALUE is true, false, or nothing to keep what is stored.",
        quote(.text),
        quote_for_shell(&format!("{}:{}=VALUE", .path, clip(.text, 40)))
    )]
    NotBoolean { path: &'static str, text: String },
    #[error(
        "{path} is {}, which may mean the opposite in this column. Say what it means with --value \
         {}, where VALUE is true, false, or nothing to keep what is stored.",
        quote(.text),
        quote_for_shell(&format!("{}:{}=VALUE", .path, clip(.text, 40)))
    )]
    MayBeBackwards { path: &'static str, text: String },
    #[error("{0} must be true or false; it cannot be cleared with (none).")]
    ClearedFlag(&'static str),
    #[error("{path} must be a whole number, not {}.", quote(.text))]
    NotNumber { path: &'static str, text: String },
    #[error("{path} must look like Close:Admin; JournalEntry:Preparer, or be (none), not \
        {}.", quote(.text))]
    NotRoles { path: &'static str, text: String },
    /// The text is a flag, the program admin role or the account, as an access review lists them.
    #[error("{} is not a role. To take it away, map its column to removeAccess.", quote(.0))]
    OtherAccess(String),
    #[error(
        "removeAccess must be a role, a flag, a program admin role or account, as usersctl history \
         --at prints them, not {}.",
        quote(.0)
    )]
    NotAccess(String),
    #[error(
        "{0} is a protected flag, which update cannot change. Lock the user, or take it away in the \
         table: see \"Finding edits made in the table\" in docs/history.md."
    )]
    Protected(Entitlement),
    #[error(
        "The row has more cells than the header, so --only-rows and --ignore-rows cannot judge it. \
         If a cell holds the delimiter, put that cell in quotes."
    )]
    TooWideToFilter,
    #[error("Roles are separated by commas. Put a semicolon (;) between them instead.")]
    RolesWithCommas,
    #[error(
        "Column {0} has a value but no header. If a cell holds the delimiter, put that cell in \
         quotes."
    )]
    NoHeader(usize),
}

impl From<CellError> for Reason {
    fn from(error: CellError) -> Self {
        Self {
            kind: matches!(error, CellError::OtherAccess(_)).then_some(OTHER_ACCESS),
            ..error.to_string().into()
        }
    }
}
