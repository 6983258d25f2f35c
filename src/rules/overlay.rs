//! Lays a record's fields over a user.

use super::{Catalog, CatalogValue, Codes, Fields, Role, RoleList, Roles, User};
use crate::text::equal_ignoring_case;

/// A value that was sent and that the catalog lacks.
pub struct Uncatalogued {
    pub value: CatalogValue,
    /// The values that the catalog has in its place.
    pub allowed: Codes,
    /// Whether the user had the value before this record.
    pub is_stored: bool,
}

impl Fields {
    /// Sets these fields on the user, and returns the codes and roles that the catalog lacks. Those
    /// are set too: the caller decides whether they fail the record.
    ///
    /// A code or role that is new to the user gets the catalog's spelling. One that the user holds
    /// keeps its own, so that a change of case in the catalog changes nobody's access.
    pub fn apply(&self, user: &mut User, catalog: &Catalog) -> Vec<Uncatalogued> {
        // This names every field, so that a new one cannot be forgotten here.
        let Self {
            first_name,
            middle_name,
            last_name,
            display_name,
            email,
            phone_number,
            department_id,
            location_id,
            program_admin_role_id,
            flags,
            locked_out,
            // `roles_after` reads these three.
            roles: _,
            add_roles: _,
            remove_roles: _,
            user_name: _,
            expect: _,
        } = self;
        for (sent, stored) in [
            (first_name, &mut user.first_name),
            (last_name, &mut user.last_name),
            (display_name, &mut user.display_name),
            (email, &mut user.email),
        ] {
            if let Some(sent) = sent {
                stored.clone_from(sent);
            }
        }
        set_or_clear(&mut user.middle_name, middle_name.as_deref());
        set_or_clear(&mut user.phone_number, phone_number.as_deref());
        user.locked_out = locked_out.unwrap_or(user.locked_out);
        for (flag, value) in flags {
            user.set(*flag, *value);
        }

        let mut uncatalogued = Vec::new();
        for (path, sent, stored, allowed) in [
            (
                "departmentId",
                department_id,
                &mut user.department_id,
                &catalog.departments,
            ),
            (
                "locationId",
                location_id,
                &mut user.location_id,
                &catalog.locations,
            ),
            (
                "programAdminRoleId",
                program_admin_role_id,
                &mut user.program_admin_role_id,
                &catalog.program_admin_roles,
            ),
        ] {
            if let Some(code) = sent {
                uncatalogued.extend(set_code(path, code, stored, allowed));
            }
        }
        user.roles = self.roles_after(&user.roles, catalog, &mut uncatalogued);
        uncatalogued
    }

    fn roles_after(
        &self,
        stored: &Roles,
        catalog: &Catalog,
        uncatalogued: &mut Vec<Uncatalogued>,
    ) -> Roles {
        let mut spell = |list: RoleList, sent: &Role| {
            let allowed = catalog.roles.get(&sent.kind);
            let listed = allowed.and_then(|allowed| allowed.spelling(&sent.value));
            let stored_role = stored
                .get(sent)
                .or_else(|| stored.iter().find(|role| role.is_same(sent)));
            // Taking away a role that has left the catalog needs no remark.
            let is_tidied_away = list == RoleList::Remove && stored_role.is_some();
            if listed.is_none() && !is_tidied_away {
                uncatalogued.push(Uncatalogued {
                    value: CatalogValue::Role {
                        list,
                        role: sent.clone(),
                    },
                    allowed: allowed.cloned().unwrap_or_default(),
                    is_stored: stored_role.is_some(),
                });
            }
            match stored_role {
                Some(stored_role) => stored_role.clone(),
                None => Role {
                    kind: sent.kind,
                    value: listed.unwrap_or(&sent.value).to_owned(),
                },
            }
        };
        let mut roles = match &self.roles {
            Some(sent) => sent.iter().map(|role| spell(RoleList::All, role)).collect(),
            None => stored.clone(),
        };
        for role in &self.add_roles {
            roles.insert(spell(RoleList::Add, role));
        }
        for role in &self.remove_roles {
            let unwanted = spell(RoleList::Remove, role);
            roles.retain(|role| !role.is_same(&unwanted));
        }
        roles
    }
}

fn set_or_clear(stored: &mut Option<String>, sent: Option<&str>) {
    match sent {
        None => {}
        Some("") => *stored = None,
        Some(sent) => *stored = Some(sent.to_owned()),
    }
}

fn set_code(
    path: &'static str,
    code: &str,
    stored: &mut Option<String>,
    allowed: &Codes,
) -> Option<Uncatalogued> {
    let listed = allowed.spelling(code);
    let is_stored = stored
        .as_deref()
        .is_some_and(|old| equal_ignoring_case(old, code));
    if code.is_empty() || !is_stored {
        set_or_clear(stored, Some(listed.unwrap_or(code)));
    }
    if code.is_empty() || listed.is_some() {
        return None;
    }
    let value = CatalogValue::Code {
        path,
        code: code.to_owned(),
    };
    Some(Uncatalogued {
        value,
        allowed: allowed.clone(),
        is_stored,
    })
}
