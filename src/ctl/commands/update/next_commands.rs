//! The commands that `update` prints for someone to paste. They go where this one went.

use std::path::Path;

use super::Previewed;
use crate::ctl::terminal::shell_command;

impl Previewed<'_> {
    /// Within the same limits.
    pub fn update_command(&self, file: &Path) -> String {
        let (own, location) = (self.flags, self.location);
        let limits = own.limits();
        let text = |limit: Option<u64>| limit.map(|limit| limit.to_string());
        let flags = [
            ("--url", own.url.as_ref().map(ToString::to_string)),
            (
                "--table",
                location.table_name().filter(|_| own.url.is_none()),
            ),
            ("--data", location.other_data()),
            ("--max-changes", text(limits.max_changes)),
            ("--max-access-changes", text(limits.max_access_changes)),
        ];
        let proxy = if own.use_proxy { " --use-proxy" } else { "" };
        shell_command(&["usersctl", "update", &file.display().to_string()], &flags) + proxy
    }

    /// A URL does not tell its table, and without `--table` the embedded one would be read.
    pub fn undo_command(&self, run_id: &str) -> String {
        let words = ["usersctl", "undo", "--request", run_id];
        if self.flags.url.is_some() {
            return shell_command(&words, &[]) + r#" --table "$TABLE""#;
        }
        let (table, data) = (self.location.table_name(), self.location.other_data());
        shell_command(&words, &[("--table", table), ("--data", data)])
    }
}
