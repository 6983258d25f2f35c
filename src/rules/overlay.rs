//! Lays a record's fields over a user.

use super::{
    Catalog, CatalogValue, Codes, Content, Fields, Role, RoleList, Roles, TextField, User,
};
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
        let mut uncatalogued = Vec::new();
        for field in TextField::changeable() {
            match (self.text(field), field.content()) {
                (None, _) => {}
                (Some(code), Content::Code(list)) => {
                    uncatalogued.extend(set_code(user, field, code, list(catalog)));
                }
                (Some(text), _) => user.set_text(field, text),
            }
        }
        user.locked_out = self.locked_out.unwrap_or(user.locked_out);
        for (flag, value) in &self.flags {
            user.set(*flag, *value);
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

fn set_code(
    user: &mut User,
    field: TextField,
    code: &str,
    allowed: &Codes,
) -> Option<Uncatalogued> {
    let listed = allowed.spelling(code);
    let is_stored = user
        .text(field)
        .is_some_and(|old| equal_ignoring_case(old, code));
    if code.is_empty() || !is_stored {
        user.set_text(field, listed.unwrap_or(code));
    }
    if code.is_empty() || listed.is_some() {
        return None;
    }
    let value = CatalogValue::Code {
        path: field.path(),
        code: code.to_owned(),
    };
    Some(Uncatalogued {
        value,
        allowed: allowed.clone(),
        is_stored,
    })
}
