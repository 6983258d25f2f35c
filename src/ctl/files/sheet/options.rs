//! The flags that say how to read a spreadsheet.

use anyhow::{Context, Result, ensure};

use super::{
    cell,
    fields::{
        Field, Kind, LOCK, REMOVE_ACCESS, USER_NAME, field_by_simple_name, field_named, fields,
        simplify,
    },
};
use crate::{
    ctl::terminal::quote_for_shell,
    rules::paths,
    text::{clean, equal_ignoring_case, last_part, quote},
};

/// The heading of these flags in `--help`.
pub const READING: &str = "Reading the file";

/// The flags that say what a spreadsheet's columns and cells mean.
#[derive(Clone, clap::Args)]
pub struct SheetOptions {
    /// Read the column HEADER as FIELD, as in "Work Mail=email"; can be repeated
    #[arg(long, value_name = "HEADER=FIELD", value_parser = parse_mapping, help_heading = READING)]
    pub(super) map: Vec<Mapping>,
    /// Read a cell's TEXT as VALUE, as in "lockedOut:Terminated=true". With no VALUE, keep what is
    /// stored; can be repeated
    #[arg(long, value_name = "FIELD:TEXT=VALUE", value_parser = parse_translation)]
    #[arg(help_heading = READING)]
    pub(super) value: Vec<Translation>,
    /// Leave out the column HEADER, or of JSON expect.version or expect.runId; can be repeated
    #[arg(long, value_name = "HEADER", value_parser = parse_header, help_heading = READING)]
    pub(super) ignore: Vec<HeaderName>,
    /// Leave out every unknown column, unless it looks like a misspelt field or a lock
    #[arg(long, help_heading = READING)]
    pub(super) ignore_unknown: bool,
    /// The header is in row N; skip everything above it
    #[arg(long, value_name = "N", help_heading = READING)]
    pub(super) header_row: Option<usize>,
    /// `absent` has no such flags, since a row that is left out would be a missing person there. So
    /// `Input` declares these two, and copies them here.
    #[arg(skip)]
    pub ignore_rows: Vec<RowFilter>,
    #[arg(skip)]
    pub only_rows: Vec<RowFilter>,
    /// The headers that `absent`'s `--left` and `--current` name.
    #[arg(skip)]
    pub declared: Vec<HeaderName>,
}

/// A header that a flag names, as it was typed and in the form in which headers are compared.
#[derive(Clone)]
pub struct HeaderName {
    pub typed: String,
    pub simple: String,
}

/// One `--map`.
#[derive(Clone)]
pub struct Mapping {
    pub header: HeaderName,
    pub field: Field,
}

/// One `--value`.
#[derive(Clone)]
pub struct Translation {
    pub field: Field,
    pub text: String,
    pub value: String,
}

/// The `HEADER=TEXT` of `--ignore-rows`, `--only-rows`, `--left` or `--current`.
#[derive(Clone)]
pub struct RowFilter {
    pub header: HeaderName,
    pub text: String,
}

impl RowFilter {
    pub fn matches(&self, cell: &str) -> bool {
        equal_ignoring_case(&text_to_match(cell), &self.text)
    }
}

fn parse_header(header: &str) -> Result<HeaderName> {
    Ok(HeaderName {
        typed: header.to_owned(),
        simple: simplify(header),
    })
}

pub fn parse_row_filter(filter: &str) -> Result<RowFilter> {
    let (header, text) = filter
        .split_once('=')
        .context("it must be of the form HEADER=TEXT")?;
    Ok(RowFilter {
        header: parse_header(header)?,
        text: clean(text),
    })
}

fn parse_mapping(mapping: &str) -> Result<Mapping> {
    let (header, name) = mapping
        .rsplit_once('=')
        .context("it must be of the form HEADER=FIELD")?;
    Ok(Mapping {
        header: parse_header(header)?,
        field: parse_field(name)?,
    })
}

fn parse_translation(translation: &str) -> Result<Translation> {
    const FORM: &str = "it must be of the form FIELD:TEXT=VALUE";
    let (name, rest) = translation.split_once(':').context(FORM)?;
    let (text, value) = rest.rsplit_once('=').context(FORM)?;
    let field = parse_field(name)?;
    let value = clean(value);
    if field.kind == Kind::Boolean && !value.is_empty() {
        ensure!(
            cell::read_boolean(&value).is_some(),
            "for {}, VALUE must be true, false or empty",
            field.path
        );
    }
    Ok(Translation {
        field,
        text: clean(text),
        value,
    })
}

fn parse_field(name: &str) -> Result<Field> {
    let removes_access = simplify(name) == simplify(REMOVE_ACCESS.path);
    let field = field_named(name).or(removes_access.then_some(REMOVE_ACCESS));
    field.with_context(|| {
        let known: Vec<&str> = fields()
            .chain([REMOVE_ACCESS])
            .map(|field| field.path)
            .collect();
        format!(
            "unknown field {}; the fields are {}",
            quote(name),
            known.join(", ")
        )
    })
}

impl Translation {
    fn is_true(&self) -> bool {
        cell::read_boolean(&self.value) == Some(true)
    }
}

impl SheetOptions {
    /// Whether these flags can be used with a JSON file, which takes only an `--ignore` of two
    /// preconditions.
    pub fn suits_json(&self) -> bool {
        self.map.is_empty()
            && self.value.is_empty()
            && self.ignore.iter().all(|name| pin_named(name).is_some())
            && self.ignore_rows.is_empty()
            && self.only_rows.is_empty()
            && !self.ignore_unknown
            && self.header_row.is_none()
    }

