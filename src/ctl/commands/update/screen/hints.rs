//! What may help with the records that fail.

use std::collections::BTreeSet;

use super::Screen;
use crate::ctl::files::DUPLICATE_USER;

impl Screen<'_> {
    /// The advice for the records at these positions. `are_stale` says whether some failed a
    /// precondition.
    pub(super) fn hints(
        &self,
        failing: impl Iterator<Item = usize>,
        are_stale: bool,
    ) -> Vec<String> {
        let mut undone_runs = BTreeSet::new();
        let mut has_duplicates = false;
        for record in failing.filter_map(|position| self.file().records.get(position)) {
            undone_runs.extend(&record.undone_run);
            has_duplicates |= record
                .errors
                .iter()
                .any(|reason| reason.kind == Some(DUPLICATE_USER));
        }
        let mut hints = Vec::new();
        if has_duplicates && self.file().form.sheet().is_some() {
            hints.push(
                "A user's rows count as one only if they say the same in every column that is \
                 read, apart from what to add and to remove. A blank differs from a value."
                    .to_owned(),
            );
        } else if has_duplicates && !undone_runs.is_empty() {
            hints.push(
                "A user with two records was changed by someone else in the middle of the run. The \
                 first has the values from before the run. To restore those, send it alone, \
                 without its expect."
                    .to_owned(),
            );
        }
        if are_stale && !undone_runs.is_empty() {
            let command = self
                .previewed
                .update_command(&self.previewed.flags.input.file);
            hints.extend([
                "This puts users back though they have changed since the run. Read its preview, \
                 which shows what it would overwrite:"
                    .to_owned(),
                format!("  {command} --ignore expect.version --ignore expect.runId"),
            ]);
        }
        for id in undone_runs {
            hints.extend([
                "A user whose record fails keeps what the run gave. This makes records that can \
                 still take the access back:"
                    .to_owned(),
                format!("  {}", self.previewed.undo_command(id)),
            ]);
        }
        hints
    }
}
