//! From the files to rosters, and to the names on the sheets that were not read.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Result, bail};

use super::{Absent, accounts::Accounts, roster::Roster};
use crate::{
    ctl::{
        files::{
            RecordFile, Remarks,
            input::{Content, Document, read_bytes},
            sheet::{
                Columns, EXPECTED_ID, Grid, LOCK, Sheet, SheetOptions, Workbook, choice::Sheets,
                lock_flags, simplify,
            },
        },
        terminal::{list_quoted, quote_for_shell},
    },
    text::{equal_ignoring_case, quote},
};

/// Everything that was read from the files of one `absent`.
#[derive(Default)]
pub struct Lists<'a> {
    pub rosters: Vec<Roster<'a>>,
    /// Where a sheet that was not read names an unlocked user, by key.
    pub named_elsewhere: BTreeMap<String, String>,
    /// The names of the sheets that were read, in all the workbooks.
    pub sheets_read: Vec<String>,
}

impl<'a> Lists<'a> {
    pub async fn add(&mut self, path: &'a Path, flags: &Absent, accounts: &Accounts) -> Result<()> {
        let bytes = read_bytes(path)?;
        let mut remarks = Remarks::default();
        let label = path.display().to_string();
        let file = match flags.options.open(&bytes, &mut remarks)? {
            Content::Json(text) => RecordFile::new(Document::Json(text), remarks)?,
            Content::Delimited(grid) => read_grid(grid, remarks, flags, accounts).await?,
            Content::Workbook(mut workbook) => {
                return self
                    .add_workbook(path, &mut workbook, flags, accounts)
                    .await;
            }
        };
        self.rosters.push(Roster::new(path, label, file, accounts));
        Ok(())
    }

    async fn add_workbook(
        &mut self,
        path: &'a Path,
        workbook: &mut Workbook<'_>,
        flags: &Absent,
        accounts: &Accounts,
    ) -> Result<()> {
        let sheets = Sheets::peek(workbook, !flags.sheet.is_empty())?;
        let chosen = choose_sheets(workbook, &sheets, flags, accounts).await?;
        let mut remarks = Remarks::default();
        let others = sheets.note_unread(&chosen, &mut remarks);
        // With --sheet, the person has chosen, so the other sheets are not searched for users.
        for (other, _) in others.iter().filter(|_| flags.sheet.is_empty()) {
            for row in workbook.peek(other, usize::MAX)?.rows {
                for key in row.keys().filter(|key| accounts.is_unlocked(key)) {
                    let sheet = quote(other);
                    let file = path.display();
                    let place = format!("row {} of the sheet {sheet} in {file}", row.number);
                    self.named_elsewhere.entry(key).or_insert(place);
                }
            }
        }
        for name in &chosen {
            let mut label = path.display().to_string();
            let grid = workbook.read(name)?;
            let mut file = read_grid(grid, std::mem::take(&mut remarks), flags, accounts).await;
            if chosen.len() > 1 {
                label += &format!(", sheet {}", quote(name));
                file = file.map_err(|error| error.context(format!("the sheet {}", quote(name))));
            }
            let file = file?;
            self.rosters.push(Roster::new(path, label, file, accounts));
        }
        self.sheets_read.extend(chosen);
        Ok(())
    }

    /// The warnings for flags that name a column which no list has. It may have been renamed.
    pub fn missing_columns(&self, options: &SheetOptions) -> Vec<String> {
        let sheets = || {
            self.rosters
                .iter()
                .filter_map(|roster| roster.file.form.sheet())
        };
        let is_missing = |name: &str| {
            let mut headers = sheets().flat_map(|sheet| sheet.header.cells());
            !headers.any(|header| simplify(header) == name)
        };
        let mut warnings = Vec::new();
        for field in [LOCK, EXPECTED_ID] {
            let has_field =
                |sheet: &Sheet| sheet.reader.columns.read().any(|(_, read)| read == field);
            // With several lists, the flags may allow for a header that none of them has today.
            let may_have_it =
                |sheet: &Sheet| !has_field(sheet) && sheet.unread_headers().count() > 0;
            if sheets().any(has_field) && !sheets().any(may_have_it) {
                continue;
            }
            for name in options
                .mapped_to(field)
                .filter(|name| is_missing(&name.simple))
            {
                warnings.push(format!(
                    "--map names {}, but no column is {} by that name. If it has been renamed, \
                     correct the flag.",
                    quote(&name.typed),
                    field.path
                ));
            }
        }
        let has_lock = |sheet: &Sheet| sheet.reader.columns.lock.is_some();
        let expects_lock = options.locking_words().next().is_some();
        if expects_lock && warnings.is_empty() && !sheets().any(has_lock) {
            warnings.push(format!(
                "--value names lockedOut, but no column is lockedOut. Say which one it is, as in {}.",
                lock_flags("HEADER")
            ));
        }
        warnings
    }

    /// Fails if no workbook has a sheet that `--sheet` names. A slip in one of several names would
    /// otherwise lock that sheet's people.
    pub fn expect_sheets(&self, wanted: &[String]) -> Result<()> {
        let is_read = |name: &&String| {
            let mut read = self.sheets_read.iter();
            read.any(|sheet| equal_ignoring_case(sheet, name))
        };
        match wanted.iter().find(|name| !is_read(name)) {
            Some(missing) if !self.sheets_read.is_empty() => bail!(
                "no records were made, since no workbook has the sheet {}",
                quote(missing)
            ),
            _ => Ok(()),
        }
    }
}

/// The sheets to read from one workbook. It must have one of the sheets that `--sheet` names, but
/// need not have them all.
async fn choose_sheets(
    workbook: &Workbook<'_>,
    sheets: &Sheets,
    flags: &Absent,
    accounts: &Accounts,
) -> Result<Vec<String>> {
    let Some(first) = flags.sheet.first() else {
        let found = sheets.candidates(&flags.options.sheet, accounts).await?;
        if found.len() > 1 {
            let flag = |name: &String| format!("--sheet {}", quote_for_shell(name));
            bail!(
                "the sheets {} each have users. Repeat --sheet for each one that lists current \
                 people, as in {}",
                list_quoted(&found),
                found.iter().map(flag).collect::<Vec<_>>().join(" ")
            );
        }
        return Ok(found);
    };
    let named = flags.sheet.iter().map(|name| workbook.sheet_named(name));
    let found: Vec<String> = named.flatten().collect();
    if found.is_empty() {
        return Ok(vec![workbook.sheet_named(first)?]);
    }
    Ok(found)
}

async fn read_grid(
    grid: Grid,
    mut remarks: Remarks,
    flags: &Absent,
    accounts: &Accounts,
) -> Result<RecordFile> {
    let options = &flags.options.sheet;
    let sheet = Sheet::read(grid, options, Columns::of_roster, accounts, &mut remarks).await?;
    RecordFile::new(Document::Sheet(sheet.into()), remarks)
}
