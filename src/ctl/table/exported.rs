//! A user's access as `export` writes it.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::rules::{Catalog, Fields, Flag, RoleType, TextField, User};

/// The keys for one user's access.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ExportedAccess<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    program_admin_role_id: Option<&'a str>,
    roles: Vec<Role<'a>>,
    user_access: BTreeMap<&'static str, bool>,
    locked_out: bool,
}

#[derive(Serialize)]
struct Role<'a> {
    r#type: RoleType,
    value: &'a str,
}

impl<'a> ExportedAccess<'a> {
    pub fn of(user: &'a User) -> Self {
        let roles = user.roles.iter().map(|role| Role {
            r#type: role.kind,
            value: &role.value,
        });
        Self {
            program_admin_role_id: user.program_admin_role_id.as_deref(),
            roles: roles.collect(),
            user_access: Flag::ALL.map(|flag| (flag.name(), user.has(flag))).into(),
            locked_out: user.locked_out,
        }
    }
}

/// Gives a user's codes and roles the catalog's present spelling. An import would do the same, so
/// this makes a restored table export the same file.
pub fn respell(user: &mut User, catalog: &Catalog) {
    let mut codes = Fields {
        roles: Some(std::mem::take(&mut user.roles)),
        ..Default::default()
    };
    for field in TextField::all().filter(|field| field.is_code()) {
        *codes.text_mut(field) = user.text(field).map(str::to_owned);
        user.set_text(field, "");
    }
    codes.apply(user, catalog);
}
