//! The table's layout. `docs/architecture.md` describes it.

use std::collections::{HashMap, hash_map};

use aws_sdk_dynamodb::types::AttributeValue;
use serde::{
    Deserialize, Serialize,
    de::{
        DeserializeOwned, DeserializeSeed, Error, IntoDeserializer, MapAccess,
        value::MapAccessDeserializer,
    },
};

use crate::{
    plan::ItemError,
    rules::{HistoryEntry, TextField, User},
    text::fold,
};

/// A DynamoDB item: its attributes, by name.
pub type Item = HashMap<String, AttributeValue>;
/// Any error in building a request.
pub type BuildError = Box<dyn std::error::Error + Send + Sync>;

pub const KEY: &str = "pk";
pub const IS_NEW: &str = "attribute_not_exists(pk)";
pub const OWNER: &str = "owner";
pub const PARKED_ENTRY: &str = "parkedEntry";
const FORMAT: &str = "formatVersion";
const CURRENT_FORMAT: &str = "1";

/// Every attribute of ours, but for the entries of a history item. Reads ask for these alone, so
/// what other systems put on a user takes no memory here.
#[rustfmt::skip]
fn attributes() -> impl Iterator<Item = &'static str> {
    let others = [
        KEY, FORMAT, OWNER,
        "departments", "locations", "programAdminRoles",
        "id", "roles", "userAccess", "lockedOut",
        "version", "updatedAt", "updatedBy", "recentWrites", "createdMark", PARKED_ENTRY,
    ];
    others.into_iter().chain(TextField::all().map(TextField::attribute))
}

/// The key of an item. Each kind has its own prefix in the table, so a `userName` that looks like a
/// key is never taken for one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Catalog,
    User(String),
    Claim(String),
    History(String),
}

impl Key {
    pub fn of(item: &Item) -> Option<Self> {
        let key = item.get(KEY)?.as_s().ok()?;
        match key.split_once('#') {
            Some(("USER", name)) => Some(Self::User(name.to_owned())),
            Some(("EMAIL", address)) => Some(Self::Claim(address.to_owned())),
            Some(("HISTORY", rest)) => Some(Self::History(rest.to_owned())),
            _ => (key == "CATALOG").then_some(Self::Catalog),
        }
    }

    pub fn value(&self) -> AttributeValue {
        AttributeValue::S(match self {
            Self::Catalog => "CATALOG".to_owned(),
            Self::User(name) => format!("USER#{name}"),
            Self::Claim(address) => format!("EMAIL#{address}"),
            Self::History(rest) => format!("HISTORY#{rest}"),
        })
    }

    pub fn item(&self) -> Item {
        Item::from([(KEY.to_owned(), self.value())])
    }
}

/// A value in the form that the table has it, or `None` if the attribute is left out. A list
/// becomes a string set, which is lighter to read but cannot be empty.
pub fn stored(value: AttributeValue) -> Option<AttributeValue> {
    match value {
        AttributeValue::Null(_) => None,
        AttributeValue::L(list) if list.is_empty() => None,
        AttributeValue::L(list) => Some(AttributeValue::Ss(
            list.iter()
                .filter_map(|text| text.as_s().ok().cloned())
                .collect(),
        )),
        value => Some(value),
    }
}

pub fn encode(key: &Key, value: impl Serialize) -> Result<Item, serde_dynamo::Error> {
    let item: Item = serde_dynamo::to_item(value)?;
    let mut item: Item = item
        .into_iter()
        .filter_map(|(name, value)| Some((name, stored(value)?)))
        .collect();
    item.insert(KEY.to_owned(), key.value());
    item.insert(
        FORMAT.to_owned(),
        AttributeValue::N(CURRENT_FORMAT.to_owned()),
    );
    Ok(item)
}

/// A history item: each entry as JSON.
#[derive(Deserialize, Serialize)]
pub struct Entries {
    pub entries: Vec<String>,
}

/// The item for these history entries. Its key is made from the first entry's time, mark and user.
/// The user's name and version would not be unique, since a user can be deleted and created again.
pub fn encode_entries(entries: &[&HistoryEntry]) -> Result<Item, BuildError> {
    let first = entries.first().ok_or("no entries")?;
    let key = Key::History(format!(
        "{}#{}#{}",
        first.at,
        first.mark,
        fold(&first.user_name)
    ));
    Ok(encode(
        &key,
        Entries {
            entries: entries
                .iter()
                .map(serde_json::to_string)
                .collect::<Result<_, _>>()?,
        },
    )?)
}

