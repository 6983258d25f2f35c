//! The note that says how a list was read, so that a wrong flag shows at once.

use super::reading::Meaning;
use crate::{
    ctl::terminal::{count_rows_by_text, list_ends, quote_for_shell},
    text::{clean, quote},
};

pub const ALL_CURRENT: &str = "Everyone listed counts as current.";

/// How many of the users' rows each word marked as left, and as current.
pub fn by_column(header: &str, cells: &[(&str, Meaning)]) -> String {
    let words = |is_wanted: fn(&Meaning) -> bool| {
        let wanted = cells.iter().filter(|(_, meaning)| is_wanted(meaning));
        let counted = count_rows_by_text(wanted.map(|(cell, _)| clean(cell)));
        (!counted.is_empty()).then(|| list_ends(&counted))
    };
    let nobody = || "nobody".to_owned();
    let mut note = format!(
        "The column {} says who has left. Left: {}. Current: {}.",
        quote(header),
        words(|meaning| *meaning == Meaning::Left).unwrap_or_else(nobody),
        words(|meaning| *meaning == Meaning::Current).unwrap_or_else(nobody),
    );
    if let Some(in_doubt) = words(|meaning| matches!(meaning, Meaning::InDoubt(_))) {
        note += &format!(" In doubt: {in_doubt}.");
    }
    note
}

/// The flags that say what a word under this header means, to be pasted.
pub fn word_flags(header: &str, text: &str, conjunction: &str) -> String {
    let word = quote_for_shell(&format!("{header}={text}"));
    format!("--left {word} {conjunction} --current {word}")
}
