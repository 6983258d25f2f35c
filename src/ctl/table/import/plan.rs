//! What an import creates.

use std::{
    collections::HashMap,
    ops::Range,
    sync::{Arc, Mutex},
};

use crate::{
    ctl::files::{
        Reason,
        directory::{LastWrite, NewUser},
        record::json::wrong_value,
    },
    plan::{Group, Outcome, Plan, Snapshot, Write},
    rules::{
        Catalog, HistoryEntry, Place, Record, RecordError, Stamp, User, ValueError, Warning,
        cross_check,
    },
    text::{equal_ignoring_case, fold, printable, quote},
};

const MAX_ID_CHARS: u64 = 128;
/// A JSON export has no versions. If its users began at 1 again, an old `expect.version` could
/// match by chance, so they begin at a number that no earlier table is likely to have reached.
const RESTORED_VERSIONS: Range<u64> = 1_000_000..1_000_000_000;

/// A file's users, checked against each other.
pub struct ImportPlan {
    pub records: Vec<Record>,
    place: Place,
    restored_version: u64,
    /// The `updatedAt` and `updatedBy` from the file, by record index.
    last_writes: HashMap<usize, LastWrite>,
    /// The JSON of each record that has errors of its own, by record index.
    sources: HashMap<usize, Box<str>>,
    /// The ids made for users that have none in the file, by record index.
    new_ids: HashMap<usize, String>,
    /// The positions of the records that have each folded id.
    by_id: HashMap<String, Vec<usize>>,
    /// The keys of the stored users that have one of those ids.
    stored_ids: HashMap<String, Vec<String>>,
    /// The file's catalog, which a dry run does not find in the table.
    pub new_catalog: Option<Catalog>,
    /// The warning about each existing user who may be a namesake, by record index.
    namesakes: Mutex<HashMap<usize, String>>,
}

impl ImportPlan {
    pub fn new(users: Vec<NewUser>, place: Place) -> Self {
        let mut plan = Self {
            records: Vec::with_capacity(users.len()),
            place,
            restored_version: fastrand::u64(RESTORED_VERSIONS),
            last_writes: HashMap::new(),
            sources: HashMap::new(),
            new_ids: HashMap::new(),
            by_id: HashMap::new(),
            stored_ids: HashMap::new(),
            new_catalog: None,
            namesakes: Mutex::default(),
        };
        for (position, user) in users.into_iter().enumerate() {
            let mut record = user.record;
            if let Some(id) = sent_id(&record) {
                plan.by_id.entry(fold(id)).or_default().push(position);
            } else {
                plan.new_ids
                    .insert(record.index, uuid::Uuid::new_v4().to_string());
            }
            for error in read_only_errors(&record) {
                record.reject(error);
            }
            if !record.errors().is_empty() {
                plan.sources.insert(record.index, user.json);
            }
            plan.last_writes.insert(record.index, user.last_write);
            plan.records.push(record);
        }
        cross_check(&mut plan.records, place);
        plan
    }

    pub fn has_ids(&self) -> bool {
        !self.by_id.is_empty()
    }

    /// Notes a user that is in the table, so that its id is not given to another.
    pub fn note_stored(&mut self, user: &User) {
        let id = fold(&user.id);
        if self.by_id.contains_key(&id) {
            self.stored_ids.entry(id).or_default().push(user.key());
        }
    }

    pub fn plan(&self, records: &[&Record], snapshot: &Snapshot, stamp: &Stamp) -> Plan {
        let catalog = self.new_catalog.as_ref().or(snapshot.catalog.as_ref());
        let catalog = catalog.cloned().unwrap_or_default();
        let mut plan = Plan::default();
        for record in records {
            let exists = record
                .key()
                .is_some_and(|key| snapshot.users.contains_key(key));
            let mut errors = record.errors().to_vec();
            let mut has_bad_id = self.duplicate_id(record).is_some();
            if !exists {
                errors.extend(record.email_contested());
                errors.extend(email_taken(record, snapshot));
                has_bad_id |= self.id_taken(record).is_some();
            }
            if has_bad_id || !errors.is_empty() {
                plan.fail(record, errors);
            } else if exists {
                self.note_namesake(record, snapshot);
                let unchanged = Outcome::Unchanged {
                    id: String::new(),
                    version: 0,
                    warnings: Vec::new(),
                };
                plan.settled.push((record.index, unchanged));
            } else {
                let write = self.creation(record, &catalog, stamp);
                plan.groups.push(Group::Chain(vec![Arc::new(write)]));
            }
        }
        plan
    }

    fn note_namesake(&self, record: &Record, snapshot: &Snapshot) {
        let Some(user) = record.key().and_then(|key| snapshot.user(key)) else {
            return;
        };
        let mut differences = Vec::new();
        if let Some(email) = &record.fields.email
            && record.address().is_some_and(|sent| sent != user.address())
        {
            differences.push(format!(
                "the email {}, but the file has {email}",
                user.email
            ));
        }
        if let Some(id) = sent_id(record).filter(|id| !equal_ignoring_case(id, &user.id)) {
            let [stored, sent] = [&user.id, id].map(|id| printable(id));
            differences.push(format!("the id \"{stored}\", but the file has \"{sent}\""));
        }
        if !differences.is_empty()
            && let Ok(mut namesakes) = self.namesakes.lock()
        {
            let warning = format!(
                "This user exists with {}. If that is another person, import them under another \
                 userName.",
                differences.join(", and with ")
            );
            namesakes.insert(record.index, warning);
        }
    }

    /// The warning about a user who exists with another email or id.
    pub fn namesake_warning(&self, record: &Record) -> Option<String> {
        self.namesakes.lock().ok()?.remove(&record.index)
    }