pub fn decode<T: DeserializeOwned>(item: Item) -> Result<T, ItemError> {
    if !matches!(item.get(FORMAT), Some(AttributeValue::N(format)) if format == CURRENT_FORMAT) {
        return Err(ItemError(format!("its {FORMAT} is not {CURRENT_FORMAT}")));
    }
    let attributes = Attributes {
        rest: item.into_iter(),
        current: None,
    };
    T::deserialize(MapAccessDeserializer::new(attributes))
        .map_err(|error| ItemError(error.to_string()))
}

/// Hands an item's attributes to serde one by one. `serde_dynamo::from_item` would first hash every
/// name into a second map, and its errors name no attribute.
struct Attributes {
    rest: hash_map::IntoIter<String, AttributeValue>,
    current: Option<(String, AttributeValue)>,
}

impl<'de> MapAccess<'de> for Attributes {
    type Error = serde_dynamo::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Self::Error> {
        self.current = self.rest.next();
        let Some((name, _)) = &self.current else {
            return Ok(None);
        };
        seed.deserialize(name.as_str().into_deserializer())
            .map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(
        &mut self,
        seed: V,
    ) -> Result<V::Value, Self::Error> {
        let Some((name, value)) = self.current.take() else {
            return Err(Error::custom("a value was asked for before its name"));
        };
        let kind = type_name(&value);
        let value = serde_dynamo::Deserializer::from_attribute_value(value.into());
        seed.deserialize(value)
            .map_err(|error| Error::custom(format_args!("its {name} is stored as {kind}: {error}")))
    }
}

/// An attribute's type, in words and as DynamoDB's own tools show it.
fn type_name(value: &AttributeValue) -> &'static str {
    match value {
        AttributeValue::S(_) => "a string (S)",
        AttributeValue::N(_) => "a number (N)",
        AttributeValue::B(_) => "binary (B)",
        AttributeValue::Bool(_) => "a boolean (BOOL)",
        AttributeValue::Null(_) => "NULL",
        AttributeValue::L(_) => "a list (L)",
        AttributeValue::M(_) => "a map (M)",
        AttributeValue::Ss(_) => "a string set (SS)",
        AttributeValue::Ns(_) => "a number set (NS)",
        AttributeValue::Bs(_) => "a binary set (BS)",
        _ => "an unknown type",
    }
}

/// Decodes a user, and checks that their name matches the item's key. A write finds its item by the
/// name, so it would otherwise go to another item.
pub fn decode_user(key: &str, item: Item) -> Result<User, ItemError> {
    let user: User = decode(item)?;
    if user.key() == key {
        Ok(user)
    } else {
        Err(ItemError("its userName does not match its key".to_owned()))
    }
}

/// The key of a claim's owner. It is empty if the claim has none, and such a claim still blocks its
/// address.
pub fn owner(claim: &Item) -> String {
    claim
        .get(OWNER)
        .and_then(|owner| owner.as_s().ok())
        .cloned()
        .unwrap_or_default()
}

/// Those of [`attributes`] that DynamoDB reserves as words in expressions.
pub const RESERVED: [&str; 2] = [OWNER, "roles"];

/// How an attribute is written in an expression.
pub fn placeholder(name: &str) -> String {
    if RESERVED.contains(&name) {
        format!("#{name}")
    } else {
        name.to_owned()
    }
}

/// A projection of [`attributes`], and the names behind its placeholders.
pub fn projection() -> (String, HashMap<String, String>) {
    let expression = attributes().map(placeholder).collect::<Vec<_>>().join(",");
    (
        expression,
        RESERVED
            .into_iter()
            .map(|name| (placeholder(name), name.to_owned()))
            .collect(),
    )
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::rules::Catalog;

    /// An attribute that is not asked for would be written, and then read as having no value.
    #[test]
    fn reads_ask_for_every_attribute_of_a_user_and_of_the_catalog() {
        let user: Item = serde_dynamo::to_item(User::default()).unwrap();
        let catalog: Item = serde_dynamo::to_item(Catalog::default()).unwrap();
        let names = user.keys().chain(catalog.keys()).map(String::as_str);
        let stored: BTreeSet<&str> = names.chain([KEY, FORMAT, OWNER]).collect();
        assert_eq!(BTreeSet::from_iter(attributes()), stored);
    }
}
