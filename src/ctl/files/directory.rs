//! Reads an import file: JSON with a catalog, users or both, or a spreadsheet of users.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, anyhow, bail, ensure};

use super::{
    FileRecord, Lookup, RecordFile, Remarks,
    input::Document,
    record::doubts::{self, Doubt},
};
use crate::{
    decode::{self, Json, Nulls, Object, Required, object::read_text},
    rules::{Catalog, Codes, JsonType, Record, RoleType, fields::MAX_CODE_CHARS},
    text::{fold, last_part, quote},
};

const SHAPE: &str = r#"the file must be an object of the form {"catalog": {...}, "users": [...]}"#;
const MAX_ROLE_CHARS: u64 = 256;

/// The catalog and the users that an import file holds.
#[derive(Default)]
pub struct Directory {
    pub catalog: Option<Catalog>,
    pub users: Vec<NewUser>,
    /// Whether the records' indexes are a spreadsheet's row numbers.
    pub has_rows: bool,
    /// The rows that gave no usable record, with their errors.
    pub bad_rows: Vec<(Record, Vec<String>)>,
    /// The warnings about doubtful values, by record index.
    pub warnings: HashMap<usize, Vec<String>>,
    pub remarks: Remarks,
}

/// One user to import.
pub struct NewUser {
    pub record: Record,
    pub last_write: LastWrite,
    pub json: Box<str>,
}

/// `updatedAt` and `updatedBy` from the file. A restored user keeps them.
pub struct LastWrite {
    pub at: Option<String>,
    pub by: Option<String>,
}

impl LastWrite {
    /// Whether the user comes from an export. That gives every user both values, which a file
    /// written by hand has no reason to.
    pub fn is_from_export(&self) -> bool {
        self.at.is_some() && self.by.is_some()
    }
}

/// The [`Lookup`] of `import`. Nobody need exist yet, so a row names a user if it could create one.
pub struct NewUsers;

impl Lookup for NewUsers {
    async fn are_users(&self, records: &[FileRecord]) -> Result<Vec<bool>> {
        Ok(records.iter().map(is_valid_new_user).collect())
    }
}

pub fn is_valid_new_user(record: &FileRecord) -> bool {
    let is_valid = |json| read_user(record.number, json).record.errors().is_empty();
    record.errors.is_empty() && Json::parse(&record.json).is_ok_and(is_valid)
}

pub fn read(document: Document, mut remarks: Remarks) -> Result<Directory> {
    let mut sheet = match document {
        Document::Json(text) => {
            remarks.warnings.extend(remarks.wrong_charset.take());
            return Ok(Directory {
                remarks,
                ..parse(&text)?
            });
        }
        Document::Sheet(sheet) => sheet,
    };
    ensure!(
        !sheet.reader.columns.removes_access(),
        "removeAccess is for update, since a new user has nothing to take away"
    );
    sheet.read_expected_ids_as_ids();
    let mut file = RecordFile::new(Document::Sheet(sheet), remarks)?;
    file.join_rows();
    let mut directory = Directory {
        has_rows: true,
        remarks: file.remarks,
        ..Directory::default()
    };
    for record in file.records {
        let user = read_user(record.number, Json::parse(&record.json)?);
        let mut errors: Vec<String> = record.errors.iter().map(ToString::to_string).collect();
        let grave_doubts = record.doubts.iter().filter(|doubt| doubt.is_grave);
        errors.extend(grave_doubts.map(|doubt| doubt.message.clone()));
        if errors.is_empty() {
            directory.add(user, record.doubts);
        } else {
            directory.bad_rows.push((user.record, errors));
        }
    }
    Ok(directory)
}

impl Directory {
    fn add(&mut self, user: NewUser, doubts: Vec<Doubt>) {
        if !doubts.is_empty() {
            let warnings = doubts.into_iter().map(|doubt| doubt.message).collect();
            self.warnings.insert(user.record.index, warnings);
        }
        self.users.push(user);
    }
}

