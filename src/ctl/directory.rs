//! Reads an import file: a catalog, users, or both.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, anyhow, bail, ensure};

use crate::{
    decode::{self, DecodeError, Json, Kind, Object, read_text},
    rules::{
        Catalog, Codes, MAX_CODE_CHARS, Record, RoleType, cross_check,
        text::{fold, quote},
    },
};

const SHAPE: &str = r#"the file must be an object of the form {"catalog": {...}, "users": [...]}"#;
const MAX_ROLE_CHARS: u64 = 256;
const MAX_ID_CHARS: usize = 128;

pub struct Directory {
    pub catalog: Option<Catalog>,
    pub users: Vec<Record>,
}

pub fn parse(text: &str) -> Result<Directory> {
    let json = match Json::parse(text) {
        Err(DecodeError::Empty) => bail!("it is empty; {SHAPE}"),
        json => json?,
    };
    ensure!(json.kind() == Kind::Object, "it holds {}; {SHAPE}", json.kind());
    let mut file = Object::read(json).unwrap_or_default();
    let (catalog, users) = (member(&mut file, "catalog")?, member(&mut file, "users")?);
    refuse_leftovers(file, "the file")?;
    let mut users = match users {
        Some(users) => decode::records(users, usize::MAX).map_err(|error| anyhow!("users: {error}"))?.collect(),
        None => Vec::new(),
    };
    cross_check(&mut users);
    check_fixed_fields(&mut users);
    Ok(Directory { catalog: catalog.map(read_catalog).transpose()?, users })
}

/// An import stores `id` and the protected flags, so here they can be at fault.
fn check_fixed_fields(users: &mut [Record]) {
    let mut by_id: HashMap<String, Vec<usize>> = HashMap::new();
    for user in users.iter() {
        if let Some(Ok(id)) = &user.id {
            by_id.entry(fold(id)).or_default().push(user.index);
        }
    }
    for user in users {
        let id = match &user.id {
            Some(Ok(id)) if id.chars().count() > MAX_ID_CHARS => {
                Some(format!("id must be at most {MAX_ID_CHARS} characters."))
            }
            Some(Ok(id)) => {
                let other = by_id.get(&fold(id)).into_iter().flatten().find(|&&other| other != user.index);
                other.map(|other| format!("id appears more than once: also at index {other}."))
            }
            Some(Err(problem)) => Some(problem.clone()),
            None => None,
        };
        let flags = user.protected_flags.iter().filter_map(|(_, value)| value.clone().err());
        user.faults.extend(id.into_iter().chain(flags).map(Into::into));
    }
}

fn read_catalog(json: Json<'_>) -> Result<Catalog> {
    let mut lists = object(Some(json), "catalog")?;
    let mut by_type = object(member(&mut lists, "catalog.roles")?, "catalog.roles")?;
    let mut roles = BTreeMap::new();
    for kind in RoleType::ALL {
        roles.insert(kind, codes(&mut by_type, &format!("catalog.roles.{}", kind.name()), MAX_ROLE_CHARS)?);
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
        Some(single) if single.kind() == Kind::Text => items.push(single),
        Some(list) => list
            .each_item(|item| items.push(item))
            .map_err(|kind| anyhow!("{path} must be an array of strings, not {kind}"))?,
        None => {}
    }
    let mut spellings = HashMap::new();
    for (position, item) in items.into_iter().enumerate() {
        let code = read_text(item).map_err(|problem| anyhow!("{path}[{position}] {problem}"))?;
        ensure!(
            (1..=max_chars).contains(&(code.chars().count() as u64)),
            "{path}[{position}] must be 1 to {max_chars} characters"
        );
        if let Some(other) = spellings.insert(fold(&code), code.clone()).filter(|other| *other != code) {
            bail!("{path} has both {} and {}, which differ only in case", quote(&other), quote(&code));
        }
    }
    Ok(spellings.into_values().collect::<Vec<_>>().into())
}

/// Takes the member that `path` ends in. `null` counts as absent.
fn member<'a>(parent: &mut Object<'a>, path: &str) -> Result<Option<Json<'a>>> {
    let name = path.rsplit('.').next().unwrap_or(path);
    let json = parent.take(&[name], Ok).map_err(|problem| anyhow!("{path} {problem}"))?;
    Ok(json.filter(|json| json.kind() != Kind::Null))
}

fn object<'a>(json: Option<Json<'a>>, path: &str) -> Result<Object<'a>> {
    json.map_or(Ok(Object::default()), Object::read).map_err(|problem| anyhow!("{path} {problem}"))
}

/// A misspelt key would otherwise empty a list of the catalog, or skip every user.
fn refuse_leftovers(object: Object<'_>, place: &str) -> Result<()> {
    match object.leftover_names().next() {
        Some(name) => bail!("{place} has the unknown key {}", quote(&name)),
        None => Ok(()),
    }
}
