//! One record out of its JSON, collecting every fault on the way.

use super::{
    Json, Kind,
    object::{MAX_DEPTH, Object, not_a_container, read_flag, read_text},
};
use crate::rules::{
    Fault, Fields, Flag, Record, Role, RoleType, Roles, Shortlist,
    text::{clip, fold, quote},
};

/// Room for several hundred roles as PowerShell indents them. A usual record is under 1 KiB.
const MAX_RECORD_BYTES: usize = 128 * 1024;
/// Any valid `userName` is echoed whole, with room for padding.
const MAX_ECHO_CHARS: usize = 300;

pub fn read(index: usize, json: Json<'_>) -> Record {
    let mut reader =
        Reader { record: Record { index, ..Record::default() }, unreadable: Vec::new(), unknown: Shortlist::new() };
    match refusal(json) {
        None => reader.read_all(Object::read(json).unwrap_or_default()),
        Some(refusal) => {
            reader.record.faults.push(refusal.into());
            reader.identify(json);
        }
    }
    reader.record.warnings.extend(reader.unknown.finish("unknown fields were ignored"));
    reader.record
}

/// Why the record is not worth reading field by field.
fn refusal(json: Json<'_>) -> Option<String> {
    if json.kind() != Kind::Object {
        return Some(format!("The record must be an object, not {}.", json.kind()));
    }
    let size = json.source().len();
    if size > MAX_RECORD_BYTES {
        let field = foremost_field(json, |value| value.source().len());
        return Some(format!(
            "The record is {size} bytes long; the limit is {MAX_RECORD_BYTES}. Its largest field is {field}."
        ));
    }
    (json.depth() > MAX_DEPTH).then(|| {
        format!("The record is nested more than {MAX_DEPTH} levels deep, in {}.", foremost_field(json, Json::depth))
    })
}

fn foremost_field<'a>(json: Json<'a>, measure: impl Fn(Json<'a>) -> usize) -> String {
    let mut foremost = (0, "".into());
    json.each_member(|name, value| {
        let size = measure(value);
        if size > foremost.0 {
            foremost = (size, name);
        }
    });
    quote(&foremost.1)
}

struct Reader {
    record: Record,
    /// Paths that were sent but could not be read, and so are not also "required".
    unreadable: Vec<&'static str>,
    unknown: Shortlist<String>,
}

impl Reader {
    fn read_all(&mut self, mut top: Object<'_>) {
        self.echo(top.peek("userName"));
        let user_name = self.field(&mut top, "userName", read_text);
        let mut name = self.field(&mut top, "name", Object::read).unwrap_or_default();
        let program_admin = top.take(&["programAdminRoleId", "programAdminId"], read_text);
        let fields = Fields {
            user_name: required(user_name),
            first_name: required(self.field(&mut name, "name.firstName", read_text)),
            middle_name: self.field(&mut name, "name.middleName", read_text),
            last_name: required(self.field(&mut name, "name.lastName", read_text)),
            display_name: required(self.field(&mut name, "name.displayName", read_text)),
            email: required(self.field(&mut top, "email", read_text)),
            phone_number: self.field(&mut top, "phoneNumber", read_text),
            department_id: self.field(&mut top, "departmentId", read_text),
            location_id: self.field(&mut top, "locationId", read_text),
            program_admin_role_id: self.check("programAdminRoleId", program_admin),
            locked_out: self.field(&mut top, "lockedOut", read_flag).flatten(),
            flags: self.flags(&mut top),
            roles: self.roles(&mut top),
        };
        self.read_fixed(&mut top);
        self.warn_of_leftovers("name.", name);
        self.warn_of_leftovers("", top);

        let violations = self.accept(fields);
        let unreadable = |path: &str| self.unreadable.iter().any(|outer| path.starts_with(outer));
        let violations = violations.into_iter().filter(|(path, _)| !unreadable(path));
        self.record.faults.extend(violations.map(|(_, message)| Fault::from(message)));
    }

