//! From the files to rosters, and to the names on the sheets that were not read.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Result, bail};

use super::{
    Absent, accounts::Accounts, declared, guessed, lists::Lists, namesakes::ListedIds,
    roster::Roster,
};
use crate::{
    ctl::{
        files::{
            RecordFile, Remarks,
            input::{Content, Document, read_bytes},
            sheet::{Columns, Grid, Sheet, SheetOptions, Workbook, choice::Sheets},
        },
        terminal::{list_quoted, quote_for_shell},
    },
    text::{equal_ignoring_case, quote},
};

/// Reads the files. What a list says can depend on the others, so that is worked out last.
pub struct Reader<'a, 'b> {
    flags: &'a Absent,
    options: SheetOptions,
    accounts: &'b Accounts,
    /// Each list, after its path and label.
    files: Vec<(&'a Path, String, RecordFile)>,
    named_elsewhere: BTreeMap<String, String>,
    /// The names of the sheets that were read, in all the workbooks.
    sheets_read: Vec<String>,
}

impl<'a, 'b> Reader<'a, 'b> {
    pub fn new(flags: &'a Absent, accounts: &'b Accounts) -> Self {
        let mut options = flags.options.sheet.clone();
        options.declared = flags.words.headers();
        Self {
            flags,
            options,
            accounts,
            files: Vec::new(),
            named_elsewhere: BTreeMap::new(),
            sheets_read: Vec::new(),
        }
    }

    pub async fn add(&mut self, path: &'a Path) -> Result<()> {
        let bytes = read_bytes(path)?;
        let mut remarks = Remarks::default();
        let file = match self.flags.options.open(&bytes, &mut remarks)? {
            Content::Json(text) => RecordFile::new(Document::Json(text), remarks)?,
            Content::Delimited(grid) => self.read_grid(grid, remarks).await?,
            Content::Workbook(mut workbook) => return self.add_workbook(path, &mut workbook).await,
        };
        self.files.push((path, path.display().to_string(), file));
        Ok(())
    }

    pub fn finish(self) -> Result<Lists<'a>> {
        self.expect_sheets()?;
        let ids = ListedIds::of(self.files.iter().map(|(.., file)| file));
        let roster = |(path, label, file)| Roster {
            path,
            label,
            reading: if self.flags.words.are_given() {
                declared::read(&file, &self.flags.words, self.accounts, &ids)
            } else {
                guessed::read(&file, self.accounts, &ids)
            },
            file,
        };
        Ok(Lists {
            rosters: self.files.into_iter().map(roster).collect(),
            named_elsewhere: self.named_elsewhere,
        })
    }

    async fn read_grid(&self, grid: Grid, mut remarks: Remarks) -> Result<RecordFile> {
        let Self {
            options, accounts, ..
        } = self;
        let sheet = Sheet::read(grid, options, Columns::of_roster, *accounts, &mut remarks).await?;
        RecordFile::new(Document::Sheet(sheet.into()), remarks)
    }

    async fn add_workbook(&mut self, path: &'a Path, workbook: &mut Workbook<'_>) -> Result<()> {
        let Self {
            flags, accounts, ..
        } = *self;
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
            let mut file = self.read_grid(grid, std::mem::take(&mut remarks)).await;
            if chosen.len() > 1 {
                label += &format!(", sheet {}", quote(name));
                file = file.map_err(|error| error.context(format!("the sheet {}", quote(name))));
            }
            self.files.push((path, label, file?));
        }
        self.sheets_read.extend(chosen);
        Ok(())
    }

    /// Fails if no workbook has a sheet that `--sheet` names. A slip in one of several names would
    /// otherwise lock that sheet's people.
    fn expect_sheets(&self) -> Result<()> {
        let is_read = |name: &&String| {
            let mut read = self.sheets_read.iter();
            read.any(|sheet| equal_ignoring_case(sheet, name))
        };
        match self.flags.sheet.iter().find(|name| !is_read(name)) {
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
