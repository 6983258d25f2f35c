//! The columns that are no field. They stop the run, unless `--ignore-unknown` may leave them out.

use anyhow::{Result, bail};

use super::{
    fields::{Field, LOCK, field_named},
    header_words,
    options::SheetOptions,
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
                notes.push(locks_nobody(name));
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

    /// For a roster: a note on each column that may say who has left, with how to have it read.
    pub fn unread_lock_notes(&self, rows: &[Row]) -> Vec<String> {
        let mut notes = Vec::new();
        for position in &self.positions {
            let name = self.header.cell(*position);
            let may_be_lock = header_words::mentioned_access_field(name) == Some(LOCK)
                && self.could_hold(LOCK, *position, rows);
            if may_be_lock || header_words::tells_who_works_here(name) {
                notes.push(format!("{} {}.", locks_nobody(name), lock_advice(name)));
            }
        }
        notes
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
        let path = self.free(field).map_or("FIELD", |field| field.path);
        let mut advice = format!(
            "Say which field it is, as in --map {}, or leave it out, as in --ignore {}",
            quote_for_shell(&format!("{header}={path}")),
            quote_for_shell(&header),
        );
        if header_words::tells_who_works_here(&header) {
            advice += &format!(". {}", lock_advice(&header));
        }
        advice
    }

    fn free(&self, field: Option<Field>) -> Option<Field> {
        field.filter(|field| !self.taken.contains(field))
    }
}

fn locks_nobody(header: &str) -> String {
    format!("{} is not read, so it locks nobody.", quote(header))
}

/// How to have a column read as the lock. Under a header such as `Terminated`, yes and no need no
/// `--value`.
fn lock_advice(header: &str) -> String {
    let mapping = format!("{}=lockedOut", clip(header.trim(), 100));
    let mut advice = format!(
        "If it says who has left, add --map {}",
        quote_for_shell(&mapping)
    );
    if header_words::is_opposite(header, LOCK) {
        advice += " and a --value for each text in it, as in --value 'lockedOut:Terminated=true' \
                   --value 'lockedOut:Active='";
    }
    advice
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
