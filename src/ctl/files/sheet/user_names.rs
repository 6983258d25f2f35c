//! Whether rows name users. A number's format can make its cell show more than the `userName`.

use std::{collections::HashSet, slice};

use anyhow::Result;

use super::{row_reader::RowReader, rows::Row};
use crate::ctl::files::{FileRecord, Lookup};

pub async fn are_users(
    reader: &RowReader,
    rows: &[Row],
    lookup: &impl Lookup,
) -> Result<Vec<bool>> {
    let mut rows = rows.to_vec();
    take_digits_that_name_users(reader, &mut rows, lookup).await?;
    let records: Vec<FileRecord> = rows.iter().map(|row| reader.record(row)).collect();
    lookup.are_users(&records).await
}

pub async fn is_user(reader: &RowReader, row: &Row, lookup: &impl Lookup) -> Result<bool> {
    let answers = are_users(reader, slice::from_ref(row), lookup).await?;
    Ok(answers.contains(&true))
}

/// The first user whom a cell names, in any column. Only the first `most` different texts are
/// looked up.
pub async fn first_named_user(
    rows: &[Row],
    most: usize,
    lookup: &impl Lookup,
) -> Result<Option<FileRecord>> {
    let cells = rows
        .iter()
        .flat_map(|row| row.keys().map(|key| (row.number, key)));
    Ok(users_among(cells, most, lookup).await?.into_iter().next())
}

/// Those of the first `most` different keys that are users'. Each key comes after its row's number.
pub async fn users_among(
    cells: impl Iterator<Item = (usize, String)>,
    most: usize,
    lookup: &impl Lookup,
) -> Result<Vec<FileRecord>> {
    let mut seen = HashSet::new();
    let mut records: Vec<FileRecord> = cells
        .filter(|(_, key)| seen.insert(key.clone()))
        .take(most)
        .map(|(number, key)| FileRecord::with_only_name(number, &key))
        .collect();
    let mut are_users = lookup.are_users(&records).await?.into_iter();
    records.retain(|_| are_users.next() == Some(true));
    Ok(records)
}

/// Replaces a formatted `userName` such as `001042` with its digits, if no user has the formatted
/// name but one has the digits.
pub async fn take_digits_that_name_users(
    reader: &RowReader,
    rows: &mut [Row],
    lookup: &impl Lookup,
) -> Result<()> {
    let position = reader.columns.user_name_position();
    let mut formatted: Vec<&mut Row> = rows
        .iter_mut()
        .filter(|row| row.digits(position).is_some())
        .collect();
    let as_shown: Vec<FileRecord> = formatted.iter().map(|row| reader.record(row)).collect();
    let mut are_users = lookup.are_users(&as_shown).await?.into_iter();
    formatted.retain(|_| are_users.next() == Some(false));

    let as_digits: Vec<FileRecord> = formatted
        .iter()
        .map(|row| reader.record(&row.with_digits(position)))
        .collect();
    let are_users = lookup.are_users(&as_digits).await?;
    for (row, is_user) in formatted.into_iter().zip(are_users) {
        if is_user {
            *row = row.with_digits(position);
        }
    }
    Ok(())
}