    /// The keys of `expect` to leave out of JSON.
    pub fn ignored_pins(&self) -> Vec<&'static str> {
        self.ignore.iter().filter_map(pin_named).collect()
    }

    /// The field that a header stands for, unless it is ignored. If `--map` gives it several, this
    /// is `userName`, or else the first.
    pub(super) fn field_of(&self, simple_name: &str) -> Option<Field> {
        if self.ignores(simple_name) {
            return None;
        }
        let mapped = self.fields_mapped_from(simple_name);
        let first = mapped.min_by_key(|field| field.path != USER_NAME);
        // A job from before this field may leave out, or filter by, a column of its name.
        let removes_access =
            simple_name == "removeaccess" && !self.ignore_unknown && !self.names(simple_name);
        first
            .or_else(|| field_by_simple_name(simple_name))
            .or(removes_access.then_some(REMOVE_ACCESS))
    }

    pub fn ignores(&self, simple_name: &str) -> bool {
        self.ignore.iter().any(|name| name.simple == simple_name)
    }

    pub(super) fn row_filters(&self) -> impl Iterator<Item = &RowFilter> {
        self.ignore_rows.iter().chain(&self.only_rows)
    }

    pub(super) fn fields_mapped_from(&self, simple_name: &str) -> impl Iterator<Item = Field> {
        let of_header = move |mapping: &&Mapping| mapping.header.simple == simple_name;
        self.map
            .iter()
            .filter(of_header)
            .map(|mapping| mapping.field)
    }

    /// Each header that a flag names, after the flag's name for an error message.
    pub(super) fn named_headers(&self) -> impl Iterator<Item = (&'static str, &HeaderName)> {
        let mapped = self.map.iter().map(|mapping| &mapping.header);
        let of_columns = self
            .ignore
            .iter()
            .chain(mapped)
            .map(|name| ("--map or --ignore", name));
        let ignored = self.ignore_rows.iter();
        let only = self.only_rows.iter();
        of_columns
            .chain(ignored.map(|filter| ("--ignore-rows", &filter.header)))
            .chain(only.map(|filter| ("--only-rows", &filter.header)))
            .chain(self.declared.iter().map(|name| ("--left", name)))
    }

    pub(super) fn names(&self, simple_name: &str) -> bool {
        self.named_headers()
            .any(|(_, name)| name.simple == simple_name)
    }

    /// The headers that `--map` reads as this field.
    pub fn mapped_to(&self, field: Field) -> impl Iterator<Item = &HeaderName> {
        let of_field = move |mapping: &&Mapping| mapping.field == field;
        self.map
            .iter()
            .filter(of_field)
            .map(|mapping| &mapping.header)
    }

    /// Whether `absent` is to read a column that stands for `lockedOut`. If `--map` names such a
    /// column, no other is one. Otherwise a `--value` must ask for it, since an old export has one,
    /// and would lock people again.
    pub(super) fn asks_for_lock_column(&self, header: &str) -> bool {
        let mut mapped = self.mapped_to(LOCK).peekable();
        match mapped.peek() {
            Some(_) => mapped.any(|name| name.simple == simplify(header)),
            None => self.locking_words().next().is_some(),
        }
    }

    fn translations(&self, field: Field) -> impl Iterator<Item = &Translation> {
        self.value
            .iter()
            .filter(move |translation| translation.field == field)
    }

    /// Whether a `--map` or a `--value` is for `lockedOut`.
    pub fn names_lock(&self) -> bool {
        self.mapped_to(LOCK).next().is_some() || self.translations(LOCK).next().is_some()
    }

    /// The texts that `--value` turns into a lock.
    pub fn locking_words(&self) -> impl Iterator<Item = &str> {
        let locking = self.translations(LOCK).filter(|word| word.is_true());
        locking.map(|translation| translation.text.as_str())
    }

    /// Whether there is a `--value` for `lockedOut`, and each of them locks.
    pub fn translates_only_locks(&self) -> bool {
        self.locking_words().next().is_some() && self.translations(LOCK).all(Translation::is_true)
    }

    /// Whether `--value` gives a word for true the meaning false, or the other way round.
    pub(super) fn reverses(&self, field: Field) -> bool {
        self.translations(field).any(|translation| {
            let usual = cell::read_boolean(cell::without_decimal_zero(&translation.text));
            let given = cell::read_boolean(&translation.value);
            usual.is_some() && given.is_some() && usual != given
        })
    }

    /// What `--value` makes of a cell.
    pub fn translate(&self, field: Field, raw: &str) -> Option<&str> {
        let mut translations = self.translations(field).peekable();
        translations.peek()?;
        let text = text_to_match(raw);
        let found =
            translations.find(|translation| equal_ignoring_case(&translation.text, &text))?;
        Some(&found.value)
    }
}

/// A `--map` as advice gives it, to be pasted.
pub fn map_flag(header: &str, path: &str) -> String {
    format!("--map {}", quote_for_shell(&format!("{header}={path}")))
}

/// A cell, as it is compared with the TEXT of a flag.
pub fn text_to_match(raw: &str) -> String {
    match cell::read(raw) {
        cell::Cell::Text(text) => text,
        _ => clean(raw),
    }
}

/// The key of `expect` that `--ignore` names, if it is one that may be left out of JSON.
fn pin_named(name: &HeaderName) -> Option<&'static str> {
    let ignorable = [paths::EXPECT_VERSION, paths::EXPECT_RUN_ID];
    let path = ignorable
        .into_iter()
        .find(|path| simplify(path) == name.simple)?;
    Some(last_part(path))
}
