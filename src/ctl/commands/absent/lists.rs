//! All the lists of one `absent`, and the columns that none of them has.

use std::collections::BTreeMap;

use super::roster::Roster;
use crate::{
    ctl::files::sheet::{Field, HeaderName, Sheet, SheetOptions, simplify},
    text::quote,
};

/// Everything that was read from the files of one `absent`.
pub struct Lists<'a> {
    pub rosters: Vec<Roster<'a>>,
    /// Where a sheet that was not read names an unlocked user, by key.
    pub named_elsewhere: BTreeMap<String, String>,
}

impl Lists<'_> {
    pub fn sheets(&self) -> impl Iterator<Item = &Sheet> {
        self.rosters
            .iter()
            .filter_map(|roster| roster.file.form.sheet())
    }

    pub fn has_header(&self, name: &HeaderName) -> bool {
        let mut headers = self.sheets().flat_map(|sheet| sheet.header.cells());
        headers.any(|header| simplify(header) == name.simple)
    }

    /// The warnings for each `--map` to this field whose column no list has. It may have been renamed.
    pub fn missing_columns(&self, options: &SheetOptions, field: Field) -> Vec<String> {
        let has_field = |sheet: &Sheet| sheet.reader.columns.read().any(|(_, read)| read == field);
        // With several lists, the flags may allow for a header that none of them has today.
        let may_have_it = |sheet: &Sheet| !has_field(sheet) && sheet.unread_headers().count() > 0;
        if self.sheets().any(has_field) && !self.sheets().any(may_have_it) {
            return Vec::new();
        }
        let missing = options
            .mapped_to(field)
            .filter(|name| !self.has_header(name));
        let warning = |name: &HeaderName| {
            format!(
                "--map names {}, but no column is {} by that name. If it has been renamed, correct \
                 the flag.",
                quote(&name.typed),
                field.path
            )
        };
        missing.map(warning).collect()
    }
}
