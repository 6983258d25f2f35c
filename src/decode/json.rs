//! A view of JSON that reads one level at a time and builds no tree.
//!
//! `serde_json::Value` would cost many times the body's size, drop repeated keys unseen, and
//! fail the whole request for one lone surrogate.

use std::{borrow::Cow, fmt};

use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::DecodeError;

/// A value whose syntax has been checked.
#[derive(Clone, Copy)]
pub struct Json<'a>(&'a RawValue);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Null,
    Boolean,
    Number,
    Text,
    Array,
    Object,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Null => "null",
            Self::Boolean => "a boolean",
            Self::Number => "a number",
            Self::Text => "a string",
            Self::Array => "an array",
            Self::Object => "an object",
        })
    }
}

impl<'a> Json<'a> {
    pub fn parse(text: &'a str) -> Result<Self, DecodeError> {
        let text = text.trim_start_matches('\u{FEFF}');
        if text.trim().is_empty() {
            return Err(DecodeError::Empty);
        }
        serde_json::from_str(text).map(Self).map_err(|error| syntax_error(text, &error))
    }

    pub fn source(self) -> &'a str {
        self.0.get()
    }

    pub fn kind(self) -> Kind {
        match self.source().as_bytes().first() {
            Some(b'n') => Kind::Null,
            Some(b't' | b'f') => Kind::Boolean,
            Some(b'"') => Kind::Text,
            Some(b'[') => Kind::Array,
            Some(b'{') => Kind::Object,
            _ => Kind::Number,
        }
    }

    /// `None` for anything but a string, and for a string with a lone surrogate escape.
    pub fn text(self) -> Option<Cow<'a, str>> {
        match self.source().strip_prefix('"')?.strip_suffix('"')? {
            plain if !plain.contains('\\') => Some(plain.into()),
            _ => serde_json::from_str::<String>(self.source()).ok().map(Cow::from),
        }
    }

    /// A string's text or, if it has none, its escapes as they were written.
    pub fn text_or_source(self) -> Cow<'a, str> {
        self.text().unwrap_or_else(|| self.source().trim_matches('"').into())
    }

    /// Visits an object's members in order, repeats included, with their names trimmed.
    pub fn each_member(self, mut visit: impl FnMut(Cow<'a, str>, Self)) {
        self.each_child(|key, value| {
            let name = key.map(Self::text_or_source).unwrap_or_default();
            visit(if name.trim().len() < name.len() { name.trim().to_owned().into() } else { name }, value);
        });
    }

    /// Visits the items of a list in any of the shapes that PowerShell gives one: an array, a
    /// single object, or `{"value": [...], "Count": n}`.
    pub fn each_item(self, mut visit: impl FnMut(Self)) -> Result<(), Kind> {
        match self.kind() {
            Kind::Array => self.each_child(|_, item| visit(item)),
            Kind::Object => match self.wrapped_array() {
                Some(array) => array.each_child(|_, item| visit(item)),
                None => visit(self),
            },
            other => return Err(other),
        }
        Ok(())
    }

    fn wrapped_array(self) -> Option<Self> {
        let (mut array, mut only_wraps) = (None, true);
        self.each_member(|name, value| match value.kind() {
            Kind::Array if name.eq_ignore_ascii_case("value") && array.is_none() => array = Some(value),
            Kind::Number if name.eq_ignore_ascii_case("count") => {}
            _ => only_wraps = false,
        });
        array.filter(|_| only_wraps)
    }

    /// How many arrays and objects are open at the deepest point.
    pub fn depth(self) -> usize {
        let (mut open, mut deepest, mut in_string) = (0_usize, 0, false);
        let mut bytes = self.source().bytes();
        while let Some(byte) = bytes.next() {
            match byte {
                b'\\' => drop(bytes.next()),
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

fn syntax_error(text: &str, error: &serde_json::Error) -> DecodeError {
    if text.bytes().take(8).any(|byte| byte == 0) {
        return DecodeError::WideEncoding;
    }
    // serde_json counts a line's bytes; editors count its characters.
    let broken_line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or_default();
    let column = broken_line.char_indices().take_while(|(at, _)| *at < error.column()).count();
    let cause = error.to_string().split(" at line ").next().unwrap_or_default().to_owned();
    DecodeError::Syntax { line: error.line(), column: column.max(1), cause }
}
