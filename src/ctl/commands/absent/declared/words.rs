//! `--left` and `--current`.

use anyhow::{Result, ensure};

use super::super::{lists::Lists, note::word_flags, reading::Meaning};
use crate::{
    ctl::files::sheet::{
        Flaw, HeaderName, Row, RowFilter, SheetOptions, parse_row_filter, simplify,
    },
    text::{clean, clip, equal_ignoring_case, quote},
};

/// Every word that may stand in the columns that say who has left.
#[derive(clap::Args)]
pub struct Words {
    /// Under HEADER, the word TEXT means that the person has left, as in "Active=0"; can be repeated
    #[arg(long, value_name = "HEADER=TEXT", value_parser = parse_row_filter)]
    left: Vec<RowFilter>,
    /// Under HEADER, the word TEXT means that they have not. "Notice=" gives a blank, and any other
    /// word gets a warning; can be repeated
    #[arg(long, value_name = "HEADER=TEXT", value_parser = parse_row_filter)]
    current: Vec<RowFilter>,
}

impl Words {
    pub fn are_given(&self) -> bool {
        !self.left.is_empty()
    }

    /// Fails if the flags contradict each other.
    pub fn check(&self, options: &SheetOptions) -> Result<()> {
        for word in self.left.iter().chain(&self.current) {
            ensure!(
                !options.names_lock(),
                "--left and --current take the place of --map and --value for lockedOut, and cannot \
                 be mixed with those"
            );
            let header = quote(&word.header.typed);
            ensure!(
                !options.ignores(&word.header.simple),
                "--ignore leaves out {header}, which --left or --current names"
            );
        }
        for word in &self.current {
            let header = quote(&word.header.typed);
            let mut leaving = under(&self.left, &word.header.simple).peekable();
            ensure!(
                leaving.peek().is_some(),
                "--current names {header}, but no --left does; give a word that means that the \
                 person has left"
            );
            ensure!(
                !leaving.any(|left| equal_ignoring_case(&left.text, &word.text)),
                "--left and --current both give {} for {header}",
                quote(&word.text)
            );
        }
        Ok(())
    }

    /// Each header, once.
    pub fn headers(&self) -> Vec<HeaderName> {
        let mut headers: Vec<HeaderName> = Vec::new();
        for RowFilter { header, .. } in &self.left {
            if !headers.iter().any(|known| known.simple == header.simple) {
                headers.push(header.clone());
            }
        }
        headers
    }

    /// Whether the text is a word of any column.
    pub fn has(&self, cell: &str) -> bool {
        self.left
            .iter()
            .chain(&self.current)
            .any(|word| word.matches(cell))
    }

    /// What the row's cell says, in the column at this position of the header.
    pub fn meaning(&self, header: &Row, row: &Row, position: usize) -> Meaning {
        let (name, cell) = (header.cell(position), row.cell(position));
        let simple = simplify(name);
        let is_among = |words| under(words, &simple).any(|word| word.matches(cell));
        if row.flaws(position).any(|flaw| flaw == Flaw::NotCalculated) {
            Meaning::InDoubt(format!(
                "{} is a formula that was never calculated. Open the workbook in Excel, and save it.",
                quote(name)
            ))
        } else if is_among(&self.left) {
            Meaning::Left
        } else if is_among(&self.current) {
            Meaning::Current
        } else {
            let text = clean(cell);
            let found = if text.is_empty() {
                "blank".to_owned()
            } else {
                quote(&text)
            };
            Meaning::InDoubt(format!(
                "{} is {found}, which is none of its words. If that is no mistake, add {}.",
                quote(name),
                word_flags(name.trim(), &clip(&text, 100), "or")
            ))
        }
    }

    /// The warnings for headers that no list has.
    pub fn missing_headers(&self, lists: &Lists<'_>) -> Vec<String> {
        let missing = self
            .headers()
            .into_iter()
            .filter(|name| !lists.has_header(name));
        let warning = |name: HeaderName| {
            format!(
                "--left names {}, but no list has that column. If it has been renamed, correct the \
                 flags.",
                quote(&name.typed)
            )
        };
        missing.map(warning).collect()
    }
}

fn under<'a>(words: &'a [RowFilter], header: &str) -> impl Iterator<Item = &'a RowFilter> {
    words
        .iter()
        .filter(move |word| word.header.simple == header)
}
