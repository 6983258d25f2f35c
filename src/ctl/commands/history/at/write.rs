//! Lists the users of a moment, for people, programs and reviewers.

use anyhow::Result;
use serde::Serialize;

use super::{
    super::list::{Format, WIDEST_COLUMN},
    holders::Holder,
};
use crate::{
    ctl::{
        files::{CsvWriter, Output, sheet::cell},
        table::{
            access::{self, Action},
            exported::{ExportedAccess, respell},
        },
    },
    rules::Catalog,
    text::{printable, printable_json},
};

/// `update` reads none of these but the first, so a returned sheet cannot put old values back.
const COLUMNS: [&str; 7] = [
    "userName",
    "person",
    "department",
    "account",
    "access",
    "grantedAt",
    "grantedBy",
];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Line<'a> {
    user_name: &'a str,
    user_id: &'a str,
    #[serde(flatten)]
    access: ExportedAccess<'a>,
}

pub fn write(
    holders: &[Holder],
    catalog: &Catalog,
    format: Format,
    output: &mut Output,
) -> Result<()> {
    match format {
        Format::Table => table(holders, output),
        Format::Jsonl => json_lines(holders, catalog, output),
        Format::Csv => csv(holders, output),
    }
}

fn table(holders: &[Holder], output: &mut Output) -> Result<()> {
    let widths = holders
        .iter()
        .map(|holder| holder.user_name.chars().count());
    let width = widths.max().unwrap_or(0).clamp("user".len(), WIDEST_COLUMN);
    let mut line = |user: &str, account: &str, access: &str| {
        output.line(format!("{user:width$}  {account:8}  {access}").trim_end())
    };
    line("user", "account", "access")?;
    for holder in holders {
        let steps = holder.held.iter().map(|(step, _)| step);
        let access: Vec<String> = steps
            .filter(|step| step.gives_access())
            .map(|step| step.subject())
            .collect();
        line(
            &printable(&holder.user_name),
            account(holder),
            &access.join(", "),
        )?;
    }
    Ok(())
}

fn json_lines(holders: &[Holder], catalog: &Catalog, output: &mut Output) -> Result<()> {
    for holder in holders {
        let mut user = access::as_user(holder.held.iter().map(|(step, _)| step));
        respell(&mut user, catalog);
        let line = Line {
            user_name: &holder.user_name,
            user_id: &holder.id,
            access: ExportedAccess::of(&user),
        };
        output.line(printable_json(&serde_json::to_string(&line)?))?;
    }
    Ok(())
}

fn csv(holders: &[Holder], output: &mut Output) -> Result<()> {
    let mut csv = CsvWriter::new(output, b',')?;
    csv.row(COLUMNS)?;
    for holder in holders {
        let [name, person, department] =
            [&holder.user_name, &holder.person, &holder.department].map(|text| cell::write(text));
        let account = account(holder);
        for (step, origin) in holder.held.iter().filter(|(step, _)| step.gives_access()) {
            let subject = step.subject();
            let granted = origin
                .as_ref()
                .map_or(["", ""], |origin| [&origin.at, &origin.by]);
            let [at, by] = granted.map(cell::write);
            csv.row([
                &*name,
                &person,
                &department,
                account,
                &cell::write(&subject),
                &at,
                &by,
            ])?;
        }
    }
    csv.finish()
}

fn account(holder: &Holder) -> &'static str {
    let mut steps = holder.held.iter();
    if steps.any(|(step, _)| step.action == Action::Locked) {
        "locked"
    } else {
        "unlocked"
    }
}
