//! One record of a file, with what is wrong with it that the endpoint cannot see.

pub mod doubts;
pub mod json;

use std::fmt;

use doubts::Doubt;
use json::{replace_member, value_at};
use serde_json::{Map, Value, json};

use super::Entitlement;
use crate::{
    decode::{self, Json, Object},
    rules::{JsonType, OtherIndexes, RecordError, RoleList, duplicates::Identity, paths},
};

/// The key or header under which `--failures` gives its reasons.
pub const ERROR: &str = "error";

/// One record of a file: the JSON to send, and what was noticed while reading it.
#[derive(Default)]
pub struct FileRecord {
    /// The number of its row, line or record, from 1, as a spreadsheet or an editor shows it.
    pub number: usize,
    /// The numbers of the user's later rows, which count as one with this.
    pub joined_rows: Vec<usize>,
    pub json: Box<str>,
    /// Its `userName`, as the file has it.
    pub name: String,
    /// Its `userName` in lower case, if it has a usable one.
    pub key: Option<String>,
    /// Its email in lower case, if it has a valid one.
    pub address: Option<String>,
    /// The numbers of other users' records that ask for the same email.
    pub rivals: Option<OtherIndexes>,
    /// Why it fails, whatever the endpoint would say.
    pub errors: Vec<Reason>,
    pub doubts: Vec<Doubt>,
    pub has_blanks: bool,
    /// Whether it has `addRoles` or `removeRoles`.
    pub has_role_lists: bool,
    /// Whether its row has something under `removeRoles` or `removeAccess`.
    pub revokes: bool,
    /// The program admin roles that `removeAccess` names. The user's is cleared only if it is one.
    pub admin_roles_to_clear: Vec<Entitlement>,
    /// Warnings that are shown even if it changes nothing.
    pub warnings: Vec<String>,
    /// If it names no user, it may still be meant for one: its name is damaged or has shifted, or
    /// it continues the row above.
    pub may_be_misnamed: bool,
    /// The run that it undoes, if it is from an undo file.
    pub undone_run: Option<String>,
}

/// Why a record fails.
#[derive(Clone)]
pub struct Reason {
    pub message: String,
    /// A sentence with the wrong value, if the message does not give it.
    pub found: Option<String>,
    /// What to count it as, if the message is different for each record.
    pub kind: Option<&'static str>,
}

impl FileRecord {
    pub fn new(number: usize, json: Json<'_>) -> Self {
        let record = decode::record::identify(number, json);
        // Such a record could take its whole request past the limit on size.
        let too_large = record
            .errors()
            .iter()
            .filter(|error| matches!(error, RecordError::TooLarge { .. }));
        let name = record.sent_name.clone().unwrap_or_default();
        Self {
            number,
            json: json.source().into(),
            key: record.key().map(str::to_owned),
            address: record.address().map(str::to_owned),
            errors: too_large.map(|error| error.full_message().into()).collect(),
            may_be_misnamed: doubts::is_damaged_name(&name),
            name,
            ..Self::default()
        }
    }

    /// A record from JSON that this program has written, and that therefore parses.
    pub fn of_written(number: usize, json: &str) -> Self {
        Json::parse(json)
            .map(|json| Self::new(number, json))
            .unwrap_or_default()
    }

    pub fn with_only_name(number: usize, name: &str) -> Self {
        Self::of_written(number, &json!({"userName": name}).to_string())
    }

    /// A record of a JSON file. The `error` that an earlier run's `--failures` added is dropped.
    pub fn from_json(number: usize, json: Json<'_>) -> Self {
        let mut record = Self::new(number, json);
        record.doubts = doubts::in_record(json);
        let members = Object::read(json).unwrap_or_default();
        let has = |list: RoleList| members.peek(list.path()).is_some();
        record.has_role_lists = has(RoleList::Add) || has(RoleList::Remove);

        let has_roles = record.has_role_lists || has(RoleList::All);
        let name_kind = members.peek("userName").map(Json::kind);
        record.may_be_misnamed |= json.kind() != JsonType::Object
            || !matches!(name_kind, None | Some(JsonType::Text | JsonType::Null))
            || (record.key.is_none() && has_roles);
        let run_id = value_at(&members, paths::EXPECT_RUN_ID).and_then(Json::text);
        record.undone_run = run_id.map(String::from);
        if members.peek(ERROR).is_some() {
            record.json = replace_member(json.source(), ERROR, None).into();
        }
        record
    }

    pub fn identity(&self) -> Identity<'_> {
        Identity {
            index: self.number,
            key: self.key.as_deref(),
            address: self.address.as_deref(),
        }
    }

    /// The members of its JSON, to pass to [`value_at`] and [`json::roles_in`].
    pub fn members(&self) -> Object<'_> {
        let json = Json::parse(&self.json).ok();
        json.and_then(|json| Object::read(json).ok())
            .unwrap_or_default()
    }

    /// Its JSON as a map, to compare or to change.
    pub fn to_map(&self) -> Map<String, Value> {
        serde_json::from_str(&self.json).unwrap_or_default()
    }

    /// Its email, as it would be stored.
    pub fn email(&self) -> Option<String> {
        decode::object::read_text(self.members().peek("email")?).ok()
    }

    /// The reasons as one text, followed by the record's doubts, since one of those may be the
    /// cause.
    pub fn why_it_fails(&self, reasons: impl Iterator<Item = String>) -> String {
        let doubts = self.doubts.iter().map(|doubt| doubt.message.clone());
        reasons.chain(doubts).collect::<Vec<_>>().join(" ")
    }

    pub fn drop_precondition(&mut self, key: &str) {
        if let Some(expect) = self.members().peek("expect") {
            let rest = replace_member(expect.source(), key, None);
            self.json = replace_member(&self.json, "expect", Some(&rest)).into();
        }
    }

    /// The record with the user's id and version as preconditions, beside any of its own.
    pub fn pinned(&self, id: &str, version: u64) -> String {
        let mut expect = self.preconditions().unwrap_or_default();
        for (name, value) in [("id", Value::from(id)), ("version", version.into())] {
            if !expect
                .keys()
                .any(|key| key.trim().eq_ignore_ascii_case(name))
            {
                expect.insert(name.to_owned(), value);
            }
        }
        replace_member(&self.json, "expect", Some(&Value::from(expect)))
    }

    fn preconditions(&self) -> Option<Map<String, Value>> {
        serde_json::from_str(self.members().peek("expect")?.source()).ok()
    }
}

impl Reason {
    /// The text under which it is counted, which is the same for all records that fail for one
    /// cause and value.
    pub fn cause(&self) -> String {
        self.kind.map_or_else(|| self.to_string(), str::to_owned)
    }
}

impl From<String> for Reason {
    fn from(message: String) -> Self {
        Self {
            message,
            found: None,
            kind: None,
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.found {
            Some(found) => write!(f, "{found} {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}
