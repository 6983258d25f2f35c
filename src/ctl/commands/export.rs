//! `usersctl export`: the directory in the shape that `import`, `update` and `PUT /users` read.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use serde::{Serialize, Serializer};

use crate::{
    ctl::{
        files::{CsvWriter, Output, OutputFlag, sheet::cell},
        table::{
            Location, Table,
            exported::{ExportedAccess, respell},
        },
    },
    rules::{Catalog, Flag, TextField, User, paths},
    store::admin::{Scanned, Wanted},
};

/// The arguments of `usersctl export`.
#[derive(clap::Args)]
pub struct Export {
    /// csv has only the users, to edit and send back with update
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    output: OutputFlag,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Json,
    Csv,
}

/// The JSON export.
#[derive(Serialize)]
struct Directory<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    catalog: Option<&'a Catalog>,
    users: Vec<Exported<'a>>,
}

/// One user in the JSON export.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Exported<'a> {
    id: &'a str,
    user_name: &'a str,
    name: Texts<'a>,
    #[serde(flatten)]
    profile: Texts<'a>,
    #[serde(flatten)]
    access: ExportedAccess<'a>,
    updated_at: &'a str,
    updated_by: &'a str,
}

/// Those of a user's text fields that stand inside `name`, or those that stand beside it.
struct Texts<'a> {
    user: &'a User,
    is_name: bool,
}

impl Serialize for Texts<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // `ExportedAccess` has the program admin role.
        let fields = TextField::changeable().filter(|field| {
            field.is_in_name() == self.is_name && *field != TextField::ProgramAdminRoleId
        });
        serializer.collect_map(
            fields.filter_map(|field| Some((field.attribute(), self.user.text(field)?))),
        )
    }
}

impl Export {
    pub async fn run(&self, location: &Location) -> Result<()> {
        let table = Table::open_for_reading(location).await?;
        let mut catalog = None;
        let mut users = BTreeMap::new();
        let mut unreadable = 0;
        let keep = |item| match item {
            Scanned::Catalog(Ok(found)) => catalog = Some(found),
            Scanned::User {
                key,
                user: Ok(user),
            } => {
                users.insert(key, user);
            }
            Scanned::Catalog(Err(_)) | Scanned::User { user: Err(_), .. } => unreadable += 1,
            Scanned::Claim { .. } | Scanned::History { .. } => {}
        };
        table
            .scan("Exporting", &[Wanted::Catalog, Wanted::Users], keep)
            .await?;
        if let Some(catalog) = &catalog {
            for user in users.values_mut() {
                respell(user, catalog);
            }
        }

        let users = users.values().map(Box::as_ref);
        let mut output = self.output.open()?;
        match self.format {
            Format::Json => output.json(&Directory {
                catalog: catalog.as_ref(),
                users: users.map(exported).collect(),
            })?,
            Format::Csv => write_csv(users, &mut output)?,
        }
        if unreadable > 0 {
            bail!(
                "the export is incomplete: {unreadable} of the items cannot be read; usersctl \
                 verify lists them{}",
                output.abandon()?
            );
        }
        output.finish()
    }
}

fn exported(user: &User) -> Exported<'_> {
    Exported {
        id: &user.id,
        user_name: &user.user_name,
        name: Texts {
            user,
            is_name: true,
        },
        profile: Texts {
            user,
            is_name: false,
        },
        access: ExportedAccess::of(user),
        updated_at: &user.updated_at,
        updated_by: &user.updated_by,
    }
}

fn write_csv<'a>(users: impl Iterator<Item = &'a User>, output: &mut Output) -> Result<()> {
    let mut csv = CsvWriter::new(output, b',')?;
    let columns = cells(&User::default());
    csv.row(columns.into_iter().map(|(header, _)| header))?;
    for user in users {
        csv.row(cells(user).into_iter().map(|(_, cell)| cell))?;
    }
    csv.finish()
}

/// The header and the cell of each column, for one user. The last two columns keep an old sheet
/// from undoing a newer change.
fn cells(user: &User) -> Vec<(&'static str, String)> {
    let text = |text: &str| {
        if text.is_empty() {
            cell::NONE.to_owned()
        } else {
            cell::write(text).into_owned()
        }
    };
    let of_field = |field: TextField| (field.path(), text(user.text(field).unwrap_or_default()));
    let mut cells = Vec::from_iter(TextField::all().map(of_field));
    cells.extend([
        ("roles", text(&cell::write_roles(&user.roles))),
        ("lockedOut", user.locked_out.to_string()),
    ]);
    cells.extend(Flag::ALL.map(|flag| (flag.path, user.has(flag).to_string())));
    cells.extend([
        (paths::EXPECT_ID, text(&user.id)),
        (paths::EXPECT_VERSION, user.version.to_string()),
    ]);
    cells
}

#[test]
fn the_csv_has_a_column_for_each_of_a_users_values() {
    let user = User::default();
    let headers: Vec<&str> = cells(&user).into_iter().map(|(header, _)| header).collect();
    for (path, _) in user.values() {
        assert!(headers.contains(&path), "add {path} to cells");
    }
}
