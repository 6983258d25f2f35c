//! The fields that a column can hold.

use std::{collections::HashMap, sync::LazyLock};

use super::cell;
use crate::{
    rules::{Flag, near_miss},
    text::{clean, last_part},
};

pub const USER_NAME: &str = "userName";
pub const LOCKED_OUT: &str = "lockedOut";
pub const LOCK: Field = Field {
    path: LOCKED_OUT,
    kind: Kind::Boolean,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Field {
    pub path: &'static str,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Text,
    Boolean,
    Number,
    Roles,
}

impl Field {
    /// Whether a cell could be meant as its value, if only with a `--value`.
    pub fn could_be(self, text: &str) -> bool {
        let is_boolean = cell::read_boolean(cell::without_decimal_zero(text)).is_some();
        let is_words = !is_boolean && !text.contains(|c: char| c.is_ascii_digit());
        match self.kind {
            Kind::Text => true,
            Kind::Number => text.parse::<u64>().is_ok(),
            Kind::Boolean => is_boolean || (is_words && text.split_whitespace().count() <= 2),
            // Under a bare Role, other words are jobs.
            Kind::Roles if self.path == "roles" => {
                cell::starts_with_role(text) || text == cell::NONE
            }
            Kind::Roles => cell::starts_with_role(text) || is_words,
        }
    }
}

/// `id` stands before `expect.id`, so that the bare name means the former.
const FIELDS: [(&str, Kind); 20] = [
    (USER_NAME, Kind::Text),
    ("name.firstName", Kind::Text),
    ("name.middleName", Kind::Text),
    ("name.lastName", Kind::Text),
    ("name.displayName", Kind::Text),
    ("email", Kind::Text),
    ("phoneNumber", Kind::Text),
    ("departmentId", Kind::Text),
    ("locationId", Kind::Text),
    ("programAdminRoleId", Kind::Text),
    ("roles", Kind::Roles),
    ("addRoles", Kind::Roles),
    ("removeRoles", Kind::Roles),
    (LOCKED_OUT, Kind::Boolean),
    ("id", Kind::Text),
    ("updatedAt", Kind::Text),
    ("updatedBy", Kind::Text),
    ("expect.id", Kind::Text),
    ("expect.unmodifiedSince", Kind::Text),
    ("expect.version", Kind::Number),
];

static BY_NAME: LazyLock<HashMap<String, Field>> = LazyLock::new(|| {
    let mut by_name = HashMap::new();
    for field in fields() {
        for name in [field.path, last_part(field.path)] {
            by_name.entry(simplify(name)).or_insert(field);
        }
        if field.path == "programAdminRoleId" {
            by_name.insert(simplify("programAdminId"), field);
        }
    }
    by_name
});

pub fn fields() -> impl Iterator<Item = Field> {
    let flags = Flag::ALL.map(|flag| (flag.path, Kind::Boolean));
    FIELDS
        .into_iter()
        .chain(flags)
        .map(|(path, kind)| Field { path, kind })
}

/// The form in which headers are compared.
pub fn simplify(header: &str) -> String {
    // Every cell of a sheet comes through here, since any row could be a second header.
    if header.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        let mut simple = header.to_ascii_lowercase();
        simple.retain(|c| !matches!(c, ' ' | '_' | '-' | '.'));
        return simple;
    }
    near_miss::simplify(&clean(header).replace('.', ""))
}

pub fn field_named(header: &str) -> Option<Field> {
    field_by_simple_name(&simplify(header))
}

pub fn field_by_simple_name(name: &str) -> Option<Field> {
    BY_NAME.get(name).copied()
}
