//! The values of one record, and the rule for each.

use std::sync::LazyLock;

use regex::Regex;
use validator::{Validate, ValidationError};

use super::{Catalog, Fault, Flag, Role, Roles, Shortlist, User, text::quote};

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
}

/// The validated fields and the caller's names for them, in the order that faults are reported.
const PATHS: [(&str, &str); 10] = [
    ("user_name", "userName"),
    ("first_name", "name.firstName"),
    ("middle_name", "name.middleName"),
    ("last_name", "name.lastName"),
    ("display_name", "name.displayName"),
    ("email", "email"),
    ("phone_number", "phoneNumber"),
    ("department_id", "departmentId"),
    ("location_id", "locationId"),
    ("program_admin_role_id", "programAdminRoleId"),
];

impl Fields {
    /// Every broken rule, as the field's path and a message.
    pub fn violations(&self) -> Vec<(&'static str, String)> {
        let Err(errors) = self.validate() else { return Vec::new() };
        let by_field = errors.field_errors();
        let mut violations = Vec::new();
        for (field, path) in PATHS {
            let errors = by_field.get(field).copied().into_iter().flatten();
            violations.extend(errors.map(|error| (path, format!("{path} {}.", describe(error)))));
        }
        violations
    }

    /// Lays these fields over `user`, codes and roles in the catalog's spelling.
    /// One that the catalog lacks is set as it was sent, and returned as a fault.
    pub fn apply(&self, user: &mut User, catalog: &Catalog) -> Vec<Fault> {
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

        let mut faults = Vec::new();
        for (subject, sent, stored, allowed) in [
            ("DepartmentId", &self.department_id, &mut user.department_id, &catalog.departments),
            ("LocationId", &self.location_id, &mut user.location_id, &catalog.locations),
            (
                "ProgramAdminRoleId",
                &self.program_admin_role_id,
                &mut user.program_admin_role_id,
                &catalog.program_admin_roles,
            ),
        ] {
            let Some(code) = sent else { continue };
            let spelling = allowed.spelling(code);
            if spelling.is_none() && !code.is_empty() {
                faults.push(Fault::NotInCatalog { subject: subject.to_owned(), allowed: allowed.clone() });
            }
            set_or_clear(stored, spelling.or(Some(code)));
        }
        if let Some(sent) = &self.roles {
            let mut unknown = Shortlist::new();
            user.roles = sent.iter().map(|role| spell_role(role, catalog, &mut unknown)).collect();
            faults.extend(unknown.finish("values in roles that the catalog lacks"));
        }
        faults
    }
}

fn set_or_clear(stored: &mut Option<String>, sent: Option<&str>) {
    if let Some(sent) = sent {
        *stored = (!sent.is_empty()).then(|| sent.to_owned());
    }
}

fn spell_role(Role { kind, value }: &Role, catalog: &Catalog, unknown: &mut Shortlist<Fault>) -> Role {
    let allowed = catalog.roles.get(kind);
    let spelling = allowed.and_then(|allowed| allowed.spelling(value)).unwrap_or_else(|| {
        unknown.push(|| Fault::NotInCatalog {
            subject: format!("roles: {} is not a {} role", quote(value), kind.name()),
            allowed: allowed.cloned().unwrap_or_default(),
        });
        value
    });
    Role { kind: *kind, value: spelling.to_owned() }
}

fn describe(error: &ValidationError) -> String {
    match (&error.message, error.params.get("max")) {
        (Some(message), _) => message.to_string(),
        (None, Some(max)) => format!("must be at most {max} characters"),
        (None, None) => "is required".to_owned(),
    }
}

/// `^(\w|\s|'|-)+$`, a character at a time: that finds the offender, and spares a cold start
/// the compiling of Unicode's `\w`.
fn name_pattern(name: &str) -> Result<(), ValidationError> {
    let allowed = |c: char| regex_syntax::is_word_character(c) || c.is_whitespace() || matches!(c, '\'' | '-');
    match name.chars().find(|&c| !allowed(c)) {
        None => Ok(()),
        Some(c) => Err(mismatch(format!("contains {}; only letters, digits, spaces, _, - and ' are allowed", show(c)))),
    }
}

#[allow(clippy::unwrap_used, reason = "a constant pattern")]
static EMAIL: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^[_A-Za-z0-9+-]+(\.[_A-Za-z0-9-]+)*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*(\.[A-Za-z]{2,})$").unwrap()
});

fn email_pattern(email: &str) -> Result<(), ValidationError> {
    if EMAIL.is_match(email) {
        return Ok(());
    }
    let (local, domain) = email.split_once('@').unwrap_or((email, ""));
    let (first, rest) = local.split_once('.').unwrap_or((local, ""));
    let offender = [(first, "_-+"), (rest, "_-."), (domain, "-.")]
        .into_iter()
        .find_map(|(part, also)| part.chars().find(|&c| !c.is_ascii_alphanumeric() && !also.contains(c)));
    Err(mismatch(match offender {
        Some(c) => format!("contains {}, which is not allowed there", show(c)),
        None => "must be an address of the form name@example.com".to_owned(),
    }))
}

fn mismatch(message: String) -> ValidationError {
    ValidationError::new("pattern").with_message(message.into())
}

/// The code point tells look-alikes and invisible characters apart.
fn show(c: char) -> String {
    format!("\"{c}\" (U+{:04X})", u32::from(c))
}
