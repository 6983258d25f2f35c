//! The failed rows in the input's own form, with the reason in `error`.

use std::{collections::BTreeMap, fs, io::ErrorKind, path::Path};

use anyhow::{Context, Result, ensure};
use serde_json::{json, value::RawValue};

use super::{
    preview::{Change, Preview},
    write::Progress,
};
use crate::{
    ctl::files::{
        CsvWriter, Form, Output, RecordFile,
        path::{is_replaceable, resolve},
        record::{
            ERROR,
            json::{replace_member, without_members},
        },
        sheet::{Sheet, cell, is_secret},
    },
    rules::paths,
    text::printable_json,
};

/// The file that `--failures` names. Without that flag, its methods do nothing.
pub struct FailuresFile<'a>(Option<&'a Path>);

struct FailedRow<'a> {
    error: String,
    /// The previewed change, if the row failed only afterwards. The file then gets that id and
    /// version. Without them, sending it would overwrite the very change that stopped the row.
    previewed: Option<&'a Change>,
}

impl<'a> FailuresFile<'a> {
    pub fn new(path: Option<&'a Path>) -> Result<Self> {
        let extension = path.and_then(Path::extension);
        ensure!(
            !extension.is_some_and(|extension| extension.eq_ignore_ascii_case("xlsx")),
            "--failures writes a spreadsheet's rows as CSV; give it a name that ends in .csv"
        );
        Ok(Self(path))
    }

    /// Fails if the file has the same bytes as the input. That is the only way to tell that
    /// standard input came from it, perhaps through a pipe.
    pub fn refuse_if_it_holds(&self, input: &[u8]) -> Result<()> {
        let Some(path) = self.replaceable() else {
            return Ok(());
        };
        let has_same_length = path
            .metadata()
            .is_ok_and(|metadata| metadata.len() == input.len() as u64);
        let is_input = has_same_length && fs::read(path).is_ok_and(|bytes| bytes == input);
        ensure!(
            !is_input,
            "--failures would overwrite the input; give it another name"
        );
        Ok(())
    }

    /// Removes an earlier run's file, so that it is never taken for this run's, however this one
    /// ends.
    pub fn remove_earlier(&self) -> Result<()> {
        let Some(path) = self.replaceable() else {
            return Ok(());
        };
        match resolve(path).and_then(fs::remove_file) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error).with_context(|| {
                format!("cannot replace {}; is it open in Excel?", path.display())
            }),
            _ => Ok(()),
        }
    }

    fn replaceable(&self) -> Option<&Path> {
        self.0.filter(|path| is_replaceable(path))
    }

    /// Writes the file, even if no row failed.
    pub fn write(&self, file: &RecordFile, preview: &Preview, progress: &Progress) -> Result<()> {
        let Some(path) = self.0 else { return Ok(()) };
        let mut rows = BTreeMap::new();
        for (position, reasons) in &preview.failures {
            if let Some(record) = file.records.get(*position) {
                // The messages alone will do, since the saved row shows the wrong value.
                let error =
                    record.why_it_fails(reasons.iter().map(|reason| reason.message.clone()));
                rows.insert(
                    *position,
                    FailedRow {
                        error,
                        previewed: None,
                    },
                );
            }
        }
        for (position, problem) in progress.problems() {
            let error = problem.messages.join(" ");
            let previewed = preview.changes.get(&position);
            rows.insert(position, FailedRow { error, previewed });
        }

        let mut output = Output::file(path)?;
        match &file.form {
            Form::Sheet(sheet) => write_csv(file, sheet, &rows, &mut output)?,
            Form::Json => output.records(&json_records(file, &rows)?)?,
            Form::JsonLines => {
                for record in json_records(file, &rows)? {
                    output.line(printable_json(record.get()))?;
                }
            }
        }
        output.finish()
    }
}

fn write_csv(
    file: &RecordFile,
    sheet: &Sheet,
    rows: &BTreeMap<usize, FailedRow<'_>>,
    output: &mut Output,
) -> Result<()> {
    let mut header = sheet.copy_cells(&sheet.header);
    let mut pin_columns = Vec::new();
    if rows.values().any(|row| row.previewed.is_some()) {
        for path in [paths::EXPECT_ID, paths::EXPECT_VERSION] {
            if sheet.copied_position_of(path).is_none() {
                header.push(path.to_owned());
            }
            pin_columns.push(sheet.copied_position_of(path).unwrap_or(header.len() - 1));
        }
    }

    let mut csv = CsvWriter::new(output, sheet.reader.delimiter)?;
    csv.row(header.iter().map(String::as_str).chain([ERROR]))?;
    let mut failed_rows = Vec::new();
    for (position, failed) in rows {
        if let Some(record) = file.records.get(*position) {
            failed_rows.extend(sheet.rows_of(record).map(|row| (row, failed)));
        }
    }
    for (row, failed) in failed_rows {
        let mut cells = sheet.copy_cells(row);
        cells.resize(header.len(), String::new());
        if let Some(change) = failed.previewed {
            let pin = [
                cell::write(&change.id).into_owned(),
                change.version.to_string(),
            ];
            for (column, value) in pin_columns.iter().zip(pin) {
                if let Some(cell) = cells.get_mut(*column) {
                    *cell = value;
                }
            }
        }
        cells.push(cell::write(&failed.error).into_owned());
        cells.extend(sheet.copy_cells_beyond_header(row));
        csv.row(cells)?;
    }
    csv.finish()
}

fn json_records(
    file: &RecordFile,
    rows: &BTreeMap<usize, FailedRow<'_>>,
) -> Result<Vec<Box<RawValue>>> {
    let mut records = Vec::new();
    for (position, failed) in rows {
        let Some(record) = file.records.get(*position) else {
            continue;
        };
        let json = match failed.previewed {
            Some(change) => record.pinned(&change.id, change.version),
            None => record.json.to_string(),
        };
        let json = without_members(&json, is_secret);
        let json = replace_member(&json, ERROR, Some(&json!(failed.error)));
        // This puts the record on one line. No JSON string can hold these characters unescaped.
        records.push(RawValue::from_string(json.replace(['\n', '\r', '\t'], ""))?);
    }
    Ok(records)
}
