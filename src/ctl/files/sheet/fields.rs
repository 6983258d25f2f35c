//! The fields that a column can hold.

use std::{collections::HashMap, sync::LazyLock};

use super::cell;
use crate::{
    rules::{Flag, TextField, near_miss, paths},
    text::{clean, last_part},
};

pub const USER_NAME: &str = "userName";
pub const LOCKED_OUT: &str = "lockedOut";
/// The lists that are put together, from several columns or from several rows of one user.
pub const JOINED: [&str; 2] = ["addRoles", "removeRoles"];
pub const LOCK: Field = Field {
    path: LOCKED_OUT,
    kind: Kind::Boolean,
};
pub const EXPECTED_ID: Field = Field {
    path: paths::EXPECT_ID,
    kind: Kind::Text,
};

/// No field of the endpoint's. Its cell names an [`Entitlement`](crate::ctl::files::Entitlement),
/// and becomes whichever field takes that away.
pub const REMOVE_ACCESS: Field = Field {
    path: "removeAccess",
    kind: Kind::Entitlement,
};

/// A field that a column can hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Field {
    pub path: &'static str,
    pub kind: Kind,
}

/// How a field's cells are read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Text,
    Boolean,
    Number,
    Roles,
    Entitlement,
}

impl Field {
    /// Whether a cell could be meant as its value, if only with a `--value`.
    pub fn could_be(self, text: &str) -> bool {
        let is_boolean = cell::read_boolean(cell::without_decimal_zero(text)).is_some();
        let is_words = !is_boolean && !text.contains(|c: char| c.is_ascii_digit());
        match self.kind {
            Kind::Text | Kind::Entitlement => true,
            Kind::Number => text.parse::<u64>().is_ok(),
            Kind::Boolean => is_boolean || (is_words && text.split_whitespace().count() <= 2),
            // A column that is just called Role usually holds job titles.
            Kind::Roles if self.path == "roles" => {
                cell::starts_with_role(text) || text == cell::NONE
            }
            Kind::Roles => cell::starts_with_role(text) || is_words,
        }
    }
}

/// The fields that stand directly in a record, and are no [`TextField`].
const TOP_LEVEL: &[(&str, Kind)] = &[
    ("roles", Kind::Roles),
    ("addRoles", Kind::Roles),
    ("removeRoles", Kind::Roles),
    (LOCKED_OUT, Kind::Boolean),
    ("id", Kind::Text),
    ("updatedAt", Kind::Text),
    ("updatedBy", Kind::Text),
];

/// `expect.runId` is not among them, since only undo files have it, and those are JSON.
const PRECONDITIONS: [(&str, Kind); 3] = [
    (paths::EXPECT_ID, Kind::Text),
    (paths::EXPECT_UNMODIFIED_SINCE, Kind::Text),
    (paths::EXPECT_VERSION, Kind::Number),
];

static BY_NAME: LazyLock<HashMap<String, Field>> = LazyLock::new(|| {
    let mut by_name = HashMap::new();
    for field in fields() {
        for name in [field.path, last_part(field.path)] {
            by_name.entry(simplify(name)).or_insert(field);
        }
        for key in TextField::at(field.path)
            .into_iter()
            .flat_map(TextField::keys)
        {
            by_name.insert(simplify(key), field);
        }
    }
    by_name
});

/// Every field that a column can hold. `id` comes before `expect.id`, so that a column called `id`
/// means the former.
pub fn fields() -> impl Iterator<Item = Field> {
    TextField::all()
        .map(|field| (field.path(), Kind::Text))
        .chain(TOP_LEVEL.iter().copied())
        .chain(PRECONDITIONS)
        .chain(Flag::ALL.map(|flag| (flag.path, Kind::Boolean)))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::User;

    #[test]
    fn a_column_can_hold_each_of_a_users_values() {
        for (path, _) in User::default().values() {
            assert_eq!(field_named(path).map(|field| field.path), Some(path));
        }
    }
}
