//! What a cell's text means, and how text is written so that it comes back from a spreadsheet
//! unchanged.

use std::{borrow::Cow, sync::LazyLock};

use regex::Regex;

use crate::{
    rules::{Role, RoleType, Roles},
    text::clean,
};

pub const NONE: &str = "(none)";

/// What a cell's text means.
#[derive(Debug, PartialEq)]
pub enum Cell {
    Blank,
    /// The cell says `(none)`, which clears the stored value.
    None,
    /// A spreadsheet or a script has put this text in place of the value.
    Damaged(String),
    Text(String),
}

/// An error value in any of Excel's languages, a column too narrow, or digits that were taken for a
/// number.
static DAMAGED: LazyLock<Regex> = LazyLock::new(|| {
    whole_text_pattern(&[
        r"#[^ a-z]{2,}[!?]|#(N/A|N/D|N/B|NV|I/T|YOK|SAKNAS|PUUTTUU|Н/Д|GETTING_DATA)|Err:[0-9]{3}",
        r"###+",
        r"[0-9]([.,][0-9]+)?[Ee][+-][0-9]+|[0-9]+\.0",
    ])
});

/// What PowerShell and JavaScript write for a list or an object.
static TYPE_NAME: LazyLock<Regex> = LazyLock::new(|| {
    whole_text_pattern(&[
        r"(System|Microsoft)(\.[A-Za-z0-9]+)+(\[\]|`[0-9][ -~]*|Collection)",
        r"System\.(Object|Collections\.[ -~]+)",
        r"@\{[A-Za-z]+=.*\}",
        r"(\[object Object\],?)+",
    ])
});

/// What Excel would take for a number, a date, a time or a boolean, and so write back differently.
static CONVERTED: LazyLock<Regex> = LazyLock::new(|| {
    let month = "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?\
                 |sept?|oct|nov|dec|(septem|octo|novem|decem)ber)";
    whole_text_pattern(&[
        r"(?i-u)0[0-9]+|[0-9]{12,}|[0-9]+\.[0-9]*0|[0-9.]+e[0-9]+",
        r"[0-9]+(,[0-9]+)+|\$[0-9.,]+|[0-9.]+%|\([0-9.,]+\)",
        r"([0-9]{1,2}|[0-9]{4})([-/:][0-9]{1,2}){1,2}|([0-9]{1,2}[-/]){1,2}[0-9]{4}",
        &format!("{month}[- /]?[0-9]{{1,4}}|[0-9]{{1,2}}[- /]?{month}([- /][0-9]{{2,4}})?"),
        "true|false",
    ])
});

#[allow(clippy::unwrap_used, reason = "constant patterns")]
fn whole_text_pattern(alternatives: &[&str]) -> Regex {
    Regex::new(&format!("^({})$", alternatives.join("|"))).unwrap()
}

pub fn read(raw: &str) -> Cell {
    let text = clean(raw);
    match literal(&text) {
        Some("") => Cell::Blank,
        Some(literal) => Cell::Text(literal.to_owned()),
        None if text.is_empty() => Cell::Blank,
        None if text.eq_ignore_ascii_case(NONE) => Cell::None,
        None if is_damaged(&text) => Cell::Damaged(text),
        None => Cell::Text(text),
    }
}

fn is_damaged(text: &str) -> bool {
    DAMAGED.is_match(text) || is_type_name(text)
}

pub fn is_type_name(text: &str) -> bool {
    TYPE_NAME.is_match(text)
}

/// The text behind our apostrophe, or inside the `="007"` that other exports use to the same end.
fn literal(text: &str) -> Option<&str> {
    let quoted = || {
        text.strip_prefix("=\"")?
            .strip_suffix('"')
            .filter(|inner| !inner.contains('"'))
    };
    text.strip_prefix('\'')
        .filter(|rest| needs_apostrophe(rest))
        .or_else(quoted)
}

/// Whether a spreadsheet would compute or convert this text. Apostrophes that are already in front
/// are passed over, so `'t Hooft` is left alone and `'=1` gets a second.
fn needs_apostrophe(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    is_formula(text)
        || text.eq_ignore_ascii_case(NONE)
        || is_damaged(text)
        || CONVERTED.is_match(text)
}

