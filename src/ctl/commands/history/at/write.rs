//! Lists the users of a moment, for people, programs and reviewers.

use std::{
    collections::{HashMap, HashSet},
    io::Write,
};

use anyhow::Result;
use serde::Serialize;

use super::{
    super::list::{Format, WIDEST_COLUMN},
    holders::{Gap, Holder},
    moment::Moment,
};
use crate::{
    ctl::{
        files::{CsvWriter, Entitlement, Output, sheet::cell},
        table::exported::{self, ExportedAccess},
    },
    rules::Catalog,
    text::{printable, printable_json},
};

/// None but the first is named as a field is, so a returned sheet cannot put old values back.
const COLUMNS: [&str; 10] = [
    "userName",
    "person",
    "department",
    "account",
    "access",
    "grantedAt",
    "grantedBy",
    "userId",
    "asOf",
    "caveat",
];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Line<'a> {
    user_name: &'a str,
    user_id: &'a str,
    #[serde(flatten)]
    access: ExportedAccess<'a>,
}

/// Each entitlement that someone had, as an export spells it.
type Spellings<'a> = HashMap<&'a Entitlement, Entitlement>;

pub fn write(
    holders: &[Holder],
    catalog: &Catalog,
    moment: &Moment,
    format: Format,
    output: &mut Output,
) -> Result<()> {
    let all = HashSet::<&Entitlement>::from_iter(holders.iter().flat_map(Holder::entitlements));
    let spelt = &all
        .into_iter()
        .map(|one| (one, respell(one, catalog)))
        .collect();
    match format {
        Format::Table => table(holders, spelt, output),
        Format::Jsonl => json_lines(holders, spelt, output),
        Format::Csv => csv(holders, spelt, &moment.as_of, output),
    }
}

fn table(holders: &[Holder], spelt: &Spellings<'_>, output: &mut Output) -> Result<()> {
    let widths = holders
        .iter()
        .map(|holder| holder.user_name.chars().count());
    let width = widths.max().unwrap_or(0).clamp("user".len(), WIDEST_COLUMN);
    let mut line = |user: &str, account: &str, access: &str| {
        output.line(format!("{user:width$}  {account:8}  {access}").trim_end())
    };
    line("user", "account", "access")?;
    for holder in holders {
        let access = Entitlement::list(respelt(holder, spelt));
        line(&printable(&holder.user_name), account(holder), &access)?;
    }
    Ok(())
}

fn json_lines(holders: &[Holder], spelt: &Spellings<'_>, output: &mut Output) -> Result<()> {
    for holder in holders {
        let user = Entitlement::as_user(respelt(holder, spelt));
        let line = Line {
            user_name: &holder.user_name,
            user_id: &holder.id,
            access: ExportedAccess::of(&user),
        };
        writeln!(output, "{}", printable_json(&serde_json::to_string(&line)?))?;
    }
    Ok(())
}

fn csv(holders: &[Holder], spelt: &Spellings<'_>, as_of: &str, output: &mut Output) -> Result<()> {
    let mut csv = CsvWriter::new(output, b',')?;
    csv.row(COLUMNS)?;
    // Making a cell safe takes longer than writing it, so each of these is made only once.
    let mut access_cells = HashMap::new();
    let mut caller_cells = HashMap::new();
    let only_account = Entitlement::Lock.to_string();
    for holder in holders {
        let texts = [
            &holder.user_name,
            &holder.person,
            &holder.department,
            &holder.id,
        ];
        let [name, person, department, id] = texts.map(|text| cell::write(text));
        let account = account(holder);
        let caveat = holder.gap.map_or("", Gap::caveat);
        let mut row = |access: &str, at: &str, by: &str| {
            csv.row([
                &*name,
                &person,
                &department,
                account,
                access,
                at,
                by,
                &id,
                as_of,
                caveat,
            ])
        };
        if holder.entitlements().all(|had| *had == Entitlement::Lock) {
            row(&only_account, "", "")?;
        }
        for (had, grant) in &holder.had {
            let Some(had) = spelt.get(&**had).filter(|had| **had != Entitlement::Lock) else {
                continue;
            };
            let access = access_cells
                .entry(had)
                .or_insert_with(|| cell::write(&had.to_string()).into_owned());
            // An entry is read only if its time is RFC 3339, which is no formula.
            let [at, by] = grant
                .as_ref()
                .map_or(["", ""], |grant| [&grant.at, &grant.by]);
            row(
                access,
                at,
                caller_cells.entry(by).or_insert_with(|| cell::write(by)),
            )?;
        }
    }
    csv.finish()
}

fn respell(entitlement: &Entitlement, catalog: &Catalog) -> Entitlement {
    let mut user = Entitlement::as_user([entitlement]);
    exported::respell(&mut user, catalog);
    let role = user.roles.pop_first().map(String::from);
    let role = role.or(user.program_admin_role_id).unwrap_or_default();
    Entitlement::new(entitlement.path(), &role)
}

fn respelt<'a>(holder: &Holder, spelt: &'a Spellings<'_>) -> impl Iterator<Item = &'a Entitlement> {
    holder.entitlements().filter_map(|had| spelt.get(had))
}

fn account(holder: &Holder) -> &'static str {
    if holder.entitlements().any(|had| *had == Entitlement::Lock) {
        "locked"
    } else {
        "unlocked"
    }
}
