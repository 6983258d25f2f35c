//! The values of one record, and the rule for each.

use validator::{Validate, ValidateLength, ValidationError};

use super::{Expect, Flag, RecordError, Roles, TextField, ValueError, Warning, patterns};
use crate::text::{first_invisible, fold};

pub const MAX_CODE_CHARS: u64 = 15;
const MAX_USER_NAME_CHARS: u64 = 256;
const MAX_EMAIL_CHARS: u64 = 128;

/// The values that one record sends. `None` keeps the stored value, and empty optional text clears
/// it.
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
    pub fn text(&self, field: TextField) -> Option<&str> {
        let text = match field {
            TextField::UserName => &self.user_name,
            TextField::FirstName => &self.first_name,
            TextField::MiddleName => &self.middle_name,
            TextField::LastName => &self.last_name,
            TextField::DisplayName => &self.display_name,
            TextField::Email => &self.email,
            TextField::PhoneNumber => &self.phone_number,
            TextField::DepartmentId => &self.department_id,
            TextField::LocationId => &self.location_id,
            TextField::ProgramAdminRoleId => &self.program_admin_role_id,
        };
        text.as_deref()
    }

    pub fn text_mut(&mut self, field: TextField) -> &mut Option<String> {
        match field {
            TextField::UserName => &mut self.user_name,
            TextField::FirstName => &mut self.first_name,
            TextField::MiddleName => &mut self.middle_name,
            TextField::LastName => &mut self.last_name,
            TextField::DisplayName => &mut self.display_name,
            TextField::Email => &mut self.email,
            TextField::PhoneNumber => &mut self.phone_number,
            TextField::DepartmentId => &mut self.department_id,
            TextField::LocationId => &mut self.location_id,
            TextField::ProgramAdminRoleId => &mut self.program_admin_role_id,
        }
    }

    /// The user's key. Only a valid `userName` becomes one: a bad key would fail a whole batch
    /// read.
    pub fn key(&self) -> Option<String> {
        let name = self.user_name.as_ref()?;
        let is_valid = name.validate_length(None, Some(MAX_USER_NAME_CHARS), None);
        is_valid.then(|| fold(name))
    }

    /// Checks the email alone, which is quicker than finding all the [`Self::violations`].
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
        for field in TextField::all() {
            let errors = by_field
                .get(<&str>::from(field))
                .copied()
                .into_iter()
                .flatten();
            let text = self.text(field).unwrap_or_default();
            violations.extend(errors.map(|error| (field.path(), explain(error, text))));
        }
        violations
    }

    pub fn invisible_characters(&self) -> impl Iterator<Item = Warning> {
        TextField::all().filter_map(|field| {
            Some(Warning::Invisible {
                character: first_invisible(self.text(field)?)?,
                path: field.path(),
            })
        })
    }

    /// The error for the first role that is both added and removed, if there is one.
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

/// Our error for a rule that `text` breaks. `validator`'s errors cannot carry ours, so a pattern
/// that failed is run again to get its reason.
fn explain(error: &ValidationError, text: &str) -> ValueError {
    let explained = match &*error.code {
        "required" => Some(ValueError::Required),
        "length" => {
            let max = error.params.get("max").and_then(|max| max.as_u64());
            max.map(ValueError::TooLong)
        }
        "name" => patterns::name_error(text),
        "email" => patterns::email_error(text),
        _ => None,
    };
    explained.unwrap_or(ValueError::Invalid)
}

#[cfg(test)]
mod tests {
    use regex::Regex;

    use super::*;

    /// The rules for which `explain` has a message, as patterns of their source without spaces.
    const EXPLAINED_RULES: [&str; 3] = [
        "required",
        r"length\(max=\w+\)",
        r"custom\(function=(name|email)_pattern\)",
    ];

    /// Each field that has a `#[validate]` attribute, with its rules. `validator` cannot list them,
    /// so they are read from this file.
    fn validated_fields() -> Vec<(String, String)> {
        let (_, rest) = include_str!("fields.rs")
            .split_once("pub struct Fields {")
            .unwrap();
        let (declaration, _) = rest.split_once("\n}").unwrap();
        let attribute = Regex::new(r"(?s)#\[validate\((.*?)\)\].*?\n +(?:pub )?(\w+): ").unwrap();
        let found: Vec<(String, String)> = attribute
            .captures_iter(declaration)
            .map(|found| (found[2].to_owned(), found[1].split_whitespace().collect()))
            .collect();
        assert_eq!(found.len(), declaration.matches("#[validate").count());
        found
    }

    #[test]
    fn the_fields_with_a_rule_are_the_text_fields() {
        let validated = Vec::from_iter(validated_fields().into_iter().map(|(name, _)| name));
        assert_eq!(
            validated,
            Vec::from_iter(TextField::all().map(<&str>::from))
        );
    }

    #[test]
    fn every_kind_of_rule_has_a_message() {
        let explained = Regex::new(&format!("^(({}),?)+$", EXPLAINED_RULES.join("|"))).unwrap();
        for (name, rules) in validated_fields() {
            assert!(
                explained.is_match(&rules),
                "{name} has a new kind of rule, in {rules}: add it to explain and EXPLAINED_RULES"
            );
        }
    }
}
