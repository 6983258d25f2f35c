//! The values of one record, and the rule for each.

use validator::{Validate, ValidateLength, ValidationError};

use super::{Expect, Flag, RecordError, Roles, ValueError, Warning, patterns};
use crate::text::{first_invisible, fold};

pub const MAX_CODE_CHARS: u64 = 15;
const MAX_USER_NAME_CHARS: u64 = 256;
const MAX_EMAIL_CHARS: u64 = 128;

/// `None` keeps the stored value. Empty optional text clears it.
#[derive(Clone, Debug, Default, Validate)]
pub struct Fields {
    #[validate(required, length(max = MAX_USER_NAME_CHARS))]
    pub user_name: Option<String>,
    #[validate(required, length(max = 32), custom(function = name_pattern))]
    pub first_name: Option<String>,
    #[validate(length(max = 32))]
    pub middle_name: Option<String>,
    #[validate(required, length(max = 32), custom(function = name_pattern))]
    pub last_name: Option<String>,
    #[validate(required, length(max = 50))]
    pub display_name: Option<String>,
    #[validate(required, length(max = MAX_EMAIL_CHARS), custom(function = email_pattern))]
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
    pub add_roles: Roles,
    pub remove_roles: Roles,
    pub flags: Vec<(Flag, bool)>,
    pub locked_out: Option<bool>,
    pub expect: Expect,
}

impl Fields {
    /// The text fields, by `validator`'s name and by the caller's, in the order that errors are
    /// reported.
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
            (
                "program_admin_role_id",
                "programAdminRoleId",
                &self.program_admin_role_id,
            ),
        ]
        .into_iter()
        .map(|(name, path, text)| (name, path, text.as_deref().unwrap_or_default()))
    }

    /// The user's key. Only a valid `userName` becomes one: a bad key would fail a whole batch
    /// read.
    pub fn key(&self) -> Option<String> {
        let name = self.user_name.as_ref()?;
        let is_valid = name.validate_length(None, Some(MAX_USER_NAME_CHARS), None);
        is_valid.then(|| fold(name))
    }

    /// For a record whose [`Self::violations`] are not needed.
    pub fn has_valid_email(&self) -> bool {
        self.email.as_ref().is_some_and(|email| {
            email.validate_length(None, Some(MAX_EMAIL_CHARS), None) && email_pattern(email).is_ok()
        })
    }

    /// Every broken rule, with its field's path.
    pub fn violations(&self) -> Vec<(&'static str, ValueError)> {
        let Err(errors) = self.validate() else {
            return Vec::new();
        };
        let by_field = errors.field_errors();
        let mut violations = Vec::new();
        for (name, path, text) in self.texts() {
            let errors = by_field.get(name).copied().into_iter().flatten();
            violations.extend(errors.map(|error| (path, explain(error, text))));
        }
        violations
    }

    pub fn invisible_characters(&self) -> impl Iterator<Item = Warning> {
        self.texts().filter_map(|(_, path, text)| {
            Some(Warning::Invisible {
                path,
                character: first_invisible(text)?,
            })
        })
    }

    /// For the first role that is both added and removed.
    pub fn contradiction(&self) -> Option<RecordError> {
        let is_added = |removed| self.add_roles.iter().any(|added| added.is_same(removed));
        let role = self
            .remove_roles
            .iter()
            .find(|&removed| is_added(removed))?;
        Some(RecordError::RoleAddedAndRemoved(role.clone()))
    }
}

fn name_pattern(name: &str) -> Result<(), ValidationError> {
    match patterns::name_error(name) {
        Some(_) => Err(ValidationError::new("name")),
        None => Ok(()),
    }
}

fn email_pattern(email: &str) -> Result<(), ValidationError> {
    match patterns::email_error(email) {
        Some(_) => Err(ValidationError::new("email")),
        None => Ok(()),
    }
}

/// `validator`'s errors cannot carry ours, so a pattern that failed is asked again for its reason.
fn explain(error: &ValidationError, text: &str) -> ValueError {
    let explained = match &*error.code {
        "name" => patterns::name_error(text),
        "email" => patterns::email_error(text),
        _ => error
            .params
            .get("max")
            .and_then(|max| max.as_u64())
            .map(ValueError::TooLong),
    };
    explained.unwrap_or(ValueError::Required)
}
