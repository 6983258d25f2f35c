//! Which field each column holds.

use std::collections::HashSet;

use anyhow::{Result, bail, ensure};

use super::{
    fields::{
        EXPECTED_ID, Field, JOINED, Kind, LOCK, REMOVE_ACCESS, USER_NAME, field_named, simplify,
    },
    header_words,
    options::{HeaderName, SheetOptions, map_flag},
    rows::Row,
    unknown_columns::UnknownColumns,
};
use crate::{
    ctl::{
        files::record::ERROR,
        terminal::{list_quoted, quote_for_shell},
    },
    text::{clean, clip, equal_ignoring_case, quote},
};

/// What one column of a sheet is.
#[derive(Clone, Copy, PartialEq)]
pub enum Column {
    Field(Field),
    Ignored,
    Unknown,
    /// The column `error`, which `--failures` adds.
    Error,
    Unnamed,
}

/// What each column of a sheet is.
pub struct Columns {
    columns: Vec<Column>,
    /// The further fields of the columns that `--map` gives several, each after its position.
    further: Vec<(usize, Field)>,
    /// The flags in whose columns yes and no may mean the opposite, as under `Active`.
    backwards: Vec<Field>,
    /// For each field whose column is just called `id` or `version`, the advice to leave it out.
    own_advice: Vec<(&'static str, String)>,
    /// In a roster, the columns that `--left` names.
    pub declared: Vec<usize>,
    /// In a roster, the column that `--map` or `--value` makes the lock.
    pub lock: Option<usize>,
    /// In a roster, the column that tells two people with one `userName` apart.
    pub expected_id: Option<usize>,
    /// The notes about the unknown columns that were left out.
    pub notes: Vec<String>,
}

impl Columns {
    /// The columns for `update` and `import`. Every column must be a field, or be left out on
    /// purpose.
    pub fn all(header: &Row, rows: &[Row], options: &SheetOptions) -> Result<Self> {
        check_flags_name_columns(header, options)?;
        let mut columns = Self::over(header, rows, options);
        columns.notes = if columns.removes_access() {
            columns.keep_only_removal(header, options);
            columns.note_unread_by_removal(header, options)?
        } else {
            columns.unknown(header).accept(rows, options)?
        };
        columns.check(header, options)?;
        columns.own_advice = columns.advice_on_own_columns(header, options);
        for translation in &options.value {
            let path = translation.field.path;
            ensure!(
                columns.position_of(path).is_some(),
                "--value names {path}, but no column is {path}; say which one it is with {}",
                map_flag("HEADER", path)
            );
        }
        Ok(columns)
    }

    /// The columns for `absent`. Its records have only `userName`, and it asks for the lock and the
    /// id cell by cell. Its flags serve several files, so they need not all fit this one.
    pub fn of_roster(header: &Row, rows: &[Row], options: &SheetOptions) -> Result<Self> {
        let mut columns = Self::over(header, rows, options);
        columns.keep_only(|field| field.path == USER_NAME || field == LOCK || field == EXPECTED_ID);
        for (column, name) in columns.columns.iter_mut().zip(header.cells()) {
            if *column == Column::Field(LOCK) && !options.asks_for_lock_column(name) {
                *column = Column::Unknown;
            }
        }
        columns.check(header, options)?;
        for name in &options.declared {
            columns.declared.extend(only_position_of(name, header)?);
        }
        columns.lock = columns.position_of(LOCK.path);
        columns.expected_id = columns.position_of(EXPECTED_ID.path);
        columns.keep_only(|field| field.path == USER_NAME);
        Ok(columns)
    }

    /// The columns under a row that may not be a header at all, so nothing is checked. Of two
    /// columns for one field, the first counts.
    pub(super) fn known(header: &Row, options: &SheetOptions) -> Self {
        let mut columns = Self::unchecked(header, options);
        let mut seen = HashSet::new();
        columns.keep_only(|field| seen.insert(field.path));
        columns
    }

    /// The columns of a header over these rows. A first column with values but no name counts as
    /// unknown, so that it can be ignored. pandas numbers its rows there, and no stray delimiter
    /// can have put the values there.
    fn over(header: &Row, rows: &[Row], options: &SheetOptions) -> Self {
        let mut columns = Self::unchecked(header, options);
        if let Some(first @ Column::Unnamed) = columns.columns.first_mut()
            && rows.iter().any(|row| !clean(row.cell(0)).is_empty())
        {
            *first = Column::Unknown;
        }
        columns
    }

