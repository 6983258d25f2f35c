//! Lists the users of a moment, for people, programs and reviewers.

use std::{collections::HashMap, io::Write};

use anyhow::Result;
use serde::Serialize;

use super::{
    super::list::{Format, WIDEST_COLUMN},
    holders::Holder,
    things::Things,
};
use crate::{
    ctl::{
        files::{CsvWriter, Output, sheet::cell},
        table::{
            access::{self, Action, Step},
            exported::ExportedAccess,
        },
    },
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
    things: &Things,
    format: Format,
    output: &mut Output,
) -> Result<()> {
    match format {
        Format::Table => table(holders, things, output),
        Format::Jsonl => json_lines(holders, things, output),
        Format::Csv => csv(holders, things, output),
    }
}

fn table(holders: &[Holder], things: &Things, output: &mut Output) -> Result<()> {
    let widths = holders
        .iter()
        .map(|holder| holder.user_name.chars().count());
    let width = widths.max().unwrap_or(0).clamp("user".len(), WIDEST_COLUMN);
    let mut line = |user: &str, account: &str, access: &str| {
        output.line(format!("{user:width$}  {account:8}  {access}").trim_end())
    };
    line("user", "account", "access")?;
    for holder in holders {
        let given = steps(holder, things).filter(|step| step.gives_access());
        let access = given.map(Step::subject).collect::<Vec<_>>().join(", ");
        line(
            &printable(&holder.user_name),
            account(holder, things),
            &access,
        )?;
    }
    Ok(())
}

fn json_lines(holders: &[Holder], things: &Things, output: &mut Output) -> Result<()> {
    for holder in holders {
        let user = access::as_user(steps(holder, things));
        let line = Line {
            user_name: &holder.user_name,
            user_id: &holder.id,
            access: ExportedAccess::of(&user),
        };
        writeln!(output, "{}", printable_json(&serde_json::to_string(&line)?))?;
    }
    Ok(())
}

fn csv(holders: &[Holder], things: &Things, output: &mut Output) -> Result<()> {
    let mut csv = CsvWriter::new(output, b',')?;
    csv.row(COLUMNS)?;
    // Making a cell safe takes longer than writing it, so each of these is made only once.
    let mut access_cells = HashMap::new();
    let mut caller_cells = HashMap::new();
    for holder in holders {
        let [name, person, department] =
            [&holder.user_name, &holder.person, &holder.department].map(|text| cell::write(text));
        let account = account(holder, things);
        for (thing, grant) in &holder.held {
            let Some(step) = things.step(*thing).filter(|step| step.gives_access()) else {
                continue;
            };
            let access = access_cells
                .entry(thing)
                .or_insert_with(|| cell::write(&step.subject()).into_owned());
            // An entry is read only if its time is RFC 3339, which is no formula.
            let [at, by] = grant
                .as_ref()
                .map_or(["", ""], |grant| [&grant.at, &grant.by]);
            let by = caller_cells.entry(by).or_insert_with(|| cell::write(by));
            csv.row([&*name, &person, &department, account, access, at, by])?;
        }
    }
    csv.finish()
}

fn steps<'a>(holder: &Holder, things: &'a Things) -> impl Iterator<Item = &'a Step> {
    holder
        .held
        .iter()
        .filter_map(|(thing, _)| things.step(*thing))
}

fn account(holder: &Holder, things: &Things) -> &'static str {
    if steps(holder, things).any(|step| step.action == Action::Locked) {
        "locked"
    } else {
        "unlocked"
    }
}
