//! Which rows are headers. A header names `userName` and has users under it, and a user's own row
//! is never one.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashSet},
};

use anyhow::{Result, bail};

use super::{
    cell,
    columns::{Column, Columns},
    fields::{Field, USER_NAME, field_named, simplify},
    options::SheetOptions,
    row_reader::RowReader,
    rows::Row,
    user_names,
};
use crate::{ctl::files::Lookup, rules::near_miss};

/// How far the header, and then a user under it, are looked for: one request's worth.
pub const ROWS_SEARCHED: usize = 1000;
/// How many different texts are looked up, to learn whether some cells name a user.
pub const NAMES_ASKED: usize = 200;
const MOST_CANDIDATES: usize = 20;
const CELLS_SEARCHED: usize = 200;

/// How much a row looks like the header. Two of these are compared member by member, so
/// `has_user_name` counts most.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Likeness {
    pub has_user_name: bool,
    named_by_flags: usize,
    pub fields: usize,
    cells: usize,
}

impl Likeness {
    pub fn of(row: &Row, options: &SheetOptions) -> Self {
        let mut likeness = Self {
            cells: row.len(),
            ..Self::default()
        };
        for name in row.cells().take(CELLS_SEARCHED).map(simplify) {
            likeness.named_by_flags += usize::from(options.names(&name));
            if let Some(field) = options.field_of(&name) {
                likeness.has_user_name |= field.path == USER_NAME;
                likeness.fields += 1;
            }
        }
        likeness
    }
}

/// A cell that names a field: its position, and the field's path.
type Label = (usize, &'static str);

/// Finds the headers among a sheet's rows.
pub struct Headers<'a, L> {
    pub options: &'a SheetOptions,
    pub lookup: &'a L,
}