    fn unchecked(header: &Row, options: &SheetOptions) -> Self {
        let mut columns = Self {
            columns: header.cells().map(|name| column(name, options)).collect(),
            further: Vec::new(),
            backwards: Vec::new(),
            own_advice: Vec::new(),
            declared: Vec::new(),
            lock: None,
            expected_id: None,
            notes: Vec::new(),
        };
        for (position, first) in columns.fields().collect::<Vec<_>>() {
            let simple = simplify(header.cell(position));
            for field in options.fields_mapped_from(&simple) {
                if field != first && !columns.further.contains(&(position, field)) {
                    columns.further.push((position, field));
                }
            }
        }
        let may_be_backwards = |(position, field): &(usize, Field)| {
            field.kind == Kind::Boolean
                && (options.reverses(*field)
                    || header_words::is_opposite(header.cell(*position), *field))
        };
        let backwards = columns.fields().filter(may_be_backwards);
        columns.backwards = backwards.map(|(_, field)| field).collect();
        columns
    }

    /// Whether the sheet is a review's, of which only the revocations are read.
    pub fn removes_access(&self) -> bool {
        self.position_of(REMOVE_ACCESS.path).is_some()
    }

    /// Reviewers add columns of their own, such as `Email`, so all are left out but those that say
    /// what to take from whom.
    fn keep_only_removal(&mut self, header: &Row, options: &SheetOptions) {
        self.keep_only(is_read_by_removal);
        for (column, name) in self.columns.iter_mut().zip(header.cells().map(simplify)) {
            let is_mapped = options.fields_mapped_from(&name).next().is_some();
            match name.as_str() {
                _ if is_mapped || options.ignores(&name) => {}
                "userid" => *column = Column::Field(EXPECTED_ID),
                "version" | "unmodifiedsince" => *column = Column::Ignored,
                _ => {}
            }
        }
    }

    fn note_unread_by_removal(&self, header: &Row, options: &SheetOptions) -> Result<Vec<String>> {
        if let Some(other) = options
            .map
            .iter()
            .find(|map| !is_read_by_removal(map.field))
        {
            bail!(
                "with removeAccess, no other change is read; send {} in a run of its own",
                map_flag(&other.header.typed, other.field.path)
            );
        }
        let unread = header.cells().enumerate().filter(|(position, name)| {
            matches!(self.get(*position), Column::Ignored | Column::Unknown)
                && !options.names(&simplify(name))
        });
        let names: Vec<&str> = unread.map(|(_, name)| name).collect();
        let note = format!(
            "With removeAccess, these columns are not read: {}.",
            list_quoted(names.iter().copied())
        );
        Ok(Vec::from_iter((!names.is_empty()).then_some(note)))
    }

