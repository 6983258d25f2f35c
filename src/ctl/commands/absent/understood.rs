//! The note that says how a list was read, so that a wrong flag shows at once.

use super::lock_column::{LockColumn, Meaning};
use crate::{
    ctl::{
        files::sheet::{Row, Sheet, lock_flags},
        terminal::{count_rows_by_text, list_few},
    },
    text::{clean, quote},
};

/// How many of the users' rows each word marked as left, and as current.
pub fn by_column(column: &LockColumn<'_>, rows: &[&Row], meanings: &[Meaning]) -> String {
    let words = |is_wanted: fn(&Meaning) -> bool| {
        let marked = rows.iter().zip(meanings);
        let wanted = marked.filter(|(_, meaning)| is_wanted(meaning));
        let counted = count_rows_by_text(wanted.map(|(row, _)| clean(row.cell(column.position))));
        (!counted.is_empty()).then(|| list_few(counted))
    };
    let nobody = || "nobody".to_owned();
    let mut note = format!(
        "The column {} says who has left. Left: {}. Current: {}.",
        quote(column.header()),
        words(|meaning| *meaning == Meaning::Left).unwrap_or_else(nobody),
        words(|meaning| *meaning == Meaning::Current).unwrap_or_else(nobody),
    );
    if let Some(in_doubt) = words(|meaning| matches!(meaning, Meaning::InDoubt(_))) {
        note += &format!(" In doubt: {in_doubt}.");
    }
    note
}

/// The note for a list in which no column is read as the lock.
pub fn without_column(sheet: Option<&Sheet>) -> String {
    let mut note = "Everyone listed counts as current.".to_owned();
    let unread: Vec<String> = sheet
        .into_iter()
        .flat_map(Sheet::unread_headers)
        .map(quote)
        .collect();
    if !unread.is_empty() {
        note += &format!(
            " These columns were not read: {}. If one says who has left, add {}.",
            unread.join(", "),
            lock_flags("HEADER")
        );
    }
    note
}
