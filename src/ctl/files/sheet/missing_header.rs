//! Why a sheet has no `userName` column, in the cases where `--map` alone would be the wrong advice.

use anyhow::Result;

use super::{
    delimited::DELIMITERS,
    fields::USER_NAME,
    header::{Likeness, NAMES_ASKED},
    options::{SheetOptions, map_flag},
    rows::Row,
    user_names::{first_named_user, users_among},
};
use crate::{
    ctl::files::{FileRecord, Lookup},
    text::quote,
};

/// The cause, if the rows show one. Otherwise the header only has another word for `userName`.
/// `likeliest` is the position of the row that looks most like a header.
pub async fn cause(
    rows: &[Row],
    likeliest: usize,
    options: &SheetOptions,
    lookup: &impl Lookup,
) -> Result<Option<String>> {
    // With --map, a user's row would become the header, and `absent` would miss that user.
    let mut user = user_over_users(rows.get(likeliest..).unwrap_or_default(), lookup).await?;
    // A row that names a field may be a header, even if a user is called Admin, as a column is.
    let first_row = rows.get(..1).unwrap_or_default();
    let names_field = |row| Likeness::of(row, options).fields > 0;
    if user.is_none() && !first_row.iter().any(names_field) {
        user = first_named_user(first_row, NAMES_ASKED, lookup).await?;
    }
    if let Some(user) = user {
        return Ok(Some(format!(
            "it seems to have no header: row {} names the user {}. Add a header row at the top, \
             with userName over the users' names. If that row is only a title, give the header's \
             row with --header-row. If it is the header, name the column that has the users' \
             names with {}",
            user.number,
            quote(&user.name),
            map_flag("HEADER", USER_NAME)
        )));
    }
    Ok(first_unsplit_line(rows).map(|row| {
        format!(
            "each line is one cell, such as {} in row {}. That happens when whole lines stand in \
             quotes, or in one column of a spreadsheet. Export the file again without those \
             quotes, or split the column in Excel with Data > Text to Columns",
            quote(row.cell(0)),
            row.number
        )
    }))
}

/// The user whose row the first one is: the column with their name has other users under it.
async fn user_over_users(rows: &[Row], lookup: &impl Lookup) -> Result<Option<FileRecord>> {
    let Some((first, below @ [_, ..])) = rows.split_first() else {
        return Ok(None);
    };
    let names = first.keys().map(|key| (first.number, key));
    for user in users_among(names, NAMES_ASKED, lookup).await? {
        let has_name = |position: &usize| first.keys_at(*position).any(|key| key == user.name);
        let columns: Vec<usize> = (0..first.len()).filter(has_name).collect();
        let under = below.iter().flat_map(|row| {
            let keys = columns.iter().flat_map(|position| row.keys_at(*position));
            keys.map(|key| (row.number, key))
        });
        let others = under.filter(|(_, key)| *key != user.name);
        if !users_among(others, NAMES_ASKED, lookup).await?.is_empty() {
            return Ok(Some(user));
        }
    }
    Ok(None)
}

/// The first row whose only cell holds a delimiter, if most rows are like that.
fn first_unsplit_line(rows: &[Row]) -> Option<&Row> {
    let is_unsplit =
        |row: &&Row| row.len() == 1 && row.cell(0).bytes().any(|byte| DELIMITERS.contains(&byte));
    let are_most_unsplit = rows.iter().filter(is_unsplit).count() * 2 > rows.len();
    rows.iter().find(is_unsplit).filter(|_| are_most_unsplit)
}