impl<L: Lookup> Headers<'_, L> {
    /// The position of the header. If no row has a `userName` column, it is that of the likeliest
    /// row, so that an error can name it.
    pub async fn find(&self, rows: &[Row]) -> Result<Option<usize>> {
        if let Some(number) = self.options.header_row {
            return Ok(rows.iter().position(|row| row.number == number));
        }
        let mut ranked: Vec<(usize, Likeness)> = Vec::new();
        for (position, row) in rows.iter().enumerate() {
            // Sorting can put the header anywhere.
            if position >= ROWS_SEARCHED && !ranked.is_empty() {
                break;
            }
            let likeness = Likeness::of(row, self.options);
            if likeness.has_user_name {
                ranked.push((position, likeness));
            }
        }
        ranked.sort_by_key(|(_, likeness)| Reverse(*likeness));
        let positions: Vec<usize> = ranked.iter().map(|(position, _)| *position).collect();
        match positions.as_slice() {
            [] => return Ok(self.likeliest(rows)),
            [only] => return Ok(Some(*only)),
            _ => {}
        }
        // A title can have one user under it: whoever ran the report.
        let mut with_one_user = None;
        for position in positions.iter().take(MOST_CANDIDATES) {
            match self.count_users_under(rows, *position).await? {
                0 => {}
                1 => with_one_user = with_one_user.or(Some(position)),
                _ => return Ok(Some(*position)),
            }
        }
        Ok(with_one_user.or(positions.first()).copied())
    }

    /// The position of the row to blame when none has a `userName` column. The error quotes that
    /// row, so it must not be a person's. Below the first row that is as wide as the table, one
    /// word is no sign of a header: it can be a value, such as the state `ID`.
    fn likeliest(&self, rows: &[Row]) -> Option<usize> {
        let width = table_width(rows);
        let first_full = rows.iter().position(|row| row.len() >= width)?;
        let has_two_known_names = |row: &Row| {
            let mut names: HashSet<String> =
                row.cells().take(CELLS_SEARCHED).map(simplify).collect();
            names.retain(|name| self.options.names(name) || self.options.field_of(name).is_some());
            names.iter().filter(|name| *name != "id").count() > 1
        };
        let candidates = rows
            .iter()
            .enumerate()
            .filter(|(position, row)| *position <= first_full || has_two_known_names(row));
        let best = candidates.min_by_key(|(_, row)| Reverse(Likeness::of(row, self.options)));
        best.map(|(position, _)| position)
    }

    /// How many users would stand under the row at this position, if it were the header.
    pub async fn count_users_under(&self, rows: &[Row], position: usize) -> Result<usize> {
        let Some([header, below @ ..]) = rows.get(position..) else {
            return Ok(0);
        };
        let columns = Columns::known(header, self.options);
        Ok(self.users_under(header, columns, below).await?.len())
    }

    /// The rows under a header that name users, as far as the next header.
    async fn users_under<'r>(
        &self,
        header: &Row,
        columns: Columns,
        below: &'r [Row],
    ) -> Result<Vec<&'r Row>> {
        let below = below.get(..ROWS_SEARCHED).unwrap_or(below);
        let reader = RowReader::for_trial(columns, self.options);
        let are_users = user_names::are_users(&reader, below, self.lookup).await?;
        let mut users = Vec::new();
        for (position, (row, is_user)) in below.iter().zip(are_users).enumerate() {
            if is_user {
                users.push(row);
            } else if Likeness::of(row, self.options).has_user_name
                && !self.repeats(header, row)
                && !(position == 0 && self.relabels(header, row))
            {
                break;
            }
        }
        Ok(users)
    }

    /// Fails if there is another table above the header. A title can look like one, with `Sorted
    /// by,User Name` over `Run by` and a login. So a table needs a second field or a second user.
    pub async fn refuse_table_above(&self, header: &Row, above: &[Row]) -> Result<()> {
        let ranked = above
            .iter()
            .enumerate()
            .map(|(position, row)| (position, row, Likeness::of(row, self.options)));
        let candidates = ranked.filter(|(.., likeness)| likeness.has_user_name);
        for (position, row, likeness) in candidates.take(MOST_CANDIDATES) {
            let users = self.count_users_under(above, position).await?;
            if users > 1 || (users == 1 && likeness.fields > 1) {
                bail!(
                    "{}. If what is above row {1} is only a title, add --header-row {1}",
                    two_tables(row, header),
                    header.number
                );
            }
        }
        Ok(())
    }

    /// The numbers of the rows that only repeat the header. Any other header is an error.
    pub async fn find_repeats(
        &self,
        header: &Row,
        above: &[Row],
        below: &[Row],
    ) -> Result<Vec<usize>> {
        let reader = RowReader::for_trial(Columns::known(header, self.options), self.options);
        // A header can take two rows, and each page of a report then has both.
        let mut header_rows = vec![header];
        header_rows.extend(above.last().filter(|row| self.relabels(header, row)));
        let mut repeats = Vec::new();
        // The cells that name a field but turned out to be values, such as a department called
        // EMAIL. Each is asked about only once.
        let mut values: HashSet<Label> = HashSet::new();

        let mut rest = below;
        while let Some(row) = rest.split_off_first() {
            let labels = self.labels_in(row, &reader.columns);
            if labels.iter().all(|label| values.contains(label)) {
                continue;
            }
            let is_first = rest.len() + 1 == below.len();
            if user_names::is_user(&reader, row, self.lookup).await? {
                values.extend(labels);
            } else if is_first && self.relabels(header, row) {
                header_rows.push(row);
                repeats.push(row.number);
            } else if header_rows.iter().any(|known| self.repeats(known, row)) {
                repeats.push(row.number);
            } else if self.heads_users(row, &reader.columns, rest).await? {
                bail!(two_tables(header, row));
            } else {
                values.extend(labels);
            }
        }
        Ok(repeats)
    }

    /// Whether a row that names fields is a second header, with users under it. It is not if one of
    /// those users has the same words, since they are then values.
    async fn heads_users(&self, row: &Row, above: &Columns, below: &[Row]) -> Result<bool> {
        let labels = self.labels_in(row, above);
        let labelled = labels.iter().find(|(_, path)| *path == USER_NAME);
        let names = labelled.map(|(position, _)| *position);
        let mut columns = Columns::known(row, self.options);
        columns.assign(names.unwrap_or(above.user_name_position()), USER_NAME);
        let users = self.users_under(row, columns, below).await?;
        if users.is_empty() && names.is_none() && self.moves_a_column(row, above) {
            // The users' names may have moved too, under a word that is not known.
            let user = user_names::first_named_user(below, NAMES_ASKED, self.lookup).await?;
            return Ok(user.is_some_and(|user| {
                let mut rows = below.iter();
                rows.any(|under| under.number == user.number && under.len() <= row.len())
            }));
        }
        let has_same_words = |user: &&Row| self.labels_in(user, above) == labels;
        Ok(!users.is_empty() && !users.iter().any(has_same_words))
    }

    fn moves_a_column(&self, row: &Row, columns: &Columns) -> bool {
        row.cells().enumerate().any(|(position, text)| {
            let named = self.options.field_of(&simplify(text));
            named.is_some_and(|named| self.has_moved(named, position, row, columns))
        })
    }

    /// Whether a row has the header of a column that is read in another place, and a mere word in
    /// that column itself.
    fn has_moved(&self, named: Field, position: usize, row: &Row, columns: &Columns) -> bool {
        let home = columns.position_of(named.path);
        let Some(text) = home
            .filter(|home| *home != position)
            .map(|home| row.cell(home))
        else {
            return false;
        };
        let is_value = cell::read_boolean(text.trim()).is_some()
            || self.options.translate(named, text).is_some()
            || !text.contains(char::is_alphabetic)
            || text.contains('@');
        named.path != "id" && !is_value
    }

    /// The cells that name `userName`, a field where a value is read, or a column that has moved.
    fn labels_in(&self, row: &Row, columns: &Columns) -> Vec<Label> {
        let mut labels = Vec::new();
        for (position, text) in row.cells().enumerate() {
            let name = simplify(text);
            let named = self.options.field_of(&name);
            let path = named.map_or_else(|| near_miss::known_name(&name), |field| Some(field.path));
            if path == Some(USER_NAME) {
                labels.push((position, USER_NAME));
            } else if let (Some(named), Column::Field(of_column)) = (named, columns.get(position))
                && self.cannot_be_value(text, named, of_column)
            {
                labels.push((position, named.path));
            } else if let Some(named) = named
                && self.has_moved(named, position, row, columns)
            {
                labels.push((position, named.path));
            }
        }
        labels
    }

    /// Whether a cell that names a field cannot be a value of its column instead. A footer can
    /// start with Email, a place can be called ID, and `--value` can name any text.
    fn cannot_be_value(&self, text: &str, named: Field, of_column: Field) -> bool {
        of_column.path != USER_NAME
            && named.path != "id"
            && field_named(text).is_some()
            && self.options.translate(of_column, text).is_none()
    }

    /// Whether each column has the same name in both rows, or a name for the same field.
    fn repeats(&self, header: &Row, row: &Row) -> bool {
        (0..header.len().max(row.len())).all(|position| {
            let in_header = simplify(header.cell(position));
            let in_row = simplify(row.cell(position));
            let field = self.options.field_of(&in_header);
            in_header == in_row || (field.is_some() && field == self.meant_field(&in_row))
        })
    }

    /// Whether a row next to the header only gives its columns other names, and puts no field in
    /// another column.
    fn relabels(&self, header: &Row, row: &Row) -> bool {
        let columns = Columns::known(header, self.options);
        let moves = |(position, field): (usize, Field)| match columns.get(position) {
            Column::Field(in_header) => in_header != field,
            _ => columns.position_of(field.path).is_some(),
        };
        let labels = self.labels_in(row, &columns);
        let is_in_place = |(position, path): &Label| columns.position_of(path) == Some(*position);
        labels.iter().any(is_in_place) && !Columns::known(row, self.options).fields().any(moves)
    }

    /// The field that a header names, either by our word for it or by another system's.
    fn meant_field(&self, simple_name: &str) -> Option<Field> {
        let other_word = || field_named(near_miss::known_name(simple_name)?);
        self.options.field_of(simple_name).or_else(other_word)
    }
}

/// The width of the rows that together have the most cells. Titles are narrower.
fn table_width(rows: &[Row]) -> usize {
    let mut cells_by_width: BTreeMap<usize, usize> = BTreeMap::new();
    for row in rows {
        *cells_by_width.entry(row.len()).or_default() += row.len();
    }
    let most = cells_by_width.into_iter().max_by_key(|(_, cells)| *cells);
    most.map_or(0, |(width, _)| width)
}

fn two_tables(first: &Row, second: &Row) -> String {
    format!(
        "it has two tables, with headers in rows {} and {}. Put each table in a file of its own, \
         or all rows under one header",
        first.number, second.number
    )
}
