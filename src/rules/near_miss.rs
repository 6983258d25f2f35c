//! The field that an unknown name was probably meant to be.

use std::sync::LazyLock;

use super::{Flag, TextField, paths};
use crate::text::last_part;

const OPPOSITE_OF_LOCK: &str = "lockedOut, which is true for no access";

/// Each field that can be suggested, after the simplified names that lead to it. The first name is
/// the field's own, and the others are those of other directories.
static FIELDS: LazyLock<Vec<(Vec<String>, &str)>> = LazyLock::new(|| {
    let texts =
        TextField::all().map(|field| ([field.keys(), field.other_names()].concat(), field.path()));
    let others = OTHER_FIELDS
        .iter()
        .map(|(names, meant)| (names.to_vec(), *meant));
    let simplified =
        |(names, meant): (Vec<&str>, _)| (names.into_iter().map(simplify).collect(), meant);
    texts.chain(others).map(simplified).collect()
});

const OTHER_FIELDS: &[(&[&str], &str)] = &[
    (&["roles", "role", "userroles", "groups"], "roles"),
    (
        &["addroles", "addrole", "rolestoadd", "grantroles"],
        "addRoles",
    ),
    (
        &["removeroles", "removerole", "rolestoremove", "revokeroles"],
        "removeRoles",
    ),
    (
        &[
            "expect",
            "expects",
            "expected",
            "precondition",
            "preconditions",
        ],
        "expect",
    ),
    (
        &["version", "expectversion", "expectedversion"],
        paths::EXPECT_VERSION,
    ),
    (
        &["unmodifiedsince", "ifunmodifiedsince"],
        paths::EXPECT_UNMODIFIED_SINCE,
    ),
    (&["useraccess", "access"], "userAccess"),
    (&["r2radmin"], "userAccess.r2RAdmin"),
    (&["r2renabled"], "userAccess.r2REnabled"),
    (&["r2rreadonly"], "userAccess.r2RReadOnly"),
    (&["accessclose"], "userAccess.accessClose"),
    (&["accesscompliance"], "userAccess.accessCompliance"),
    (
        &[
            "lockedout",
            "locked",
            "lock",
            "islocked",
            "disabled",
            "inactive",
            "suspended",
            "blocked",
        ],
        "lockedOut",
    ),
    (
        &[
            "active",
            "isactive",
            "enabled",
            "isenabled",
            "accountenabled",
            "status",
        ],
        OPPOSITE_OF_LOCK,
    ),
];

/// A name without its case, spaces, `_` and `-`.
pub fn simplify(name: &str) -> String {
    name.chars()
        .filter(|c| !c.is_whitespace() && !matches!(c, '_' | '-'))
        .flat_map(char::to_lowercase)
        .collect()
}

/// A sentence to follow a message about the unknown field, or nothing.
pub fn hint(path: &str) -> String {
    // If the unknown field is a real path, it was sent as one key with a dot in it.
    let mut nested = TextField::all()
        .map(TextField::path)
        .chain(paths::PRECONDITIONS)
        .chain(Flag::ALL.map(|flag| flag.path));
    if let Some(meant) = nested.find(|meant| meant.eq_ignore_ascii_case(path))
        && let Some((outer, inner)) = meant.split_once('.')
    {
        return format!(r#" A dot does not nest; write {{"{outer}": {{"{inner}": …}}}}."#);
    }
    suggest(path)
        .map(|meant| format!(" Did you mean {meant}?"))
        .unwrap_or_default()
}

/// The field for a simplified name that is in the list exactly, with no typo.
pub fn known_name(name: &str) -> Option<&'static str> {
    let found = FIELDS
        .iter()
        .find(|(names, _)| names.iter().any(|known| known == name));
    found.map(|(_, meant)| *meant)
}

/// The field that an unknown name was probably meant to be.
pub fn suggest(path: &str) -> Option<&'static str> {
    let name = last_part(path);
    if name.len() >= 64 {
        return None;
    }
    let sent = simplify(name);

    let misspelt = || {
        FIELDS
            .iter()
            .find(|(names, _)| names.first().is_some_and(|name| is_typo(&sent, name)))
    };
    known_name(&sent).or_else(|| misspelt().map(|(_, meant)| *meant))
}

/// Whether `sent` is within a typo or two of `name`. Both must be simplified.
pub fn is_typo(sent: &str, name: &str) -> bool {
    let typos = if sent.len() < 9 { 1 } else { 2 };
    name.len() > 4
        && name.len().abs_diff(sent.len()) <= typos
        && strsim::osa_distance(name, sent) <= typos
}
