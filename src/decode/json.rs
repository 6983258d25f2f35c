//! A view of JSON that reads one level at a time and builds no tree.
//!
//! `serde_json::Value` would cost many times the body's size, drop repeated keys unseen, and
//! fail the whole request for one lone surrogate.

use std::{borrow::Cow, fmt};

use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::{DecodeError, syntax};
use crate::rules::JsonType;

/// One JSON value, as its text. Its syntax has been checked.
#[derive(Clone, Copy)]
pub struct Json<'a>(&'a RawValue);

impl<'a> From<&'a RawValue> for Json<'a> {
    fn from(value: &'a RawValue) -> Self {
        Self(value)
    }
}

impl<'a> Json<'a> {
    pub fn parse(text: &'a str) -> Result<Self, DecodeError> {
        let text = text.trim_start_matches('\u{FEFF}');
        if text.trim().is_empty() {
            return Err(DecodeError::Empty);
        }
        serde_json::from_str(text)
            .map(Self)
            .map_err(|error| syntax::explain(text, &error))
    }

    /// Checks an array's syntax and visits its items in one pass. Returns `false` if the text is
    /// broken or is not an array, and the caller must then discard the items that were visited.
    pub(super) fn parse_array(text: &'a str, mut visit: impl FnMut(Self)) -> bool {
        let mut parser = serde_json::Deserializer::from_str(text);
        let items = Children(|_, item| visit(item));
        parser.deserialize_seq(items).is_ok() && parser.end().is_ok()
    }

    pub fn source(self) -> &'a str {
        self.0.get()
    }

    pub fn kind(self) -> JsonType {
        match self.source().as_bytes().first() {
            Some(b'n') => JsonType::Null,
            Some(b't' | b'f') => JsonType::Boolean,
            Some(b'"') => JsonType::Text,
            Some(b'[') => JsonType::Array,
            Some(b'{') => JsonType::Object,
            _ => JsonType::Number,
        }
    }

    /// The text of a string. It is `None` for any other type, and for a string with a lone
    /// surrogate escape.
    pub fn text(self) -> Option<Cow<'a, str>> {
        match self.source().strip_prefix('"')?.strip_suffix('"')? {
            plain if !plain.contains('\\') => Some(plain.into()),
            _ => serde_json::from_str::<String>(self.source())
                .ok()
                .map(Cow::from),
        }
    }

    /// A string's text or, if it has none, its escapes as they were written.
    pub fn text_or_source(self) -> Cow<'a, str> {
        self.text()
            .unwrap_or_else(|| self.source().trim_matches('"').into())
    }

    /// Visits an object's members in order, repeats included, with their names trimmed.
    pub fn each_member(self, mut visit: impl FnMut(Cow<'a, str>, Self)) {
        self.each_child(|key, value| {
            let name = key.map(Self::text_or_source).unwrap_or_default();
            visit(
                if name.trim().len() < name.len() {
                    name.trim().to_owned().into()
                } else {
                    name
                },
                value,
            );
        });
    }

    /// Visits the items of a list in any of the shapes that PowerShell gives one: an array, a
    /// single object, or `{"value": [...], "Count": n}`.
    pub fn each_item(self, mut visit: impl FnMut(Self)) -> Result<(), JsonType> {
        match self.kind() {
            JsonType::Array => self.each_child(|_, item| visit(item)),
            JsonType::Object => match self.wrapped_array() {
                Some(array) => array.each_child(|_, item| visit(item)),
                None if self.is_numbered() => return Err(JsonType::Object),
                None => visit(self),
            },
            other => return Err(other),
        }
        Ok(())
    }

    /// The array inside PowerShell's `{"value": [...], "Count": n}`, if this is such an object.
    pub(super) fn wrapped_array(self) -> Option<Self> {
        let mut array = None;
        let mut only_wraps = true;
        self.each_member(|name, value| match value.kind() {
            JsonType::Array if name.eq_ignore_ascii_case("value") && array.is_none() => {
                array = Some(value)
            }
            JsonType::Number if name.eq_ignore_ascii_case("count") => {}
            _ => only_wraps = false,
        });
        if only_wraps { array } else { None }
    }

    /// Whether this is an object whose keys are all numbers. PHP writes a list that way once an item
    /// has been taken out of it.
    pub(super) fn is_numbered(self) -> bool {
        let mut has_members = false;
        let mut has_only_numbers = true;
        self.each_member(|name, _| {
            has_members = true;
            has_only_numbers &= name.parse::<u64>().is_ok();
        });
        has_members && has_only_numbers
    }

    pub fn is_deeper_than(self, levels: usize) -> bool {
        // Counting brackets is far quicker than following the strings, and nearly always enough.
        let brackets = self
            .source()
            .bytes()
            .filter(|byte| matches!(byte, b'[' | b'{'));
        brackets.count() > levels && self.depth() > levels
    }

    /// How many arrays and objects are open at the deepest point.
    pub fn depth(self) -> usize {
        let mut open = 0_usize;
        let mut deepest = 0;
        let mut in_string = false;
        let mut bytes = self.source().bytes();
        while let Some(byte) = bytes.next() {
            match byte {
                b'\\' => {
                    bytes.next();
                }
                b'"' => in_string = !in_string,
                b'[' | b'{' if !in_string => open += 1,
                b']' | b'}' if !in_string => open = open.saturating_sub(1),
                _ => {}
            }
            deepest = deepest.max(open);
        }
        deepest
    }

    fn each_child(self, visit: impl FnMut(Option<Self>, Self)) {
        // The syntax is known to be good, so this fails only for a scalar, which has no children.
        let _ = self.0.deserialize_any(Children(visit));
    }
}

/// A serde visitor that hands each item of an array, or member of an object, to a closure.
struct Children<F>(F);

impl<'a, F: FnMut(Option<Json<'a>>, Json<'a>)> Visitor<'a> for Children<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array or an object")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element()? {
            self.0(None, Json(item));
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut members: A) -> Result<(), A::Error> {
        while let Some((key, value)) = members.next_entry()? {
            self.0(Some(Json(key)), Json(value));
        }
        Ok(())
    }
}