fn is_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// Stored text as a cell that no spreadsheet computes or converts, and that [`read`] gives back.
pub fn write(text: &str) -> Cow<'_, str> {
    if needs_apostrophe(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// A cell of the user's own file, changed only so that it is no formula. It reads as it did.
pub fn rewrite(raw: &str) -> Cow<'_, str> {
    match read(raw) {
        Cell::Text(text) if is_formula(raw) => write(&text).into_owned().into(),
        Cell::Blank => "".into(),
        _ => raw.into(),
    }
}

pub fn read_boolean(text: &str) -> Option<bool> {
    let is_any = |words: [&str; 3]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    if is_any(["true", "yes", "1"]) {
        Some(true)
    } else if is_any(["false", "no", "0"]) {
        Some(false)
    } else {
        None
    }
}

/// Turns `1.0` into `1`, since some tools write whole numbers that way.
pub fn without_decimal_zero(text: &str) -> &str {
    match text.strip_suffix(".0") {
        Some(digits) if digits.parse::<u64>().is_ok() => digits,
        _ => text,
    }
}

pub fn starts_with_role(text: &str) -> bool {
    text.split_once(':')
        .is_some_and(|(kind, _)| RoleType::named(kind.trim()).is_some())
}

/// `Close:Admin; JournalEntry:Preparer`, with a semicolon inside a role doubled.
pub fn write_roles(roles: &Roles) -> String {
    let each = |role: &Role| String::from(role.clone()).replace(';', ";;");
    roles.iter().map(each).collect::<Vec<_>>().join("; ")
}

/// Splits a list of roles at its semicolons. A line break also splits it, if the next line starts
/// with a type of role, or if `is_role` accepts that line.
pub fn split_roles(text: &str, is_role: impl Fn(&str) -> bool) -> Vec<String> {
    let begins_role = |rest: &str| {
        let line = rest.split(['\n', ';']).next().unwrap_or_default();
        starts_with_role(line) || is_role(line)
    };
    let mut roles = Vec::new();
    let mut role = String::new();
    let mut rest = text.chars();
    while let Some(c) = rest.next() {
        match c {
            ';' if rest.as_str().starts_with(';') => role.extend(rest.next()),
            ';' => roles.push(std::mem::take(&mut role)),
            '\n' if begins_role(rest.as_str()) => roles.push(std::mem::take(&mut role)),
            _ => role.push(c),
        }
    }
    roles.push(role);
    roles
        .iter()
        .map(|role| clean(role))
        .filter(|role| !role.is_empty())
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn awkward_text() -> impl Strategy<Value = String> {
        let pieces = [
            "'", "=", "+", "-", "@", "\"", ";", " ", "0", "12", "a", NONE, "#N/A", "5.5E+11", "/",
            ":",
        ];
        let text = prop::collection::vec(prop::sample::select(pieces.to_vec()), 1..5)
            .prop_map(|parts| clean(&parts.concat()));
        text.prop_filter("stored text is never blank", |text| !text.is_empty())
    }

    #[test]
    fn only_text_that_a_spreadsheet_would_convert_gets_an_apostrophe() {
        for text in [
            "007",
            "555123456789",
            "1,000",
            "1e5",
            "50%",
            "1-2",
            "2026-03-01",
            "MAR1",
            "3 Jan",
            "True",
        ] {
            assert_eq!(write(text), format!("'{text}"));
        }
        for text in [
            "7",
            "5551234567",
            "555-0100",
            "(555) 010-0100",
            "May",
            "'t Hooft",
            "Close:Admin",
        ] {
            assert_eq!(write(text), text);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn what_is_written_is_no_formula_and_reads_back(text in awkward_text()) {
            prop_assert!(!is_formula(&write(&text)) && !is_formula(&rewrite(&text)));
            prop_assert_eq!(read(&rewrite(&text)), read(&text));
            prop_assert_eq!(read(&write(&text)), Cell::Text(text));
        }

        #[test]
        fn roles_read_back(values in prop::collection::vec(awkward_text(), 1..4)) {
            let roles: Roles = values.into_iter().map(|value| Role { kind: RoleType::Close, value }).collect();
            prop_assert_eq!(split_roles(&write_roles(&roles), |_| false), roles.into_iter().map(String::from).collect::<Vec<_>>());
        }
    }
}