    /// Why a record failed. Only an import can go wrong over ids, so those errors are worded here.
    pub fn error_messages(&self, record: &Record, errors: &[RecordError]) -> Vec<String> {
        let mut messages = Vec::new();
        messages.extend(self.duplicate_id(record));
        let json = self.sources.get(&record.index);
        for error in errors {
            let (code, field) = error.code_and_field();
            let message = error.full_message();
            let found = json
                .zip(field)
                .and_then(|(json, path)| wrong_value(json, code, path, &message));
            messages.push(
                Reason {
                    found,
                    ..message.into()
                }
                .to_string(),
            );
        }
        messages.extend(self.id_taken(record));
        messages
    }

    /// The warnings about a user who was created.
    pub fn warning_messages(&self, record: &Record, warnings: &[Warning]) -> Vec<String> {
        let word = |warning: &Warning| match warning {
            Warning::LeftCatalog(value) => format!(
                "Kept a value that is not in the catalog, for {}.",
                value.subject()
            ),
            other => other.to_string(),
        };
        let mut messages: Vec<String> = warnings.iter().map(word).collect();
        let mut others = self.others_with_id(record);
        if let Some(other) = others.find_map(|other| other.fields.user_name.as_deref()) {
            messages.push(format!(
                "id is shared with the user {}, as it was when this was exported.",
                quote(other)
            ));
        }
        messages
    }

    /// The error for an id that stands in the file twice. An export is exempt, so that it restores
    /// whole even from a table in which users share an id.
    fn duplicate_id(&self, record: &Record) -> Option<String> {
        if self.is_from_export(record) {
            return None;
        }
        let other = self.others_with_id(record).next()?;
        Some(format!(
            "id appears more than once: also {} {}.",
            self.place.0, other.index
        ))
    }

    /// The error for an id that a stored user has. There is none if that user is in the same export
    /// with the same id, since an interrupted restore is then being finished.
    fn id_taken(&self, record: &Record) -> Option<String> {
        let restored_too = |key: &str| {
            self.is_from_export(record)
                && self
                    .others_with_id(record)
                    .any(|other| other.key() == Some(key))
        };
        let holders = self.stored_ids.get(&fold(sent_id(record)?))?;
        let holder = holders
            .iter()
            .find(|holder| Some(holder.as_str()) != record.key() && !restored_too(holder))?;
        Some(format!(
            "id already belongs to the user \"{}\".",
            printable(holder)
        ))
    }

    fn others_with_id(&self, record: &Record) -> impl Iterator<Item = &Record> {
        let same = sent_id(record)
            .and_then(|id| self.by_id.get(&fold(id)))
            .into_iter()
            .flatten();
        same.filter_map(|position| self.records.get(*position))
            .filter(|other| other.index != record.index)
    }

    fn is_from_export(&self, record: &Record) -> bool {
        self.last_writes
            .get(&record.index)
            .is_some_and(LastWrite::is_from_export)
    }

    fn first_version(&self, record: &Record) -> u64 {
        match record.fields.expect.version {
            // An exported CSV has the version. It is capped, so that later writes can still raise
            // it.
            Some(version) => version.clamp(1, u32::MAX.into()),
            None if self.is_from_export(record) => self.restored_version,
            None => 1,
        }
    }

    fn creation(&self, record: &Record, catalog: &Catalog, stamp: &Stamp) -> Write {
        let id = sent_id(record).or(self.new_ids.get(&record.index));
        let mut user = User {
            id: id.cloned().unwrap_or_default(),
            user_name: record.fields.user_name.clone().unwrap_or_default(),
            created_mark: Some(stamp.mark.clone()),
            ..User::default()
        };
        let uncatalogued = record.fields.apply(&mut user, catalog).into_iter();
        for (flag, value) in &record.read_only.flags {
            user.set(*flag, *value == Ok(true));
        }
        user.stamp(stamp);
        user.version = self.first_version(record);
        if let Some(LastWrite { at, by }) = self.last_writes.get(&record.index) {
            user.updated_at = at.clone().unwrap_or(user.updated_at);
            user.updated_by = by.clone().unwrap_or(user.updated_by);
        }
        let mut warnings: Vec<Warning> = uncatalogued
            .map(|kept| Warning::LeftCatalog(kept.value))
            .collect();
        warnings.extend_from_slice(&record.warnings);
        Write {
            index: record.index,
            before: None,
            entry: HistoryEntry::of(None, &user, stamp),
            after: user,
            releases: None,
            warnings,
        }
    }
}

/// The errors in `id` and the protected flags. An update ignores those fields, but an import stores
/// them.
fn read_only_errors(record: &Record) -> Vec<RecordError> {
    let mut errors = Vec::new();
    let mut add = |path, error: &ValueError| {
        errors.push(RecordError::BadValue {
            path,
            error: error.clone(),
        })
    };
    match &record.read_only.id {
        Some(Err(error)) => add("id", error),
        Some(Ok(id)) if id.chars().count() as u64 > MAX_ID_CHARS => {
            add("id", &ValueError::TooLong(MAX_ID_CHARS))
        }
        _ => {}
    }
    for (flag, value) in &record.read_only.flags {
        if let Err(error) = value {
            add(flag.path, error);
        }
    }
    errors
}

fn email_taken(record: &Record, snapshot: &Snapshot) -> Option<RecordError> {
    let holder = snapshot.holder(record.address()?)?;
    if Some(holder) == record.key() {
        return None;
    }
    Some(RecordError::EmailTaken {
        holder: holder.to_owned(),
        failed_index: None,
    })
}

fn sent_id(record: &Record) -> Option<&String> {
    record.read_only.id.as_ref()?.as_ref().ok()
}
