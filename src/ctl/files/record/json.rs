//! Reading, building and editing the JSON of a record.

use std::fmt::Display;

use serde_json::{Value, json};

use crate::{
    decode::{Json, Object, object::MAX_DEPTH},
    rules::{ErrorCode, JsonType, RoleList},
    text::quote,
};

/// The value at a path such as `name.firstName`.
pub fn value_at<'a>(members: &Object<'a>, path: &str) -> Option<Json<'a>> {
    match path.split_once('.') {
        Some((outer, name)) => Object::read(members.peek(outer)?).ok()?.peek(name),
        None => members.peek(path),
    }
}

/// The roles in one of a record's lists, each as `Type:Role`.
pub fn roles_in(members: &Object<'_>, list: RoleList) -> Option<Vec<String>> {
    let mut roles = Vec::new();
    let add = |item| {
        let role = Object::read(item).unwrap_or_default();
        let [kind, value] = ["type", "value"].map(|name| role.peek(name).and_then(Json::text));
        if let (Some(kind), Some(value)) = (kind, value) {
            roles.push(format!("{}:{}", kind.trim(), value.trim()));
        }
    };
    members.peek(list.path())?.each_item(add).ok()?;
    Some(roles)
}

/// A sentence that quotes the value which an error is about, if its message does not.
pub fn wrong_value(record: &str, code: ErrorCode, path: &str, message: &str) -> Option<String> {
    use ErrorCode::{BadFormat, NotInCatalog, TooLong};

    if !matches!(code, BadFormat | NotInCatalog | TooLong) {
        return None;
    }
    let members = Object::read(Json::parse(record).ok()?).ok()?;
    let value = value_at(&members, path)?;
    let lists = [RoleList::All, RoleList::Add, RoleList::Remove];
    let text = match lists.into_iter().find(|list| list.path() == path) {
        // A role's own error quotes it, unless it is the type that is wrong.
        Some(list) if !message.contains('"') => roles_in(&members, list)?.join("; "),
        None if value.kind() == JsonType::Text => value.text_or_source().into_owned(),
        _ => return None,
    };
    Some(format!("{path} is {}.", quote(&text)))
}

/// `Close:Admin` as a record spells it.
pub fn role_json(role: &str) -> Option<Value> {
    let (kind, value) = role.split_once(':')?;
    Some(json!({"type": kind, "value": value}))
}

/// Writes a record's JSON a value at a time, without building a tree.
#[derive(Default)]
pub struct RecordWriter {
    members: Vec<u8>,
    /// The objects inside it, such as `name`, with their members.
    objects: Vec<(String, Vec<u8>)>,
}

impl RecordWriter {
    /// Adds a value. `path` can have at most two parts, and must not have been added before.
    pub fn add(&mut self, path: &str, value: &impl serde::Serialize) {
        let Some((outer, name)) = path.split_once('.') else {
            return add_member(&mut self.members, path, value);
        };
        let members = match self.objects.iter_mut().find(|(object, _)| object == outer) {
            Some((_, members)) => members,
            None => &mut self.objects.push_mut((outer.to_owned(), Vec::new())).1,
        };
        add_member(members, name, value);
    }

    pub fn finish(mut self) -> String {
        for (name, members) in self.objects {
            add_name(&mut self.members, &name);
            self.members.push(b'{');
            self.members.extend(members);
            self.members.push(b'}');
        }
        format!(
            "{{{}}}",
            String::from_utf8(self.members).unwrap_or_default()
        )
    }
}

fn add_member(members: &mut Vec<u8>, name: &str, value: &impl serde::Serialize) {
    add_name(members, name);
    // Plain values always serialize, and memory takes every write.
    let _ = serde_json::to_writer(members, value);
}

fn add_name(members: &mut Vec<u8>, name: &str) {
    if !members.is_empty() {
        members.push(b',');
    }
    let _ = serde_json::to_writer(&mut *members, name);
    members.push(b':');
}

/// JSON without the members, at any depth, whose names are unwanted.
pub fn without_members(json: &str, is_unwanted: fn(&str) -> bool) -> String {
    fn copy(json: Json<'_>, is_unwanted: fn(&str) -> bool, levels: usize) -> String {
        let mut parts = Vec::new();
        match json.kind() {
            JsonType::Object | JsonType::Array if levels == 0 => "null".to_owned(),
            JsonType::Object => {
                json.each_member(|name, value| {
                    if !is_unwanted(&name) {
                        parts.push(format!(
                            "{}:{}",
                            Value::from(name),
                            copy(value, is_unwanted, levels - 1)
                        ));
                    }
                });
                format!("{{{}}}", parts.join(","))
            }
            JsonType::Array => {
                let _ = json.each_item(|item| parts.push(copy(item, is_unwanted, levels - 1)));
                format!("[{}]", parts.join(","))
            }
            _ => json.source().to_owned(),
        }
    }
    // Deeper levels are dropped, since the endpoint would refuse them anyway.
    Json::parse(json)
        .map(|json| copy(json, is_unwanted, MAX_DEPTH + 1))
        .unwrap_or_default()
}

/// An object without its members called `name`, and with the JSON `value` as the last if there is
/// one. The others keep their text and their repeats, for the handler to check.
pub fn replace_member(object: &str, name: &str, value: Option<&dyn Display>) -> String {
    let json = match Json::parse(object) {
        Ok(json) if json.kind() == JsonType::Object => json,
        _ => return object.to_owned(),
    };
    let mut members = Vec::new();
    json.each_member(|member, value| {
        if !member.eq_ignore_ascii_case(name) {
            members.push(format!("{}:{}", Value::from(member), value.source()));
        }
    });
    if let Some(value) = value {
        members.push(format!("{}:{value}", Value::from(name)));
    }
    format!("{{{}}}", members.join(","))
}
