//! Which sheet of a workbook to read, and what to say of the others.

use std::collections::HashSet;

use anyhow::{Result, bail};

use super::{
    header::{Headers, Likeness, ROWS_SEARCHED},
    options::SheetOptions,
    rows::Grid,
    xlsx::Workbook,
};
use crate::{
    ctl::{
        files::{FileRecord, Lookup, Remarks},
        terminal::{list_quoted, quote_for_shell},
    },
    text::quote,
};

/// Over all the sheets that are not read.
const MOST_NAMES_ASKED: usize = 5000;

/// Reads the sheet that is wanted, or else the one with users.
pub async fn read_one(
    workbook: &mut Workbook<'_>,
    wanted: Option<&str>,
    options: &SheetOptions,
    lookup: &impl Lookup,
    remarks: &mut Remarks,
) -> Result<Grid> {
    let chosen = match wanted {
        Some(wanted) => workbook.sheet_named(wanted)?,
        None => match candidates(workbook, options, lookup).await?.as_slice() {
            [only] => only.clone(),
            several => bail!(
                "the sheets {} each have users; choose one with --sheet",
                list_quoted(several)
            ),
        },
    };
    let others = note_unread(workbook, std::slice::from_ref(&chosen), remarks)?;
    // Whoever names a sheet knows what the others hold.
    if wanted.is_none() {
        for other in &others {
            let start = workbook.peek(other, ROWS_SEARCHED)?;
            let most = MOST_NAMES_ASKED / others.len();
            if let Some(user) = first_user(&start, most, lookup).await? {
                remarks.warnings.push(format!(
                    "The sheet {} was not read, but names the user {} in row {}. If that is right, \
                     add --sheet {}.",
                    quote(other),
                    quote(&user.name),
                    user.number,
                    quote_for_shell(&chosen)
                ));
            }
        }
    }
    workbook.read(&chosen)
}

/// The visible sheets with users under a header. If there are none, those with a header. At least
/// one.
pub async fn candidates(
    workbook: &mut Workbook<'_>,
    options: &SheetOptions,
    lookup: &impl Lookup,
) -> Result<Vec<String>> {
    let with_cells = workbook.visible_sheets_with_cells()?;
    match with_cells.len() {
        0 => bail!("it is empty"),
        1 => return Ok(with_cells),
        _ => {}
    }
    let headers = Headers { options, lookup };
    let mut with_header = Vec::new();
    for name in &with_cells {
        let rows = workbook.peek(name, ROWS_SEARCHED)?.rows;
        if let Some(position) = headers.find(&rows).await?
            && let Some(header) = rows.get(position)
            && Likeness::of(header, options).has_user_name
        {
            with_header.push((name.clone(), rows, position));
        }
    }
    let mut with_users = Vec::new();
    if with_header.len() > 1 {
        for (name, rows, position) in &with_header {
            if headers.count_users_under(rows, *position).await? > 0 {
                with_users.push(name.clone());
            }
        }
    }
    if with_header.is_empty() {
        bail!(
            "none of the sheets {} has a userName column; use --sheet and --map",
            list_quoted(&with_cells)
        );
    }
    if with_users.is_empty() {
        return Ok(with_header.into_iter().map(|(name, ..)| name).collect());
    }
    Ok(with_users)
}

/// Mentions the visible sheets that have cells and are not among those read, and returns them.
pub fn note_unread(
    workbook: &mut Workbook<'_>,
    read: &[String],
    remarks: &mut Remarks,
) -> Result<Vec<String>> {
    let mut others = workbook.visible_sheets_with_cells()?;
    others.retain(|name| !read.contains(name));
    if !others.is_empty() {
        remarks.notes.push(format!(
            "Of the sheets, only {} was read, and not {}.",
            list_quoted(read),
            list_quoted(&others)
        ));
    }
    Ok(others)
}

/// Among the first `most` different texts, in any column.
async fn first_user(grid: &Grid, most: usize, lookup: &impl Lookup) -> Result<Option<FileRecord>> {
    let mut seen = HashSet::new();
    let cells = grid
        .rows
        .iter()
        .flat_map(|row| row.keys().map(|key| (row.number, key)));
    let records: Vec<FileRecord> = cells
        .filter(|(_, key)| seen.insert(key.clone()))
        .take(most)
        .map(|(number, key)| FileRecord::with_only_name(number, &key))
        .collect();
    let are_users = lookup.are_users(&records).await?;
    let mut answers = records.into_iter().zip(are_users);
    Ok(answers.find_map(|(record, is_user)| is_user.then_some(record)))
}
