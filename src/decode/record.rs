//! One record out of its JSON, collecting every error on the way.

use super::{
    Json,
    object::{MAX_DEPTH, Object, read_flag, read_text, read_version},
};
use crate::{
    rules::{
        CappedList, Expect, Fields, Flag, JsonType, ReadOnly, Record, RecordError, Role, RoleList,
        RoleType, Roles, RunId, TextField, Validity, ValueError, WantedEmail, Warning, parse_time,
        paths,
    },
    text::{clip, fold, is_blank, last_part},
};

/// Enough for several hundred roles as PowerShell indents them. A usual record is under 1 KiB.
pub const MAX_RECORD_BYTES: usize = 128 * 1024;
/// The most characters of a `userName` that a result repeats. Any valid one fits, with its padding.
const MAX_ECHO_CHARS: usize = 300;

/// What a record must have.
#[derive(Clone, Copy, PartialEq)]
pub enum Required {
    /// The published fields, each with something visible in it.
    All,
    /// A partial record: the other published fields may be left out, though not cleared.
    UserName,
    /// The published fields, even with nothing visible in them, so that any export can be imported.
    AsExported,
}

/// What a key whose value is `null` means.
#[derive(Clone, Copy, PartialEq)]
pub enum Nulls {
    /// It has a meaning: it clears text, and keeps roles and flags.
    Read,
    /// It counts as left out. Generated clients write `null` for each property that is not set.
    LeftOut,
}

impl Nulls {
    fn object(self, json: Json<'_>) -> Result<Object<'_>, ValueError> {
        let mut object = Object::read(json)?;
        if self == Self::LeftOut {
            object.drop_nulls();
        }
        Ok(object)
    }
}

/// Reads and validates one record. The rules between records are checked afterwards, by
/// [`crate::rules::cross_check`].
pub fn read(index: usize, json: Json<'_>, required: Required, nulls: Nulls) -> Record {
    if shape_error(json).is_some() {
        return identify(index, json);
    }
    let mut reader = Reader::new(required, nulls);
    let fields = reader.fields(nulls.object(json).unwrap_or_default());
    let violations = fields.violations();
    reader.report(&violations);
    reader.errors.extend(fields.contradiction());
    let is_email_valid = violations.iter().all(|(path, _)| *path != "email");
    finish(index, reader, fields, is_email_valid)
}

/// Reads only a record's user and email, and checks its shape. That is all that matters to other
/// records, and takes a fraction of the time of [`read`].
pub fn identify(index: usize, json: Json<'_>) -> Record {
    let mut reader = Reader::new(Required::UserName, Nulls::Read);
    reader.errors.extend(shape_error(json));
    let fields = reader.name_and_email(json);
    let is_email_valid = fields.has_valid_email();
    finish(index, reader, fields, is_email_valid)
}

fn finish(index: usize, reader: Reader, fields: Fields, is_email_valid: bool) -> Record {
    let Reader {
        sent_name,
        read_only,
        errors,
        mut warnings,
        unknown,
        ..
    } = reader;
    warnings.extend(fields.invisible_characters());
    warnings.extend(unknown.finish(Warning::MoreUnknownFields));
    let validity = match fields.key() {
        Some(key) if errors.is_empty() => Validity::Valid { key },
        key => Validity::Invalid { key, errors },
    };
    let valid_email = fields.email.as_deref().filter(|_| is_email_valid);
    let email = valid_email.map(|email| WantedEmail {
        address: fold(email),
        rivals: None,
    });
    Record {
        index,
        sent_name,
        fields,
        read_only,
        email,
        validity,
        warnings,
    }
}

/// Why the record is not worth reading field by field.
fn shape_error(json: Json<'_>) -> Option<RecordError> {
    if json.kind() != JsonType::Object {
        return Some(RecordError::NotAnObject(json.kind()));
    }
    let bytes = json.source().len();
    if bytes > MAX_RECORD_BYTES {
        let largest_field = greatest_field(json, |value| value.source().len());
        return Some(RecordError::TooLarge {
            bytes,
            limit: MAX_RECORD_BYTES,
            largest_field,
        });
    }
    if json.is_deeper_than(MAX_DEPTH) {
        let deepest_field = greatest_field(json, Json::depth);
        return Some(RecordError::TooDeep {
            limit: MAX_DEPTH,
            deepest_field,
        });
    }
    None
}

fn greatest_field<'a>(json: Json<'a>, measure: impl Fn(Json<'a>) -> usize) -> String {
    let mut greatest = (0, "".into());
    json.each_member(|name, value| {
        let size = measure(value);
        if size > greatest.0 {
            greatest = (size, name);
        }
    });
    clip(&greatest.1, MAX_ECHO_CHARS)
}

/// Reads the fields of one record, and collects its errors and warnings.
struct Reader {
    required: Required,
    nulls: Nulls,
    sent_name: Option<String>,
    read_only: ReadOnly,
    /// The required fields that a partial record does not mention.
    left_out: Vec<&'static str>,
    errors: Vec<RecordError>,
    warnings: Vec<Warning>,
    unknown: CappedList<Warning>,
}

impl Reader {
    fn new(required: Required, nulls: Nulls) -> Self {
        Self {
            required,
            nulls,
            sent_name: None,
            read_only: ReadOnly::default(),
            left_out: Vec::new(),
            errors: Vec::new(),
            warnings: Vec::new(),
            unknown: CappedList::new(),
        }
    }

