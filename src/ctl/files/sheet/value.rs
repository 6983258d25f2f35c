//! A cell as the value of its field. The rules for that value are the handler's.

use serde_json::{Value, json};

use super::{
    cell::{self, Cell},
    error::CellError,
    fields::{Field, Kind},
    row_reader::RowReader,
    rows::{Flaw, Row},
};
use crate::{
    ctl::files::{Entitlement, record::json::role_json},
    text::clean,
};

impl RowReader {
    /// The value of one cell, or `None` to keep the stored value.
    pub fn value(
        &self,
        row: &Row,
        position: usize,
        field: Field,
    ) -> Result<Option<Value>, CellError> {
        let shown = row.cell(position);
        if let Some(error) = row
            .flaws(position)
            .find_map(|flaw| flaw_error(flaw, field, shown))
        {
            return Err(error);
        }
        // What the person typed after --value is meant as it stands.
        match self.options.translate(field, shown) {
            Some("") => return Ok(None),
            Some(value) if value.eq_ignore_ascii_case(cell::NONE) => {
                return cleared(field).map(Some);
            }
            Some(value) => return typed(field, value.to_owned()).map(Some),
            None => {}
        }
        let path = field.path;
        match read_cell(row, position, field.kind) {
            Cell::Blank => Ok(None),
            Cell::None => cleared(field).map(Some),
            Cell::Damaged(text) if cell::is_type_name(&text) => {
                Err(CellError::TypeName { path, text })
            }
            Cell::Damaged(text) => Err(CellError::Damaged { path, text }),
            Cell::Text(text) if self.is_backwards(field, &text) => {
                let text = clean(shown);
                Err(CellError::MayBeBackwards { path, text })
            }
            Cell::Text(text) if field.kind == Kind::Roles => self.translated_roles(field, text),
            Cell::Text(text) => typed(field, text).map(Some),
        }
    }

    fn is_backwards(&self, field: Field, text: &str) -> bool {
        self.columns.may_be_backwards(field) && cell::read_boolean(text).is_some()
    }

    /// A list of roles, with `--value` applied to each. A role that it turns into nothing is left
    /// out.
    fn translated_roles(&self, field: Field, text: String) -> Result<Option<Value>, CellError> {
        let translate = |role: &str| self.options.translate(field, role);
        let listed = split_roles(field.path, text, |line| translate(line).is_some())?;
        if listed.iter().all(|text| translate(text) == Some("")) {
            return Ok(None);
        }
        let translated = listed.into_iter().flat_map(|text| match translate(&text) {
            Some(value) if value.eq_ignore_ascii_case(cell::NONE) => Vec::new(),
            Some(value) => cell::split_roles(value, |_| false),
            None => vec![text],
        });
        roles(field.path, translated).map(Some)
    }
}

/// Reads a cell for a field of this kind. A flag or a version means the same in any number format,
/// and when it is written as `1.0`. Text does not.
fn read_cell(row: &Row, position: usize, kind: Kind) -> Cell {
    let shown = row.cell(position);
    match (kind, row.digits(position)) {
        (Kind::Text | Kind::Roles | Kind::Entitlement, _) => cell::read(shown),
        (_, Some(digits)) => Cell::Text(digits.to_string()),
        (_, None) => cell::read(cell::without_decimal_zero(shown)),
    }
}

pub fn flaw_error(flaw: Flaw, Field { path, kind }: Field, raw: &str) -> Option<CellError> {
    match flaw {
        Flaw::Date => Some(CellError::Date {
            path,
            text: raw.to_owned(),
        }),
        Flaw::NotCalculated => Some(CellError::NotCalculated(path)),
        // A flag or a version means the same in any format.
        Flaw::FormattedFraction if kind == Kind::Text => Some(CellError::NumberFormat {
            path,
            text: raw.to_owned(),
        }),
        _ => None,
    }
}

/// The value that `(none)` stands for. A flag has no empty state, so there it is refused, rather
/// than taken to unlock someone.
fn cleared(Field { path, kind }: Field) -> Result<Value, CellError> {
    match kind {
        Kind::Text => Ok(Value::Null),
        Kind::Roles => Ok(json!([])),
        Kind::Entitlement => Err(CellError::NotAccess(cell::NONE.to_owned())),
        Kind::Boolean => Err(CellError::ClearedFlag(path)),
        Kind::Number => Err(CellError::NotNumber {
            path,
            text: cell::NONE.to_owned(),
        }),
    }
}

fn typed(Field { path, kind }: Field, text: String) -> Result<Value, CellError> {
    match kind {
        Kind::Text => Ok(text.into()),
        Kind::Boolean => match cell::read_boolean(&text) {
            Some(flag) => Ok(flag.into()),
            None => Err(CellError::NotBoolean { path, text }),
        },
        Kind::Number => match text.parse::<u64>() {
            Ok(number) => Ok(number.into()),
            Err(_) => Err(CellError::NotNumber { path, text }),
        },
        Kind::Roles => roles(path, split_roles(path, text, |_| false)?),
        Kind::Entitlement => match Entitlement::parse(&text) {
            None => Err(CellError::NotAccess(text)),
            Some(flag) if flag.is_protected() => Err(CellError::Protected(flag)),
            Some(_) => Ok(text.into()),
        },
    }
}

/// Splits a list of roles, and fails if it has none.
fn split_roles(
    path: &'static str,
    text: String,
    is_role: impl Fn(&str) -> bool,
) -> Result<Vec<String>, CellError> {
    let listed = cell::split_roles(&text, is_role);
    if listed.is_empty() {
        return Err(CellError::NotRoles { path, text });
    }
    Ok(listed)
}

fn roles(path: &'static str, texts: impl IntoIterator<Item = String>) -> Result<Value, CellError> {
    let role = |text: String| {
        if text.split(',').skip(1).any(cell::starts_with_role) {
            return Err(CellError::RolesWithCommas);
        }
        match Entitlement::parse(&text) {
            None | Some(Entitlement::Role(_)) => {}
            Some(flag) if flag.is_protected() => return Err(CellError::Protected(flag)),
            Some(_) => return Err(CellError::OtherAccess(text)),
        }
        role_json(&text).ok_or(CellError::NotRoles { path, text })
    };
    texts.into_iter().map(role).collect()
}
