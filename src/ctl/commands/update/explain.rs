//! The endpoint's errors in the terms of the file.

use std::collections::BTreeSet;

use crate::{
    ctl::{
        client::{AnswerError, Failure},
        files::{DUPLICATE_USER, FileRecord, Reason, RecordFile},
        terminal::count,
    },
    rules::{ErrorCode, Hold, JsonType, Limit, RecordError, RoleList},
    text::quote,
};

/// With places in the file where the endpoint speaks of places in one request.
pub fn reasons(file: &RecordFile, record: &FileRecord, failure: &Failure) -> Vec<Reason> {
    let mut reasons = Vec::new();
    for error in &failure.errors {
        let holder = error
            .holder
            .as_deref()
            .and_then(|key| file.records.get(file.position_of(key)?));
        let message = match (error.code(), &record.rivals, holder) {
            // The file's own check has said so.
            (Some(ErrorCode::DuplicateUser), ..) => continue,
            (Some(ErrorCode::EmailContested), Some(rivals), _) => {
                RecordError::EmailContested(rivals.clone()).full_message()
            }
            (.., Some(holder)) => format!(
                "email is in use by {}, and {} {} does not free it.",
                quote(&holder.name),
                file.form.noun(),
                holder.number
            ),
            _ => error.message.clone(),
        };
        reasons.push(Reason {
            message,
            found: wrong_value(record, error),
            kind: error.code().and_then(kind),
        });
    }
    reasons
}

fn wrong_value(record: &FileRecord, error: &AnswerError) -> Option<String> {
    use ErrorCode::{BadFormat, NotInCatalog, TooLong};

    let path = error.field.as_deref()?;
    if !matches!(error.code()?, BadFormat | NotInCatalog | TooLong) {
        return None;
    }
    let value = record.value(path)?;
    let lists = [RoleList::All, RoleList::Add, RoleList::Remove];
    let text = match lists.into_iter().find(|list| list.path() == path) {
        // A role's own error quotes it, unless it is the type that is wrong.
        Some(list) if !error.message.contains('"') => record.roles(list)?.join("; "),
        None if value.kind() == JsonType::Text => value.text_or_source().into_owned(),
        _ => return None,
    };
    Some(format!("{path} is {}.", quote(&text)))
}

/// For the errors whose messages name another user, a row or a time.
fn kind(code: ErrorCode) -> Option<&'static str> {
    match code {
        ErrorCode::EmailContested => Some("email is requested more than once."),
        ErrorCode::EmailTaken => Some("email is in use by another user."),
        ErrorCode::Stale => Some("The user has changed, so expect is out of date."),
        ErrorCode::WrongUser => Some("The id is another user's."),
        _ => None,
    }
}

/// What may help with a whole column of a spreadsheet, or with many of its rows.
pub fn sheet_hints(failure: &Failure) -> impl Iterator<Item = String> {
    failure
        .errors
        .iter()
        .filter_map(|error| match (error.code()?, error.field.as_deref()?) {
            (ErrorCode::NotInCatalog, "roles" | "addRoles" | "removeRoles") => {
                Some("Write each role as Type:Role, with a semicolon (;) between roles.".to_owned())
            }
            (ErrorCode::NotInCatalog, field) => Some(format!(
                "If the file has its own words for {field}, translate each with --value \
                 '{field}:TEXT=CODE'."
            )),
            _ => None,
        })
}

/// What may help with these failing records.
pub fn file_hints<'a>(
    file: &RecordFile,
    failing: impl Iterator<Item = &'a FileRecord>,
) -> BTreeSet<String> {
    let mut undone_runs = BTreeSet::new();
    let mut has_duplicates = false;
    for record in failing {
        undone_runs.extend(record.undone_run());
        let mut kinds = record.errors.iter().map(|reason| reason.kind);
        has_duplicates |= kinds.any(|kind| kind == Some(DUPLICATE_USER));
    }
    let mut hints: BTreeSet<String> = undone_runs.iter().map(|id| undo_hint(id)).collect();
    if !has_duplicates {
        return hints;
    }
    if file.form.is_sheet() {
        hints.insert(
            "A user's rows count as one only if they say the same in every column that is read, \
             apart from the roles to add and to remove. A blank differs from a value."
                .to_owned(),
        );
    } else if !undone_runs.is_empty() {
        hints.insert(
            "A user with two records was changed by someone else in the middle of the run. The \
             first has the values from before the run. To restore those, send it alone, without \
             its expect."
                .to_owned(),
        );
    }
    hints
}

fn undo_hint(run_id: &str) -> String {
    format!(
        "A user whose record fails keeps what the run gave. usersctl undo --request {run_id} can \
         still take the access back."
    )
}

/// `noun` is what the file's records are called.
pub fn hold(hold: Hold, noun: &str) -> String {
    let allowed = hold.allowed;
    let found = usize::try_from(hold.found).unwrap_or(usize::MAX);
    let users = count(found, "user");
    let (excess, flag) = match hold.limit {
        Limit::MaxAccessChanges => (format!("the access of {users}"), "--max-access-changes"),
        Limit::MaxChanges => (users, "--max-changes"),
        Limit::MaxFailures => {
            let failing = count(found, noun);
            return format!("{failing} would fail, and --max-failures is {allowed}");
        }
    };
    format!(
        "the file would change {excess}, and the limit is {allowed}. If that is intended, add \
         {flag} {found}"
    )
}