    fn fields(&mut self, mut top: Object<'_>) -> Fields {
        self.echo(top.peek("userName"));
        let mut fields = Fields {
            user_name: self.text(&mut top, TextField::UserName),
            ..Fields::default()
        };
        let clears_name = top
            .peek("name")
            .is_some_and(|name| name.kind() == JsonType::Null);
        let mut name = self.object(&mut top, "name");
        for field in TextField::changeable() {
            let object = if field.is_in_name() {
                &mut name
            } else {
                &mut top
            };
            *fields.text_mut(field) = self.text(object, field);
        }
        fields.locked_out = self.field(&mut top, "lockedOut", read_flag).flatten();
        fields.flags = self.flags(&mut top);
        fields.roles = self.roles(&mut top, RoleList::All);
        fields.add_roles = self.roles(&mut top, RoleList::Add).unwrap_or_default();
        fields.remove_roles = self.roles(&mut top, RoleList::Remove).unwrap_or_default();
        fields.expect = self.expect(&mut top);
        if clears_name {
            self.left_out.retain(|path| !path.starts_with("name."));
        }
        self.take_read_only(&mut top);
        self.warn_of_leftovers("name.", name);
        self.warn_of_leftovers("", top);
        fields
    }

    /// Adds the broken rules to the errors. A field that was sent but could not be read has an
    /// error already, and is not also reported as required.
    fn report(&mut self, violations: &[(&'static str, ValueError)]) {
        let unread = self.errors.len();
        for (path, error) in violations {
            let covers = |earlier: &RecordError| {
                earlier
                    .code_and_field()
                    .1
                    .is_some_and(|outer| path.starts_with(outer))
            };
            if !self.left_out.contains(path) && !self.errors.iter().take(unread).any(covers) {
                self.errors.push(RecordError::BadValue {
                    path,
                    error: error.clone(),
                });
            }
        }
    }

    /// Reads only `userName` and `email`. Even a record that is too large to read asks for those.
    fn name_and_email(&mut self, json: Json<'_>) -> Fields {
        let mut fields = Fields::default();
        let short_text = |value: Json<'_>| {
            if value.source().len() >= MAX_RECORD_BYTES {
                return None;
            }
            non_empty(read_text(value).ok())
        };
        json.each_member(|name, value| {
            if name.eq_ignore_ascii_case("userName") {
                self.echo(Some(value));
                fields.user_name = short_text(value);
            } else if name.eq_ignore_ascii_case("email") {
                fields.email = short_text(value);
            }
        });
        fields
    }

    /// Keeps the `userName` as it was sent, for the result.
    fn echo(&mut self, user_name: Option<Json<'_>>) {
        let text = user_name.filter(|json| json.kind() == JsonType::Text);
        self.sent_name = text.map(|json| clip(&json.text_or_source(), MAX_ECHO_CHARS));
    }

    /// Takes the fields that an update never changes, and that therefore never fail it.
    fn take_read_only(&mut self, top: &mut Object<'_>) {
        self.read_only.id = top.take(&["id"], read_text).map(non_empty).transpose();
        top.take_all(&["updatedAt", "updatedBy"]).for_each(drop);
        if top
            .take_all(&["password"])
            .filter(|value| value.kind() != JsonType::Null)
            .count()
            > 0
        {
            self.warnings.push(Warning::Password);
        }
    }

    fn flags(&mut self, top: &mut Object<'_>) -> Vec<(Flag, bool)> {
        let mut access = self.object(top, "userAccess");
        let mut flags = Vec::new();
        for flag in Flag::ALL {
            let sent = access.take(&[flag.name()], read_flag).map(Option::flatten);
            if flag.protected {
                self.read_only
                    .flags
                    .extend(sent.transpose().map(|sent| (flag, sent)));
            } else {
                flags.extend(self.check(flag.path, sent).map(|value| (flag, value)));
            }
        }
        self.warn_of_leftovers("userAccess.", access);
        flags
    }

    fn roles(&mut self, top: &mut Object<'_>, list: RoleList) -> Option<Roles> {
        let items = self
            .field(top, list.path(), Ok)
            .filter(|items| items.kind() != JsonType::Null)?;
        let mut roles = Roles::new();
        let mut errors = CappedList::new();
        let mut position = 0;
        let shape = items.each_item(|item| {
            roles.extend(self.role(item, list, position, &mut errors));
            position += 1;
        });
        self.errors.extend(errors.finish(RecordError::MoreBadRoles));
        self.check(
            list.path(),
            shape.map(|()| Some(roles)).map_err(ValueError::NotRoles),
        )
    }

    fn role(
        &mut self,
        item: Json<'_>,
        list: RoleList,
        position: usize,
        errors: &mut CappedList<RecordError>,
    ) -> Option<Role> {
        let bad_role = |key, error| RecordError::BadRole {
            list,
            position,
            key,
            error,
        };
        if item.kind() != JsonType::Object {
            errors.push(|| bad_role(None, ValueError::NotRole(item.kind())));
            return None;
        }
        let mut role = self.nulls.object(item).unwrap_or_default();
        let [kind, value] = ["type", "value"].map(|key| {
            let text = role
                .take(&[key], read_text)
                .and_then(|text| non_empty(text).ok_or(ValueError::Required));
            if let Err(error) = &text {
                errors.push(|| bad_role(Some(key), error.clone()));
            }
            text.ok()
        });
        self.warn_of_leftovers(format_args!("{}[{position}].", list.path()), role);
        let Some(kind) = RoleType::named(&kind?) else {
            errors.push(|| RecordError::UnknownRoleType { list, position });
            return None;
        };
        Some(Role {
            kind,
            value: value?,
        })
    }

    /// Reads the preconditions. Here even `null` and `""` are errors, because a slip must not
    /// switch a precondition off.
    fn expect(&mut self, top: &mut Object<'_>) -> Expect {
        let mut keys = self.object(top, "expect");
        let text = |json: Json<'_>| match json.kind() {
            JsonType::Null => Err(ValueError::NotText(JsonType::Null)),
            _ => non_empty(Some(read_text(json)?)).ok_or(ValueError::Required),
        };
        let time = |json| parse_time(&text(json)?).ok_or(ValueError::NotTime);
        let run_id = |json| RunId::parse(&text(json)?).ok_or(ValueError::NotRunId);
        let expect = Expect {
            id: self.field(&mut keys, paths::EXPECT_ID, text),
            version: self.field(&mut keys, paths::EXPECT_VERSION, read_version),
            unmodified_since: self.field(&mut keys, paths::EXPECT_UNMODIFIED_SINCE, time),
            run_id: self.field(&mut keys, paths::EXPECT_RUN_ID, run_id),
        };
        self.errors.extend(
            keys.leftover_names()
                .take(3)
                .map(|key| RecordError::UnknownPrecondition(key.into())),
        );
        expect
    }

