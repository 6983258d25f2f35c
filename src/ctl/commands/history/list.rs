//! Writes entries, for people, programs and auditors.

use anyhow::Result;

use crate::{
    ctl::{
        files::{CsvWriter, Output, sheet::cell},
        table::{
            gain_or_loss::{self, Action, gains_and_losses},
            history::Entry,
        },
        terminal::print_note,
    },
    text::{printable, printable_json},
};

/// One long name must not push every line across the screen.
pub const WIDEST_COLUMN: usize = 40;

/// The values of `--format`.
#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum Format {
    #[default]
    Table,
    Jsonl,
    Csv,
}

pub fn write(entries: &[Entry], format: Format, output: &mut Output) -> Result<()> {
    match format {
        Format::Table => table(entries, output),
        Format::Jsonl => json_lines(entries, output),
        Format::Csv => csv(entries, output),
    }
}

fn table(entries: &[Entry], output: &mut Output) -> Result<()> {
    if entries.is_empty() {
        print_note("No entry matches.");
        return Ok(());
    }
    let header = ["at", "by", "request", "user", "version"].map(str::to_owned);
    let mut widths = header.each_ref().map(String::len);
    for entry in entries {
        for (width, cell) in widths.iter_mut().zip(aligned_cells(entry)) {
            *width = cell.chars().count().clamp(*width, WIDEST_COLUMN);
        }
    }
    let line = |cells: [String; 5], change: &str| {
        let padded = cells
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:width$}  "));
        padded.collect::<String>() + change
    };

    output.line(line(header, "change"))?;
    for entry in entries {
        let created = if entry.is_creation() {
            "is created, "
        } else {
            ""
        };
        let steps = gain_or_loss::describe(&gains_and_losses(&entry.changes()));
        output.line(line(aligned_cells(entry), &format!("{created}{steps}")))?;
    }
    Ok(())
}

fn aligned_cells(entry: &Entry) -> [String; 5] {
    let version = entry.version.to_string();
    [
        &entry.at,
        &entry.by,
        &entry.request_id,
        &entry.user_name,
        &version,
    ]
    .map(|cell| printable(cell).into_owned())
}

fn json_lines(entries: &[Entry], output: &mut Output) -> Result<()> {
    for entry in entries {
        output.line(printable_json(&serde_json::to_string(entry)?))?;
    }
    Ok(())
}

fn csv(entries: &[Entry], output: &mut Output) -> Result<()> {
    let mut csv = CsvWriter::new(output, b',')?;
    csv.row([
        "at",
        "by",
        "requestId",
        "userId",
        "userName",
        "version",
        "change",
        "field",
        "role",
    ])?;
    for entry in entries {
        let version = entry.version.to_string();
        for step in gains_and_losses(&entry.changes()) {
            let change = match step.action {
                Action::Granted => "granted",
                Action::Revoked => "revoked",
                Action::Locked => "locked",
                Action::Unlocked => "unlocked",
            };
            let cells = [
                &entry.at,
                &entry.by,
                &entry.request_id,
                &entry.user_id,
                &entry.user_name,
                &version,
                change,
                step.entitlement.path(),
                step.entitlement.role(),
            ];
            csv.row(cells.map(cell::write))?;
        }
    }
    csv.finish()
}