    /// A refused record still names a user and an email, which matters to the other records.
    fn identify(&mut self, json: Json<'_>) {
        let mut fields = Fields::default();
        let short_text = |value: Json<'_>| {
            required((value.source().len() < MAX_RECORD_BYTES).then(|| read_text(value).ok()).flatten())
        };
        json.each_member(|name, value| {
            if name.eq_ignore_ascii_case("userName") {
                self.echo(Some(value));
                fields.user_name = short_text(value);
            } else if name.eq_ignore_ascii_case("email") {
                fields.email = short_text(value);
            }
        });
        self.accept(fields);
    }

    fn echo(&mut self, user_name: Option<Json<'_>>) {
        let text = user_name.filter(|json| json.kind() == Kind::Text);
        self.record.sent_name = text.map(|json| clip(&json.text_or_source(), MAX_ECHO_CHARS));
    }

    /// Only a valid `userName` or `email` becomes a key: a bad key would fail a whole batch read.
    fn accept(&mut self, fields: Fields) -> Vec<(&'static str, String)> {
        let violations = fields.violations();
        let valid = |path| violations.iter().all(|(broken, _)| *broken != path);
        self.record.key = fields.user_name.as_deref().filter(|_| valid("userName")).map(fold);
        self.record.address = fields.email.as_deref().filter(|_| valid("email")).map(fold);
        self.record.fields = fields;
        violations
    }

    /// The fields that an update never changes, and that therefore never fail it.
    fn read_fixed(&mut self, top: &mut Object<'_>) {
        let mut text = |name| top.take(&[name], read_text).map(required);
        self.record.id = text("id").map_err(|problem| format!("id {problem}.")).transpose();
        self.record.updated_at = text("updatedAt").ok().flatten();
        self.record.updated_by = text("updatedBy").ok().flatten();
        if top.take_all(&["password"]).filter(|value| value.kind() != Kind::Null).count() > 0 {
            self.record.warnings.push("password is never stored and was ignored.".to_owned());
        }
    }

    fn flags(&mut self, top: &mut Object<'_>) -> Vec<(Flag, bool)> {
        let mut access = self.field(top, "userAccess", Object::read).unwrap_or_default();
        let mut flags = Vec::new();
        for flag in Flag::ALL {
            let sent = access.take(&[flag.name()], read_flag).map(Option::flatten);
            if flag.protected {
                let sent = sent.map_err(|problem| format!("{} {problem}.", flag.path)).transpose();
                self.record.protected_flags.extend(sent.map(|sent| (flag, sent)));
            } else {
                flags.extend(self.check(flag.path, sent).map(|value| (flag, value)));
            }
        }
        self.warn_of_leftovers("userAccess.", access);
        flags
    }

    fn roles(&mut self, top: &mut Object<'_>) -> Option<Roles> {
        let list = self.field(top, "roles", Ok).filter(|list| list.kind() != Kind::Null)?;
        let (mut roles, mut faults, mut position) = (Roles::new(), Shortlist::new(), 0);
        let shape = list.each_item(|item| {
            roles.extend(self.role(item, position, &mut faults));
            position += 1;
        });
        self.record.faults.extend(faults.finish("faults in roles"));
        self.check(
            "roles",
            shape.map(|()| Some(roles)).map_err(|kind| not_a_container("an array of {type, value} objects", kind)),
        )
    }

    fn role(&mut self, item: Json<'_>, position: usize, faults: &mut Shortlist<Fault>) -> Option<Role> {
        if item.kind() != Kind::Object {
            faults.push(|| {
                format!("roles[{position}] {}.", not_a_container("a {type, value} object", item.kind())).into()
            });
            return None;
        }
        let mut role = Object::read(item).unwrap_or_default();
        let [kind, value] = ["type", "value"].map(|name| {
            let text = role.take(&[name], read_text);
            let text = text.and_then(|text| required(text).ok_or_else(|| "is required".to_owned()));
            text.map_err(|problem| faults.push(|| format!("roles[{position}].{name} {problem}.").into())).ok()
        });
        self.warn_of_leftovers(format_args!("roles[{position}]."), role);
        let known = RoleType::named(&kind?);
        if known.is_none() {
            faults.push(|| Fault::NotInCatalog {
                subject: format!("roles[{position}].type"),
                allowed: RoleType::ALL.map(|known| known.name().to_owned()).to_vec().into(),
            });
        }
        Some(Role { kind: known?, value: value? })
    }

    /// Takes the field that `path` ends in.
    fn field<'a, T>(
        &mut self,
        object: &mut Object<'a>,
        path: &'static str,
        read: impl Fn(Json<'a>) -> Result<T, String>,
    ) -> Option<T> {
        let name = path.rsplit('.').next().unwrap_or(path);
        self.check(path, object.take(&[name], read))
    }

    fn check<T>(&mut self, path: &'static str, read: Result<Option<T>, String>) -> Option<T> {
        read.unwrap_or_else(|problem| {
            self.record.faults.push(format!("{path} {problem}.").into());
            self.unreadable.push(path);
            None
        })
    }

    fn warn_of_leftovers(&mut self, prefix: impl std::fmt::Display, object: Object<'_>) {
        for name in object.leftover_names() {
            self.unknown.push(|| format!("Unknown field {} was ignored.", quote(&format!("{prefix}{name}"))));
        }
    }
}

/// Blank required text is missing.
fn required(text: Option<String>) -> Option<String> {
    text.filter(|text| !text.is_empty())
}
