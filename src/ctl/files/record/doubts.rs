//! What is valid, but probably not what anyone meant to store.

use crate::{
    ctl::files::garbling::{has_html_entity, is_garbled},
    decode::Json,
    rules::{Content, TextField},
    text::{clean, first_invisible, quote},
};

/// What databases and programs write where there is no value.
const PLACEHOLDERS: [&str; 16] = [
    "n/a",
    "n.a.",
    "null",
    "(null)",
    "<null>",
    "\\n",
    "none",
    "nil",
    "nan",
    "<na>",
    "undefined",
    "(blank)",
    "(empty)",
    "-",
    "--",
    "?",
];
/// Spelt like this, they are people's names.
const NAMES: [&str; 3] = ["Null", "Nan", "Nil"];

/// A warning about a value or a row. It is shown only if what it is about would change.
#[derive(Clone)]
pub struct Doubt {
    /// The field that it is about, or `None` for a whole row.
    pub path: Option<&'static str>,
    pub message: String,
    /// Whether it fails its row even without `--strict`.
    pub is_grave: bool,
}

impl Doubt {
    pub fn about_field(path: &'static str, message: String) -> Self {
        Self {
            path: Some(path),
            ..Self::about_row(message)
        }
    }

    pub fn about_row(message: String) -> Self {
        Self {
            path: None,
            message,
            is_grave: false,
        }
    }

    pub fn matters_for(&self, changed_fields: &[String]) -> bool {
        let changes = |path: &str| changed_fields.iter().any(|changed| changed == path);
        match self.path {
            None => !changed_fields.is_empty(),
            Some("addRoles" | "removeRoles") => changes("roles"),
            Some(path) => changes(path),
        }
    }
}

pub fn is_free_text(path: &str) -> bool {
    TextField::at(path).is_some_and(TextField::is_free)
}

/// The doubt about a field's value, if there is one.
pub fn in_text(path: &'static str, text: &str) -> Option<Doubt> {
    let doubt = if !is_free_text(path) {
        return None;
    } else if is_garbled(text) {
        "looks garbled by a wrong encoding"
    } else if has_html_entity(text) {
        "looks garbled by an HTML escape in place of a character"
    } else if is_placeholder(path, text) {
        "looks like a placeholder for no value"
    } else if path.starts_with("name.") && text.contains('?') {
        "seems to have ? in place of a letter. Export the file as UTF-8"
    } else {
        return None;
    };
    let message = format!("{path} is {}, which {doubt}.", quote(text));
    Some(Doubt::about_field(path, message))
}

/// The doubt about a new phone number that is the stored one without its `+` or leading `0`. A
/// spreadsheet drops those when it takes the text for a number.
pub fn in_phone_change(old: &str, new: &str) -> Option<String> {
    let dialled = |text: &str| text.replace(|c: char| c != '+' && !c.is_ascii_digit(), "");
    let [dialled_old, dialled_new] = [old, new].map(dialled);
    let has_lost_start =
        dialled_old != dialled_new && dialled_old.trim_start_matches(['+', '0']) == dialled_new;
    has_lost_start.then(|| {
        format!(
            "phoneNumber is {}, which is the stored number without its + or leading 0. Format the \
             column as text, and type it again.",
            quote(new)
        )
    })
}

/// The doubts about the values of a record that came as JSON.
pub fn in_record(record: Json<'_>) -> Vec<Doubt> {
    let mut doubts = Vec::new();
    let mut check = |prefix: &str, name: &str, value: Json<'_>| {
        let is_sent = |path: &&str| {
            path.strip_prefix(prefix)
                .is_some_and(|part| part.eq_ignore_ascii_case(name))
        };
        if let Some(path) = TextField::all().map(TextField::path).find(is_sent)
            && let Some(text) = value.text()
        {
            doubts.extend(in_text(path, text.trim()));
        }
    };
    record.each_member(|name, value| {
        if name.eq_ignore_ascii_case("name") {
            value.each_member(|part, value| check("name.", &part, value));
        } else {
            check("", &name, value);
        }
    });
    doubts
}

/// Whether a `userName` that matches nobody may be a user's name that was damaged. Text of more
/// than two words is taken for a footer.
pub fn is_damaged_name(name: &str) -> bool {
    let name = clean(name);
    let has_lost_letter = name.contains(['?', char::REPLACEMENT_CHARACTER]) && name != "?";
    let is_damaged = has_lost_letter
        || is_garbled(&name)
        || has_html_entity(&name)
        || first_invisible(&name).is_some();
    is_damaged && name.split_whitespace().count() <= 2
}

pub fn is_placeholder(path: &str, text: &str) -> bool {
    // R writes `NA` for a missing value. In a required field or a code, it can be meant.
    if text == "NA" {
        return matches!(
            TextField::at(path).map(TextField::content),
            Some(Content::Optional)
        );
    }
    if path.starts_with("name.") && NAMES.contains(&text) {
        return false;
    }
    PLACEHOLDERS
        .iter()
        .any(|placeholder| placeholder.eq_ignore_ascii_case(text))
}
