//! Tells an export that was appended to an earlier one from a report with a header on each page.

use std::collections::HashMap;

use crate::ctl::files::RecordFile;

/// The warning for a repeated header after which most people have been listed before. The old rows
/// would keep everyone who has left since.
pub fn warning(file: &RecordFile) -> Option<String> {
    let headers = &file.form.sheet()?.repeated_headers;
    if headers.is_empty() {
        return None;
    }
    let mut first_and_last_rows = HashMap::new();
    for record in &file.records {
        if let Some(key) = &record.key {
            let rows = first_and_last_rows.entry(key).or_insert((record.number, 0));
            rows.1 = record.number;
        }
    }
    let (mut firsts, mut lasts): (Vec<usize>, Vec<usize>) =
        first_and_last_rows.into_values().unzip();
    firsts.sort_unstable();
    lasts.sort_unstable();

    let starts_again = |header: &&usize| {
        let before = firsts.partition_point(|first| first < header);
        let only_before = lasts.partition_point(|last| last < header);
        let again = before - only_before;
        let after = lasts.len() - only_before;
        // A last page can hold just the second job of one person.
        again * 2 > after && (again > 1 || before == 1)
    };
    let header = headers.iter().find(starts_again)?;
    Some(format!(
        "Most people after the header in row {header} were listed before it. If an export was \
         added to an earlier one, the old rows keep those who have left since. Save only the \
         newest."
    ))
}
