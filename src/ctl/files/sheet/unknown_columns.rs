//! The columns that are no field. They stop the run, unless `--ignore-unknown` may leave them out.

use anyhow::{Result, bail};

use super::{
    fields::{Field, JOINED, LOCK, field_named},
    header_words,
    options::{SheetOptions, map_flag},
    rows::Row,
};
use crate::{
    ctl::{
        files::record::doubts::is_placeholder,
        terminal::{list_some, quote_for_shell},
    },
    rules::near_miss,
    text::{clean, clip, quote},
};

/// The columns whose headers name no field.
pub struct UnknownColumns<'a> {
    pub header: &'a Row,
    pub positions: Vec<usize>,
    /// The fields that have a column. Mapping another to one would only bring the next error.
    pub taken: Vec<Field>,
}

impl UnknownColumns<'_> {
    /// Fails unless all these columns may be left out. Returns the notes that say so.
    pub fn accept(&self, rows: &[Row], options: &SheetOptions) -> Result<Vec<String>> {
        let names: Vec<&str> = self
            .positions
            .iter()
            .map(|at| self.header.cell(*at))
            .collect();
        let Some(first) = names.first() else {
            return Ok(Vec::new());
        };
        if !options.ignore_unknown {
            let listed = list_some(names.iter().map(|name| label(name)));
            let advice = self.advice(first, suggest(first));
            if names.len() == 1 {
                bail!("unknown column {listed}. {advice}");
            }
            bail!(
                "unknown columns {listed}. {advice}. To leave out all that you do not map, add \
                 --ignore-unknown"
            );
        }
        for (name, position) in names.iter().zip(&self.positions) {
            if let Some(field) = header_words::misspelt_field(name)
                && self.could_hold(field, *position, rows)
            {
                let advice = self.advice(name, Some(field));
                let name = quote(name);
                bail!("the column {name} looks like {}. {advice}", field.path);
            }
        }

        let describe = |name: &&str| match self.free(suggest(name)) {
            Some(field) if field.path == "roles" => {
                format!("{} (is it addRoles, removeRoles or roles?)", quote(name))
            }
            Some(field) => format!("{} (is it {}?)", quote(name), field.path),
            None => label(name),
        };
        let described: Vec<String> = names.iter().map(describe).collect();
        let mut notes = vec![format!(
            "Ignored these unknown columns: {}.",
            described.join(", ")
        )];
        for (name, position) in names.iter().zip(&self.positions) {
            if header_words::tells_who_works_here(name) {
                notes.push(format!("{} is not read, so it locks nobody.", quote(name)));
            } else if let Some(field) = header_words::mentioned_access_field(name)
                && self.could_hold(field, *position, rows)
            {
                notes.push(format!(
                    "{} is not read, so it changes nobody's access.",
                    quote(name)
                ));
            }
        }
        Ok(notes)
    }

    /// Whether at least half of its values could be the field's, so that no odd cell decides.
    fn could_hold(&self, field: Field, position: usize, rows: &[Row]) -> bool {
        let cells = rows.iter().map(|row| row.cell(position));
        let mut values: Vec<String> = cells
            .filter(|cell| *cell != self.header.cell(position))
            .map(clean)
            .collect();
        values.retain(|text| !text.is_empty() && !is_placeholder("", text));
        values.iter().filter(|text| field.could_be(text)).count() * 2 >= values.len()
    }

    fn advice(&self, header: &str, field: Option<Field>) -> String {
        let header = clip(header.trim(), 100);
        let flags = match self.free(field) {
            Some(LOCK) => lock_flags(&header),
            Some(field) if field.path == "roles" => format!(
                "{} to give these roles, {} to take them away, or {} to replace all of a user's roles",
                map_flag(&header, "addRoles"),
                map_flag(&header, "removeRoles"),
                map_flag(&header, "roles")
            ),
            Some(field) => map_flag(&header, field.path),
            None => map_flag(&header, "FIELD"),
        };
        let mut advice = format!(
            "Say which field it is, as in {flags}, or leave it out, as in --ignore {}",
            quote_for_shell(&header),
        );
        if header_words::tells_who_works_here(&header) && self.free(field) != Some(LOCK) {
            advice += &format!(
                ". If it says who has left, add {}, and a --value for each other text in it, as in \
                 --value {}",
                lock_flags(&header),
                quote_for_shell("lockedOut:Active=")
            );
        }
        advice
    }

    fn free(&self, field: Option<Field>) -> Option<Field> {
        field.filter(|field| JOINED.contains(&field.path) || !self.taken.contains(field))
    }
}

/// The flags that have a column read as the lock. They always include a `--value`, since only the
/// person can know which way round the column is meant.
fn lock_flags(header: &str) -> String {
    let value = quote_for_shell("lockedOut:TEXT=true");
    format!("{} --value {value}", map_flag(header, LOCK.path))
}

fn suggest(header: &str) -> Option<Field> {
    near_miss::suggest(header).and_then(field_named)
}

fn label(header: &str) -> String {
    match header.trim() {
        "" => "\"\" (the first, which has no name)".to_owned(),
        _ => quote(header),
    }
}
