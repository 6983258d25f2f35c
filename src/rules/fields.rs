//! The values of one record, and the rule for each.

use validator::{Validate, ValidationError};

use super::{Catalog, CatalogValue, Codes, Expect, Flag, Role, Roles, User, ValueError, Warning, patterns};
use crate::text::{first_invisible, fold};

pub const MAX_CODE_CHARS: u64 = 15;

/// `None` keeps the stored value. Empty optional text clears it.
#[derive(Clone, Debug, Default, Validate)]
pub struct Fields {
    #[validate(required, length(max = 256))]
    pub user_name: Option<String>,
    #[validate(required, length(max = 32), custom(function = name_pattern))]
    pub first_name: Option<String>,
    #[validate(length(max = 32))]
    pub middle_name: Option<String>,
    #[validate(required, length(max = 32), custom(function = name_pattern))]
    pub last_name: Option<String>,
    #[validate(required, length(max = 50))]
    pub display_name: Option<String>,
    #[validate(required, length(max = 128), custom(function = email_pattern))]
    pub email: Option<String>,
    #[validate(length(max = 20))]
    pub phone_number: Option<String>,
    #[validate(length(max = MAX_CODE_CHARS))]
    pub department_id: Option<String>,
    #[validate(length(max = MAX_CODE_CHARS))]
    pub location_id: Option<String>,
    #[validate(length(max = MAX_CODE_CHARS))]
    pub program_admin_role_id: Option<String>,
    pub roles: Option<Roles>,
    pub flags: Vec<(Flag, bool)>,
    pub locked_out: Option<bool>,
    pub expect: Expect,
}

/// A value that was sent and that the catalog lacks.
pub struct Uncatalogued {
    pub value: CatalogValue,
    pub allowed: Codes,
    /// Whether the user had it before.
    pub already_held: bool,
}

impl Fields {
    /// The text fields, by `validator`'s name and by the caller's, in the order that errors are reported.
    fn texts(&self) -> impl Iterator<Item = (&'static str, &'static str, &str)> {
        [
            ("user_name", "userName", &self.user_name),
            ("first_name", "name.firstName", &self.first_name),
            ("middle_name", "name.middleName", &self.middle_name),
            ("last_name", "name.lastName", &self.last_name),
            ("display_name", "name.displayName", &self.display_name),
            ("email", "email", &self.email),
            ("phone_number", "phoneNumber", &self.phone_number),
            ("department_id", "departmentId", &self.department_id),
            ("location_id", "locationId", &self.location_id),
            ("program_admin_role_id", "programAdminRoleId", &self.program_admin_role_id),
        ]
        .into_iter()
        .map(|(name, path, text)| (name, path, text.as_deref().unwrap_or_default()))
    }

    /// Every broken rule, with its field's path.
    pub fn violations(&self) -> Vec<(&'static str, ValueError)> {
        let Err(errors) = self.validate() else { return Vec::new() };
        let by_field = errors.field_errors();
        let mut violations = Vec::new();
        for (name, path, text) in self.texts() {
            let errors = by_field.get(name).copied().into_iter().flatten();
            violations.extend(errors.map(|error| (path, explain(error, text))));
        }
        violations
    }

    pub fn invisible_characters(&self) -> impl Iterator<Item = Warning> {
        self.texts().filter_map(|(_, path, text)| Some(Warning::Invisible { path, character: first_invisible(text)? }))
    }

    /// Lays these fields over `user`, codes and roles in the catalog's spelling.
    /// One that the catalog lacks is set too, and returned.
    pub fn apply(&self, user: &mut User, catalog: &Catalog) -> Vec<Uncatalogued> {
        for (sent, stored) in [
            (&self.first_name, &mut user.first_name),
            (&self.last_name, &mut user.last_name),
            (&self.display_name, &mut user.display_name),
            (&self.email, &mut user.email),
        ] {
            if let Some(sent) = sent {
                stored.clone_from(sent);
            }
        }
        set_or_clear(&mut user.middle_name, self.middle_name.as_deref());
        set_or_clear(&mut user.phone_number, self.phone_number.as_deref());
        user.locked_out = self.locked_out.unwrap_or(user.locked_out);
        for (flag, value) in &self.flags {
            user.set(*flag, *value);
        }

        let mut uncatalogued = Vec::new();
        for (path, sent, stored, allowed) in [
            ("departmentId", &self.department_id, &mut user.department_id, &catalog.departments),
            ("locationId", &self.location_id, &mut user.location_id, &catalog.locations),
            (
                "programAdminRoleId",
                &self.program_admin_role_id,
                &mut user.program_admin_role_id,
                &catalog.program_admin_roles,
            ),
        ] {
            let Some(code) = sent else { continue };
            if let Some(spelling) = allowed.spelling(code).or(code.is_empty().then_some("")) {
                set_or_clear(stored, Some(spelling));
                continue;
            }
            let already_held = stored.as_deref().is_some_and(|held| fold(held) == fold(code));
            if !already_held {
                *stored = Some(code.clone());
            }
            let value = CatalogValue::Code { path, code: code.clone() };
            uncatalogued.push(Uncatalogued { value, allowed: allowed.clone(), already_held });
        }
        if let Some(sent) = &self.roles {
            user.roles = sent.iter().map(|role| spell_role(role, &user.roles, catalog, &mut uncatalogued)).collect();
        }
        uncatalogued
    }
}

fn set_or_clear(stored: &mut Option<String>, sent: Option<&str>) {
    if let Some(sent) = sent {
        *stored = (!sent.is_empty()).then(|| sent.to_owned());
    }
}

fn spell_role(sent: &Role, held: &Roles, catalog: &Catalog, uncatalogued: &mut Vec<Uncatalogued>) -> Role {
    let allowed = catalog.roles.get(&sent.kind);
    if let Some(spelling) = allowed.and_then(|allowed| allowed.spelling(&sent.value)) {
        return Role { kind: sent.kind, value: spelling.to_owned() };
    }
    let folded = fold(&sent.value);
    let own = held.get(sent).or_else(|| held.iter().find(|own| own.kind == sent.kind && fold(&own.value) == folded));
    uncatalogued.push(Uncatalogued {
        value: CatalogValue::Role(sent.clone()),
        allowed: allowed.cloned().unwrap_or_default(),
        already_held: own.is_some(),
    });
    own.unwrap_or(sent).clone()
}

fn name_pattern(name: &str) -> Result<(), ValidationError> {
    patterns::name_error(name).map_or(Ok(()), |_| Err(ValidationError::new("name")))
}

fn email_pattern(email: &str) -> Result<(), ValidationError> {
    patterns::email_error(email).map_or(Ok(()), |_| Err(ValidationError::new("email")))
}

/// `validator`'s errors cannot carry ours, so a pattern that failed is asked again for its reason.
fn explain(error: &ValidationError, text: &str) -> ValueError {
    let explained = match &*error.code {
        "name" => patterns::name_error(text),
        "email" => patterns::email_error(text),
        _ => error.params.get("max").and_then(|max| max.as_u64()).map(ValueError::TooLong),
    };
    explained.unwrap_or(ValueError::Required)
}
