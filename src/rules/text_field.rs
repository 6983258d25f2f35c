//! The fields that hold text. Whatever lists such fields takes them from here.

use strum::{IntoStaticStr, VariantArray};

use super::{Catalog, Codes};

/// A field that holds text. Errors and exports have them in this order. As a `&str`, it is the
/// member of [`super::Fields`] that has its `validator` rules.
#[derive(Clone, Copy, Debug, PartialEq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum TextField {
    UserName,
    FirstName,
    MiddleName,
    LastName,
    DisplayName,
    Email,
    PhoneNumber,
    DepartmentId,
    LocationId,
    ProgramAdminRoleId,
}

/// What a field's text is.
#[derive(Clone, Copy)]
pub enum Content {
    /// It finds the user, and never changes.
    Key,
    Required,
    Optional,
    /// It is optional, and must be in this list of the catalog.
    Code(fn(&Catalog) -> &Codes),
}

struct Definition {
    path: &'static str,
    /// The keys that it is read from. The first is also its attribute in the table.
    keys: &'static [&'static str],
    content: Content,
    other_names: &'static [&'static str],
}

impl TextField {
    #[rustfmt::skip]
    const fn definition(self) -> Definition {
        use Content::{Code, Key, Optional, Required};

        let (path, keys, content, other_names): (_, &[_], _, &[_]) = match self {
            Self::UserName => (
                "userName", &["userName"], Key,
                &["login", "userprincipalname", "samaccountname"],
            ),
            Self::FirstName => (
                "name.firstName", &["firstName"], Required,
                &["givenname", "forename", "first"],
            ),
            Self::MiddleName => (
                "name.middleName", &["middleName"], Optional,
                &["middle", "middleinitial"],
            ),
            Self::LastName => (
                "name.lastName", &["lastName"], Required,
                &["familyname", "surname", "last"],
            ),
            Self::DisplayName => (
                "name.displayName", &["displayName"], Required,
                &["fullname", "formatted"],
            ),
            Self::Email => (
                "email", &["email"], Required,
                &["mail", "emailaddress", "workemail", "primaryemail"],
            ),
            Self::PhoneNumber => (
                "phoneNumber", &["phoneNumber"], Optional,
                &["phone", "telephone", "telephonenumber", "mobile", "mobilephone"],
            ),
            Self::DepartmentId => (
                "departmentId", &["departmentId"], Code(|catalog| &catalog.departments),
                &["department", "departmentcode", "dept", "deptid"],
            ),
            Self::LocationId => (
                "locationId", &["locationId"], Code(|catalog| &catalog.locations),
                &["location", "locationcode"],
            ),
            Self::ProgramAdminRoleId => (
                "programAdminRoleId", &["programAdminRoleId", "programAdminId"],
                Code(|catalog| &catalog.program_admin_roles),
                &["programadminrole", "programadmin"],
            ),
        };
        Definition { path, keys, content, other_names }
    }

    pub fn all() -> impl Iterator<Item = Self> + Clone {
        Self::VARIANTS.iter().copied()
    }

    /// All but `userName`.
    pub fn changeable() -> impl Iterator<Item = Self> + Clone {
        Self::all().filter(|field| !matches!(field.content(), Content::Key))
    }

    pub fn at(path: &str) -> Option<Self> {
        Self::all().find(|field| field.path() == path)
    }

    /// Its place in a record, as `changedFields` and errors spell it.
    pub fn path(self) -> &'static str {
        self.definition().path
    }

    pub fn keys(self) -> &'static [&'static str] {
        self.definition().keys
    }

    /// Its name in the table, which is also the last part of its path.
    pub fn attribute(self) -> &'static str {
        self.keys().first().copied().unwrap_or_default()
    }

    /// What other directories call it, in small letters with no spaces. These only bring a hint.
    pub fn other_names(self) -> &'static [&'static str] {
        self.definition().other_names
    }

    pub fn content(self) -> Content {
        self.definition().content
    }

    pub fn is_in_name(self) -> bool {
        self.path().starts_with("name.")
    }

    pub fn is_required(self) -> bool {
        matches!(self.content(), Content::Key | Content::Required)
    }

    pub fn is_code(self) -> bool {
        matches!(self.content(), Content::Code(_))
    }

    /// Whether nothing stored checks its text. A code must be in the catalog, and a `userName` must
    /// be a user's.
    pub fn is_free(self) -> bool {
        matches!(self.content(), Content::Required | Content::Optional)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        rules::{Fields, User},
        text::last_part,
    };

    #[test]
    fn each_field_is_stored_under_its_attribute_and_has_a_member_of_its_own() {
        let (mut fields, mut user) = (Fields::default(), User::default());
        for field in TextField::all() {
            *fields.text_mut(field) = Some(field.path().to_owned());
            user.set_text(field, field.path());
        }
        let stored = serde_json::to_value(&user).unwrap();
        for field in TextField::all() {
            assert_eq!(field.attribute(), last_part(field.path()));
            assert_eq!(stored[field.attribute()], field.path());
            assert_eq!(
                [fields.text(field), user.text(field)],
                [Some(field.path()); 2]
            );
        }
    }

    #[test]
    fn the_required_fields_are_those_that_validator_requires() {
        let missing = Fields::default()
            .violations()
            .into_iter()
            .map(|(path, _)| path);
        let required = TextField::all().filter(|field| field.is_required());
        assert_eq!(
            Vec::from_iter(missing),
            Vec::from_iter(required.map(TextField::path))
        );
    }

    #[test]
    fn the_manual_and_the_openapi_document_have_each_field() {
        for field in TextField::all() {
            let (path, attribute) = (field.path(), field.attribute());
            for (page, name) in [
                (include_str!("../../docs/api.md"), format!("`{path}`")),
                (
                    include_str!("../../docs/architecture.md"),
                    format!("`{attribute}`"),
                ),
                (
                    include_str!("../../docs/openapi.yaml"),
                    format!(" {attribute}:"),
                ),
            ] {
                assert!(
                    page.contains(&name),
                    "{name} is missing from {}",
                    &page[..14]
                );
            }
        }
    }
}