    /// In a required field, text with nothing visible in it counts as missing.
    fn text(&mut self, object: &mut Object<'_>, field: TextField) -> Option<String> {
        let read = object.take(field.keys(), read_text);
        let may_be_left_out = self.required == Required::UserName && field != TextField::UserName;
        if field.is_required() && may_be_left_out && matches!(read, Ok(None)) {
            self.left_out.push(field.path());
        }
        let text = self.check(field.path(), read);
        if !field.is_required() {
            return text;
        }
        non_empty(text).filter(|text| self.required == Required::AsExported || !is_blank(text))
    }

    /// Takes a nested object. If it is absent or is not an object, the result has no members.
    fn object<'a>(&mut self, top: &mut Object<'a>, path: &'static str) -> Object<'a> {
        let nulls = self.nulls;
        let object = self.field(top, path, |json| nulls.object(json));
        object.unwrap_or_default()
    }

    /// Takes the field that `path` ends in.
    fn field<'a, T>(
        &mut self,
        object: &mut Object<'a>,
        path: &'static str,
        read: impl Fn(Json<'a>) -> Result<T, ValueError>,
    ) -> Option<T> {
        self.check(path, object.take(&[last_part(path)], read))
    }

    fn check<T>(&mut self, path: &'static str, read: Result<Option<T>, ValueError>) -> Option<T> {
        read.unwrap_or_else(|error| {
            self.errors.push(RecordError::BadValue { path, error });
            None
        })
    }

    fn warn_of_leftovers(&mut self, prefix: impl std::fmt::Display, object: Object<'_>) {
        for name in object.leftover_names() {
            self.unknown
                .push(|| Warning::UnknownField(format!("{prefix}{name}")));
        }
    }
}

fn non_empty(text: Option<String>) -> Option<String> {
    text.filter(|text| !text.is_empty())
}
