//! Pieces of messages.

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    fmt::{self, Display},
};

use crate::text::quote;

const ITEMS_LISTED: usize = 20;
const EXAMPLES_LISTED: usize = 5;

/// Such as "1 user" or "2 users".
pub fn count(number: usize, noun: &str) -> String {
    if number == 1 {
        format!("1 {noun}")
    } else {
        format!("{number} {noun}s")
    }
}

/// Such as "row 3" or "rows 1, 2, 3".
pub fn numbered(noun: &str, numbers: &[usize]) -> String {
    let plural = if numbers.len() == 1 { "" } else { "s" };
    format!("{noun}{plural} {}", list_some(numbers))
}

/// The first items with commas between them, and how many more there are.
pub fn list_some(items: impl IntoIterator<Item = impl Display>) -> String {
    list_first(items, ITEMS_LISTED)
}

/// Like [`list_some`], for users' text, which is put in quotes.
pub fn list_quoted(texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    list_some(texts.into_iter().map(|text| quote(text.as_ref())))
}

/// Like [`list_some`] but shorter, for items that are only examples.
pub fn list_few(items: impl IntoIterator<Item = impl Display>) -> String {
    list_first(items, EXAMPLES_LISTED)
}

/// Like [`list_few`], but with the last few items too.
pub fn list_ends(items: &[impl Display]) -> String {
    let left_out = items.len().saturating_sub(2 * EXAMPLES_LISTED);
    let mut listed = Vec::from_iter(items.iter().map(ToString::to_string));
    if left_out > 0 {
        let middle = EXAMPLES_LISTED..EXAMPLES_LISTED + left_out;
        listed.splice(middle, [format!("{left_out} more")]);
    }
    listed.join(", ")
}

fn list_first(items: impl IntoIterator<Item = impl Display>, most: usize) -> String {
    let mut items = items.into_iter();
    let first = items.by_ref().take(most);
    let listed: Vec<String> = first.map(|item| item.to_string()).collect();
    match items.count() {
        0 => listed.join(", "),
        more => format!("{} and {more} more", listed.join(", ")),
    }
}

/// A cell's text, and the number of rows that have it.
pub struct RowsWithText {
    pub text: String,
    rows: usize,
}

/// Each different text of a column, the commonest first.
pub fn count_rows_by_text(cells: impl Iterator<Item = String>) -> Vec<RowsWithText> {
    let mut rows_by_text = BTreeMap::new();
    for text in cells {
        *rows_by_text.entry(text).or_default() += 1;
    }
    let counted = rows_by_text
        .into_iter()
        .map(|(text, rows)| RowsWithText { text, rows });
    let mut counted = Vec::from_iter(counted);
    counted.sort_by_key(|counted| Reverse(counted.rows));
    counted
}

impl Display for RowsWithText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = count(self.rows, "row");
        match self.text.as_str() {
            "" => write!(f, "a blank in {rows}"),
            text => write!(f, "{} in {rows}", quote(text)),
        }
    }
}
