//! Writes the directory in the shape that `import` and `PUT /users` read.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use serde::Serialize;

use super::{Table, progress, say_json};
use crate::{
    rules::{Catalog, Fields, Flag, RoleType, User},
    store::Entry,
};

#[derive(Serialize)]
struct File<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    catalog: Option<&'a Catalog>,
    users: Vec<Exported<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Exported<'a> {
    id: &'a str,
    user_name: &'a str,
    name: Name<'a>,
    email: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    phone_number: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    department_id: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    location_id: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    program_admin_role_id: Option<&'a str>,
    roles: Vec<Role<'a>>,
    user_access: BTreeMap<&'static str, bool>,
    locked_out: bool,
    updated_at: &'a str,
    updated_by: &'a str,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Name<'a> {
    first_name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    middle_name: Option<&'a str>,
    last_name: &'a str,
    display_name: &'a str,
}

#[derive(Serialize)]
struct Role<'a> {
    r#type: RoleType,
    value: &'a str,
}

pub async fn run(table: &Table) -> Result<()> {
    let (mut catalog, mut users, mut unreadable) = (None, BTreeMap::new(), 0);
    progress::scan(table, "Exporting", |entry| match entry {
        Entry::Catalog(Ok(found)) => catalog = Some(found),
        Entry::User { key, user: Ok(user) } => drop(users.insert(key, user)),
        Entry::Catalog(Err(_)) | Entry::User { user: Err(_), .. } => unreadable += 1,
        Entry::Claim { .. } => {}
    })
    .await?;
    if let Some(catalog) = &catalog {
        users.values_mut().for_each(|user| respell(user, catalog));
    }

    let file = File { catalog: catalog.as_ref(), users: users.values().map(|user| exported(user)).collect() };
    say_json(&file)?;
    if unreadable > 0 {
        bail!("the export is incomplete: {unreadable} of the items cannot be read; usersctl verify lists them");
    }
    Ok(())
}

/// A newer catalog may spell a code in another case. An import would follow it, so the export
/// does too, and a restored table exports the same.
fn respell(user: &mut User, catalog: &Catalog) {
    let codes = Fields {
        department_id: user.department_id.clone(),
        location_id: user.location_id.clone(),
        program_admin_role_id: user.program_admin_role_id.clone(),
        roles: Some(user.roles.clone()),
        ..Default::default()
    };
    codes.apply(user, catalog);
}

fn exported(user: &User) -> Exported<'_> {
    Exported {
        id: &user.id,
        user_name: &user.user_name,
        name: Name {
            first_name: &user.first_name,
            middle_name: user.middle_name.as_deref(),
            last_name: &user.last_name,
            display_name: &user.display_name,
        },
        email: &user.email,
        phone_number: user.phone_number.as_deref(),
        department_id: user.department_id.as_deref(),
        location_id: user.location_id.as_deref(),
        program_admin_role_id: user.program_admin_role_id.as_deref(),
        roles: user.roles.iter().map(|role| Role { r#type: role.kind, value: &role.value }).collect(),
        user_access: Flag::ALL.into_iter().map(|flag| (flag.name(), user.has(flag))).collect(),
        locked_out: user.locked_out,
        updated_at: &user.updated_at,
        updated_by: &user.updated_by,
    }
}