pub fn parse(text: &str) -> Result<Directory> {
    let json = Json::parse(text)?;
    ensure!(
        json.kind() == JsonType::Object,
        "it holds {}; {SHAPE}",
        json.kind()
    );
    let mut file = Object::read(json).unwrap_or_default();
    let catalog = member(&mut file, "catalog")?;
    let users = member(&mut file, "users")?;
    refuse_leftovers(file, "the file")?;
    let mut directory = Directory {
        catalog: catalog.map(read_catalog).transpose()?,
        ..Directory::default()
    };
    if let Some(users) = users {
        let items = decode::items(users, usize::MAX).map_err(|error| anyhow!("users: {error}"))?;
        for (index, item) in items.into_iter().enumerate() {
            directory.add(read_user(index, item), doubts::in_record(item));
        }
    }
    Ok(directory)
}

fn read_user(index: usize, json: Json<'_>) -> NewUser {
    let mut members = Object::read(json).unwrap_or_default();
    let mut text = |name| {
        let text = members.take(&[name], read_text).ok()?;
        text.filter(|text| !text.is_empty())
    };
    let last_write = LastWrite {
        at: text("updatedAt"),
        by: text("updatedBy"),
    };
    let required = if last_write.is_from_export() {
        Required::AsExported
    } else {
        Required::All
    };
    NewUser {
        record: decode::record(index, json, required, Nulls::Read),
        last_write,
        json: json.source().into(),
    }
}

fn read_catalog(json: Json<'_>) -> Result<Catalog> {
    let mut lists = object(Some(json), "catalog")?;
    let mut by_type = object(member(&mut lists, "catalog.roles")?, "catalog.roles")?;
    let mut roles = BTreeMap::new();
    for kind in RoleType::ALL {
        let path = format!("catalog.roles.{}", kind.name());
        roles.insert(kind, codes(&mut by_type, &path, MAX_ROLE_CHARS)?);
    }
    let catalog = Catalog {
        departments: codes(&mut lists, "catalog.departments", MAX_CODE_CHARS)?,
        locations: codes(&mut lists, "catalog.locations", MAX_CODE_CHARS)?,
        program_admin_roles: codes(&mut lists, "catalog.programAdminRoles", MAX_CODE_CHARS)?,
        roles,
    };
    refuse_leftovers(by_type, "catalog.roles")?;
    refuse_leftovers(lists, "catalog")?;
    Ok(catalog)
}

fn codes(parent: &mut Object<'_>, path: &str, max_chars: u64) -> Result<Codes> {
    let mut items = Vec::new();
    match member(parent, path)? {
        // PowerShell writes a list of one without its brackets.
        Some(single) if single.kind() == JsonType::Text => items.push(single),
        Some(list) => list.each_item(|item| items.push(item)).map_err(|kind| {
            anyhow!(
                "{path} must be an array of strings, not {kind}{}",
                kind.list_hint()
            )
        })?,
        None => {}
    }
    let mut spellings = HashMap::new();
    for (position, item) in items.into_iter().enumerate() {
        let code = read_text(item).map_err(|error| {
            let found = quote(&item.text_or_source());
            anyhow!("{path}[{position}] {error}; it is {found}")
        })?;
        ensure!(
            (1..=max_chars).contains(&(code.chars().count() as u64)),
            "{path}[{position}] must be 1 to {max_chars} characters, not {}",
            quote(&code)
        );
        if let Some(other) = spellings.insert(fold(&code), code.clone())
            && other != code
        {
            bail!(
                "{path} has both {} and {}, which differ only in case",
                quote(&other),
                quote(&code)
            );
        }
    }
    Ok(spellings.into_values().collect::<Vec<_>>().into())
}

/// Takes the member that `path` ends in. `null` counts as absent.
fn member<'a>(parent: &mut Object<'a>, path: &str) -> Result<Option<Json<'a>>> {
    let json = parent
        .take(&[last_part(path)], Ok)
        .map_err(|error| anyhow!("{path} {error}"))?;
    Ok(json.filter(|json| json.kind() != JsonType::Null))
}

fn object<'a>(json: Option<Json<'a>>, path: &str) -> Result<Object<'a>> {
    json.map_or(Ok(Object::default()), Object::read)
        .map_err(|error| anyhow!("{path} {error}"))
}

/// Fails if the object has a key that was not taken. A misspelt key would otherwise empty a list of
/// the catalog, or skip every user.
fn refuse_leftovers(object: Object<'_>, place: &str) -> Result<()> {
    match object.leftover_names().next() {
        Some(name) => bail!("{place} has the unknown key {}", quote(&name)),
        None => Ok(()),
    }
}
