//! What the screen, the undo file and the writes of one `update` all work from.

use std::path::Path;

use super::{dry_run::Stack, flags::Update, lost_values::LostValues, preview::Preview};
use crate::ctl::{client::Endpoint, files::RecordFile, table::Location, terminal::shell_command};

/// A file, where it goes, and what it would do there.
pub struct Previewed<'a> {
    pub flags: &'a Update,
    pub location: &'a Location,
    pub endpoint: &'a Endpoint,
    pub file: RecordFile,
    pub stack: Stack,
    pub preview: Preview,
    pub lost_values: LostValues,
}

/// The commands that `update` prints for someone to paste. They go where this one went.
impl Previewed<'_> {
    /// The command that sends another file to the same place, with the same limits.
    pub fn update_command(&self, file: &Path) -> String {
        let location = self.location;
        let limits = self.flags.limits();
        let text = |limit: Option<u64>| limit.map(|limit| limit.to_string());
        let flags = [
            ("--url", self.flags.url.as_ref().map(ToString::to_string)),
            (
                "--table",
                location.table_name().filter(|_| self.flags.url.is_none()),
            ),
            ("--data", location.other_data()),
            ("--max-changes", text(limits.max_changes)),
            ("--max-access-changes", text(limits.max_access_changes)),
        ];
        let proxy = if self.flags.use_proxy {
            " --use-proxy"
        } else {
            ""
        };
        shell_command(&["usersctl", "update", &file.display().to_string()], &flags) + proxy
    }

    /// The `undo` command for a run. A URL does not tell which table it uses, so the command has
    /// `$TABLE` then. With no `--table`, it would read the embedded table.
    pub fn undo_command(&self, run_id: &str) -> String {
        let words = ["usersctl", "undo", "--request", run_id];
        if self.flags.url.is_some() {
            return shell_command(&words, &[]) + r#" --table "$TABLE""#;
        }
        let table = self.location.table_name();
        let data = self.location.other_data();
        shell_command(&words, &[("--table", table), ("--data", data)])
    }
}
