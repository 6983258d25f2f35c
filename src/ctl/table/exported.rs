//! A user's access as `export` writes it.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::rules::{Catalog, Fields, Flag, RoleType, User};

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
    let codes = Fields {
        department_id: user.department_id.take(),
        location_id: user.location_id.take(),
        program_admin_role_id: user.program_admin_role_id.take(),
        roles: Some(std::mem::take(&mut user.roles)),
        ..Default::default()
    };
    codes.apply(user, catalog);
}