    fn unknown<'a>(&self, header: &'a Row) -> UnknownColumns<'a> {
        let is_unknown = |position: &usize| self.get(*position) == Column::Unknown;
        UnknownColumns {
            header,
            positions: (0..self.len()).filter(is_unknown).collect(),
            taken: self.fields().map(|(_, field)| field).collect(),
        }
    }

    fn keep_only(&mut self, mut is_wanted: impl FnMut(Field) -> bool) {
        for column in &mut self.columns {
            if matches!(column, Column::Field(field) if !is_wanted(*field)) {
                *column = Column::Ignored;
            }
        }
        self.further.retain(|(_, field)| is_wanted(*field));
    }

    pub fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn get(&self, position: usize) -> Column {
        self.columns
            .get(position)
            .copied()
            .unwrap_or(Column::Unnamed)
    }

    /// Makes this column the field's only one.
    pub(super) fn assign(&mut self, position: usize, path: &str) {
        self.keep_only(|field| field.path != path);
        if let (Some(column), Some(field)) = (self.columns.get_mut(position), field_named(path)) {
            *column = Column::Field(field);
        }
    }

    /// The fields that have a column, each with its position.
    pub fn fields(&self) -> impl Iterator<Item = (usize, Field)> {
        self.columns
            .iter()
            .enumerate()
            .filter_map(|(position, column)| match column {
                Column::Field(field) => Some((position, *field)),
                _ => None,
            })
            .chain(self.further.iter().copied())
    }

    pub fn position_of(&self, path: &str) -> Option<usize> {
        self.fields()
            .find(|(_, field)| field.path == path)
            .map(|(position, _)| position)
    }

    pub fn user_name_position(&self) -> usize {
        self.position_of(USER_NAME).unwrap_or_default()
    }

    /// Every column that is read: the fields, and a roster's locks and id.
    pub fn read(&self) -> impl Iterator<Item = (usize, Field)> {
        let lock = self
            .declared
            .iter()
            .chain(&self.lock)
            .map(|position| (*position, LOCK));
        let id = self.expected_id.map(|position| (position, EXPECTED_ID));
        self.fields().chain(lock).chain(id)
    }

    pub(super) fn last_read_position(&self) -> usize {
        let positions = self.read().map(|(position, _)| position);
        positions.max().unwrap_or_default()
    }

    pub(super) fn may_be_backwards(&self, field: Field) -> bool {
        self.backwards.contains(&field)
    }

    fn advice_on_own_columns(
        &self,
        header: &Row,
        options: &SheetOptions,
    ) -> Vec<(&'static str, String)> {
        let mut by_path = Vec::new();
        for (position, field) in self.fields() {
            let name = header.cell(position);
            let simple = simplify(name);
            if ["id", "version"].contains(&simple.as_str()) && !options.names(&simple) {
                let advice = format!(
                    " It comes from the column {}. If that is the file's own, add --ignore {}.",
                    quote(name),
                    quote_for_shell(name.trim())
                );
                by_path.push((field.path, advice));
            }
        }
        by_path
    }

    /// What to add to an error about this field, if its column may be one of HR's own.
    pub fn advice_if_own(&self, path: &str) -> &str {
        let found = self.own_advice.iter().find(|(own, _)| *own == path);
        found.map_or("", |(_, advice)| advice)
    }

    fn check(&self, header: &Row, options: &SheetOptions) -> Result<()> {
        self.check_each_field_once(header)?;
        ensure!(
            self.position_of(USER_NAME).is_some(),
            "no column is userName; say which one it is with {}",
            map_flag("HEADER", USER_NAME)
        );
        check_translations(options)
    }

    fn check_each_field_once(&self, header: &Row) -> Result<()> {
        for (position, field) in self.fields() {
            let first = self.position_of(field.path).unwrap_or(position);
            if first == position || JOINED.contains(&field.path) {
                continue;
            }
            let one = header.cell(first);
            let other = header.cell(position);
            // `--ignore` goes by the name, so it cannot tell two of the same name apart.
            let remedy = if simplify(one) == simplify(other) {
                format!(
                    "delete column {} or column {} from the file",
                    first + 1,
                    position + 1
                )
            } else {
                format!(
                    "leave one out, as in --ignore {}",
                    quote_for_shell(&clip(other.trim(), 100))
                )
            };
            bail!(
                "the columns {} and {} are both {}; {remedy}",
                quote(one),
                quote(other),
                field.path
            );
        }
        Ok(())
    }
}

fn is_read_by_removal(field: Field) -> bool {
    field == REMOVE_ACCESS || field.path == USER_NAME || field.path.starts_with("expect.")
}

fn column(header: &str, options: &SheetOptions) -> Column {
    let name = simplify(header);
    if let Some(field) = options.field_of(&name) {
        return Column::Field(field);
    }
    match name.as_str() {
        ERROR => Column::Error,
        _ if options.names(&name) => Column::Ignored,
        "" => Column::Unnamed,
        _ => Column::Unknown,
    }
}

fn check_translations(options: &SheetOptions) -> Result<()> {
    for translation in &options.value {
        let contradicts = options.value.iter().any(|other| {
            other.field == translation.field
                && equal_ignoring_case(&other.text, &translation.text)
                && other.value != translation.value
        });
        ensure!(
            !contradicts,
            "--value gives {} two meanings for {}",
            quote(&translation.text),
            translation.field.path
        );
    }
    Ok(())
}

/// Fails if a flag names a header that the file lacks. A slip there would apply a column that was
/// meant to be left out. A row filter's header must also stand only once.
fn check_flags_name_columns(header: &Row, options: &SheetOptions) -> Result<()> {
    for (flags, named) in options.named_headers() {
        ensure!(
            header.cells().any(|name| simplify(name) == named.simple),
            "{flags} names {}, which is not one of the headers",
            quote(&named.typed)
        );
    }
    for filter in options.row_filters() {
        only_position_of(&filter.header, header)?;
    }
    Ok(())
}

/// The column that a flag names, if there is one. Several are an error.
fn only_position_of(name: &HeaderName, header: &Row) -> Result<Option<usize>> {
    let mut positions = (0..header.len()).filter(|at| simplify(header.cell(*at)) == name.simple);
    let first = positions.next();
    ensure!(
        positions.next().is_none(),
        "several columns are called {}, so it is not clear which one the flag means; rename or \
         delete the others",
        quote(&name.typed)
    );
    Ok(first)
}
