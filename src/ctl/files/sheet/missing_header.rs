//! Why a sheet has no `userName` column, in the cases where `--map` alone would be the wrong advice.

use anyhow::Result;

use super::{
    delimited::DELIMITERS, header::Likeness, options::SheetOptions, rows::Row,
    user_names::first_named_user,
};
use crate::{ctl::files::Lookup, text::quote};

/// The most cells of the first row that are looked up as names.
const MOST_NAMES_ASKED: usize = 200;

/// The cause, if the rows show one. Otherwise the header only has another word for `userName`.
pub async fn cause(
    rows: &[Row],
    options: &SheetOptions,
    lookup: &impl Lookup,
) -> Result<Option<String>> {
    // With --map, a user's row would become the header, and `absent` would miss that user. A row
    // that names a field is a header, even if a user is called Admin or Office, as a column is.
    let first_row = rows.get(..1).unwrap_or_default();
    let names_field = |row| Likeness::of(row, options).fields > 0;
    if !first_row.iter().any(names_field)
        && let Some(user) = first_named_user(first_row, MOST_NAMES_ASKED, lookup).await?
    {
        return Ok(Some(format!(
            "it seems to have no header: row {} names the user {}. Add a header row at the top, \
             with userName over the users' names. If that row is only a title, give the header's \
             row with --header-row. If it is the header, name the column that has the users' \
             names with --map 'HEADER=userName'",
            user.number,
            quote(&user.name)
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

/// The first row whose only cell holds a delimiter, if most rows are like that.
fn first_unsplit_line(rows: &[Row]) -> Option<&Row> {
    let is_unsplit =
        |row: &&Row| row.len() == 1 && row.cell(0).bytes().any(|byte| DELIMITERS.contains(&byte));
    let are_most_unsplit = rows.iter().filter(is_unsplit).count() * 2 > rows.len();
    rows.iter().find(is_unsplit).filter(|_| are_most_unsplit)
}
