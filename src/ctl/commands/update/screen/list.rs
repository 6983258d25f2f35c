//! The lists on `update`'s screens.

use std::{collections::BTreeMap, fmt::Display};

use anyhow::Result;

use super::super::previewed::Previewed;
use crate::{
    ctl::{files::RecordFile, terminal::print_line},
    text::clip,
};

pub const LINES_SHOWN: usize = 20;
/// The longest line shown without `--full`. It has room for an old and a new email of the greatest
/// length.
const CHARS_SHOWN: usize = 400;

/// Prints the preview and the outcome of one `update`.
#[derive(Clone, Copy)]
pub struct Screen<'a> {
    pub(super) previewed: &'a Previewed<'a>,
    /// Whether to show every line, whole.
    pub full: bool,
}

impl<'a> Screen<'a> {
    pub fn of(previewed: &'a Previewed<'a>) -> Self {
        Self {
            previewed,
            full: previewed.flags.full,
        }
    }

    pub fn file(&self) -> &'a RecordFile {
        &self.previewed.file
    }

    /// A line about the record at this position, starting with its number and name.
    pub fn about(&self, position: usize, text: impl Display) -> String {
        let noun = self.file().form.noun();
        match self.file().records.get(position) {
            Some(record) if record.name.is_empty() => format!("{noun} {}: {text}", record.number),
            Some(record) => format!(
                "{noun} {}, {}: {text}",
                record.number,
                clip(record.name.trim(), 60)
            ),
            None => text.to_string(),
        }
    }

    pub fn list(&self, title: &str, lines: Vec<String>) -> Result<()> {
        if lines.is_empty() {
            return Ok(());
        }
        print_line("")?;
        print_line(format_args!("{title}:"))?;
        let (most_lines, most_chars) = if self.full {
            (usize::MAX, usize::MAX)
        } else {
            (LINES_SHOWN, CHARS_SHOWN)
        };
        for line in lines.iter().take(most_lines) {
            print_line(format_args!("  {}", clip(line, most_chars)))?;
        }
        if lines.len() > most_lines {
            let more = lines.len() - most_lines;
            print_line(format_args!("  … and {more} more; --full lists them"))?;
        }
        Ok(())
    }

    /// Orders items so that their kinds take turns. A list that is cut short then still shows some
    /// of every kind.
    pub fn take_turns<T, K: Ord>(&self, items: Vec<T>, kind: impl Fn(&T) -> K) -> Vec<T> {
        if self.full || items.len() <= LINES_SHOWN {
            return items;
        }
        let mut seen: BTreeMap<K, usize> = BTreeMap::new();
        let mut with_turns = Vec::new();
        for item in items {
            let turn = seen.entry(kind(&item)).or_default();
            with_turns.push((*turn, item));
            *turn += 1;
        }
        with_turns.sort_by_key(|(turn, _)| *turn);
        with_turns.into_iter().map(|(_, item)| item).collect()
    }
}

/// Each distinct item in order, with how often it comes.
pub fn tally<T: Ord>(items: impl Iterator<Item = T>) -> Vec<(T, usize)> {
    let mut counts: BTreeMap<T, usize> = BTreeMap::new();
    for item in items {
        *counts.entry(item).or_default() += 1;
    }
    counts.into_iter().collect()
}

pub fn counted_lines(counts: Vec<(impl Display, usize)>) -> Vec<String> {
    let most = counts.iter().map(|(_, times)| *times).max();
    let width = most.unwrap_or(0).to_string().len();
    let line = |(item, times)| format!("{times:width$}  {item}");
    counts.into_iter().map(line).collect()
}
