//! A user's values as answers and the history spell them, and the records that set them.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json, value::RawValue};

use crate::{
    ctl::files::record::json::{RecordWriter, role_json},
    rules::user,
};

/// The old and new value of each field that changes, by the field's path.
pub type Changes = BTreeMap<String, ValueChange>;

/// The old and the new value of one field.
#[derive(Clone, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
pub struct ValueChange {
    pub old: FieldValue,
    pub new: FieldValue,
}

/// The value of one field, as answers and the history give it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(untagged, try_from = "Value")]
pub enum FieldValue {
    Flag(bool),
    Text(Option<String>),
    Roles(BTreeSet<String>),
}

impl FieldValue {
    /// The same kind of value, off or empty.
    pub fn cleared(&self) -> Self {
        match self {
            Self::Flag(_) => Self::Flag(false),
            Self::Text(_) => Self::Text(None),
            Self::Roles(_) => Self::Roles(BTreeSet::new()),
        }
    }

    pub fn for_record(&self) -> Value {
        match self {
            Self::Roles(roles) => roles.iter().filter_map(|role| role_json(role)).collect(),
            other => json!(other),
        }
    }
}

/// Serde's own way, which tries each variant in turn, takes several times as long.
impl TryFrom<Value> for FieldValue {
    type Error = serde_json::Error;

    fn try_from(value: Value) -> serde_json::Result<Self> {
        match value {
            Value::Bool(on) => Ok(Self::Flag(on)),
            Value::Array(_) => serde_json::from_value(value).map(Self::Roles),
            _ => serde_json::from_value(value).map(Self::Text),
        }
    }
}

impl From<user::Value<'_>> for FieldValue {
    fn from(value: user::Value<'_>) -> Self {
        match value {
            user::Value::Flag(on) => Self::Flag(on),
            user::Value::Text(text) => Self::Text(text.map(str::to_owned)),
            user::Value::Roles(roles) => {
                Self::Roles(roles.iter().cloned().map(String::from).collect())
            }
        }
    }
}

/// The preconditions that pin a record to one state of one user, so that it fails if the user
/// changes.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Pin<'a> {
    pub id: &'a str,
    pub version: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run_id: Option<&'a str>,
}

/// A partial record that sets these values, by path.
pub fn pinned_record(
    user_name: &str,
    values: impl IntoIterator<Item = (String, FieldValue)>,
    pin: &Pin<'_>,
) -> serde_json::Result<Box<RawValue>> {
    let mut record = RecordWriter::default();
    record.add("userName", &user_name);
    for (path, value) in values {
        record.add(&path, &value.for_record());
    }
    record.add("expect", pin);
    RawValue::from_string(record.finish())
}
