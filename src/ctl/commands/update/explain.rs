//! The endpoint's errors in the terms of the file.

use crate::{
    ctl::{
        client::{AnswerError, Failure},
        files::{FileRecord, Reason, RecordFile, record::json::wrong_value},
        terminal::{count, list_quoted, quote_for_shell},
    },
    rules::{ErrorCode, Hold, Limit, Limits},
    text::quote,
};

/// The kind of [`Reason`] that a failed precondition is.
pub const STALE: &str = "The user has changed, so expect is out of date.";

/// Why a record failed. Where the endpoint speaks of an index in one request, this gives the row in
/// the file.
pub fn reasons(file: &RecordFile, record: &FileRecord, failure: &Failure) -> Vec<Reason> {
    let mut reasons = Vec::new();
    for error in &failure.errors {
        let holder = error.holder.as_deref();
        let holder = holder.and_then(|key| file.records.get(file.position_of(key)?));
        let mut message = match (error.code(), &record.rivals, holder) {
            // The check of the whole file has already reported this, with row numbers.
            (Some(ErrorCode::DuplicateUser), ..) => continue,
            (Some(ErrorCode::EmailContested), Some(rivals), _) => {
                let others = rivals.listed.iter().filter_map(|row| file.numbered(*row));
                let names = list_quoted(others.map(|other| other.name.trim()));
                let email = record.email().unwrap_or_default();
                format!("email {email} is also requested {rivals}, for {names}.")
            }
            (.., Some(holder)) => format!(
                "email is in use by {}, and {} {} does not free it.",
                quote(&holder.name),
                file.form.noun(),
                holder.number
            ),
            _ => error.message.clone(),
        };
        if let Some((sheet, path)) = file.form.sheet().zip(error.field.as_deref()) {
            message += sheet.reader.columns.advice_if_own(path);
        }
        reasons.push(Reason {
            message,
            found: error
                .code()
                .zip(error.field.as_deref())
                .and_then(|(code, path)| wrong_value(&record.json, code, path, &error.message)),
            kind: error.code().and_then(kind),
        });
    }
    reasons
}

/// The wording under which an error is counted, if its own message differs from row to row because
/// it names another user, a row or a time.
fn kind(code: ErrorCode) -> Option<&'static str> {
    match code {
        ErrorCode::EmailContested => Some("email is requested more than once."),
        ErrorCode::EmailTaken => Some("email is in use by another user."),
        ErrorCode::Stale => Some(STALE),
        ErrorCode::WrongUser => Some("The id is another user's."),
        _ => None,
    }
}

/// Advice that may help with a whole column of a spreadsheet, or with many of its rows.
pub fn sheet_hint(error: &AnswerError) -> Option<String> {
    match (error.code()?, error.field.as_deref()?) {
        (ErrorCode::NotInCatalog, "roles" | "addRoles" | "removeRoles") => {
            Some("Write each role as Type:Role, with a semicolon (;) between roles.".to_owned())
        }
        (ErrorCode::NotInCatalog, field) => Some(format!(
            "If the file has its own words for {field}, translate each with --value {}.",
            quote_for_shell(&format!("{field}:TEXT=CODE"))
        )),
        _ => None,
    }
}

/// Why a limit holds the file, and how to let it through. `flags` has the limits that the command
/// itself sets, and `noun` is what the file's records are called.
pub fn hold(hold: Hold, flags: Limits, noun: &str) -> String {
    let allowed = hold.allowed;
    let found = usize::try_from(hold.found).unwrap_or(usize::MAX);
    let users = count(found, "user");
    let remedy = |flag: &str, given: Option<u64>| match given {
        Some(_) => format!("raise {flag} to {found}"),
        None => format!("add {flag} {found}"),
    };
    let (excess, remedy) = match hold.limit {
        Limit::MaxAccessChanges => (
            format!("the access of {users}"),
            remedy("--max-access-changes", flags.max_access_changes),
        ),
        Limit::MaxChanges => (users, remedy("--max-changes", flags.max_changes)),
        Limit::MaxFailures => {
            let failing = count(found, noun);
            return format!("{failing} would fail, and --max-failures is {allowed}");
        }
    };
    format!(
        "the file would change {excess}, and the limit is {allowed}. If that is intended, {remedy}"
    )
}
