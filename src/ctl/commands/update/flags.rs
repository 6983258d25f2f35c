//! The flags of `update`, and what follows from them alone.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use lambda_http::http::Uri;

use super::{dry_run::Stack, preview::Guards};
use crate::{
    ctl::{
        client::{Query, parse_url},
        files::{
            RecordFile,
            input::Input,
            path::{is_replaceable, is_same_file},
        },
    },
    rules::Limits,
};

pub const STRICT_STOPS: &str = "--strict stops the run, and nothing was written";

/// The arguments of `usersctl update`.
#[derive(clap::Args)]
pub struct Update {
    /// The address of /users. The token comes from ACCESS_TOKEN, or else from the key in --data
    #[arg(long, value_parser = parse_url, conflicts_with = "table")]
    pub(super) url: Option<Uri>,
    /// Connect through the proxy in HTTPS_PROXY, unless NO_PROXY names the host
    #[arg(long, requires = "url")]
    pub(super) use_proxy: bool,
    /// Show the preview, and write nothing
    #[arg(long)]
    pub(super) dry_run: bool,
    /// Write without asking
    #[arg(long)]
    pub(super) yes: bool,
    /// Show every row in the preview, not only the first 20 of each list
    #[arg(long)]
    pub(super) full: bool,
    /// Treat doubtful values and files as errors; for scheduled jobs
    #[arg(long)]
    pub(super) strict: bool,
    /// With --strict, accept an empty list or a header with no rows
    #[arg(long)]
    pub(super) allow_empty: bool,
    /// Leave out the rows whose userName is blank or matches no user
    #[arg(long)]
    pub(super) skip_unknown_users: bool,
    /// Fail each row that would unlock someone, or give a role or a flag
    #[arg(long)]
    no_grants: bool,
    /// Fail each row that would take an email address that another user has now
    #[arg(long)]
    no_email_swaps: bool,
    /// Save the failed rows here, each with its error, to fix and send again
    #[arg(long, value_name = "FILE")]
    pub(super) failures: Option<PathBuf>,
    /// Save the records that put every change back here [default: a new file in undo/ under --data]
    #[arg(long, value_name = "FILE")]
    pub(super) undo_file: Option<PathBuf>,
    /// Write nothing if more than N users would change [default: the stack's limit]
    #[arg(long, value_name = "N")]
    max_changes: Option<u64>,
    /// Write nothing if the access of more than N users would change [default: the stack's limit]
    #[arg(long, value_name = "N")]
    max_access_changes: Option<u64>,
    /// Write nothing if more than N rows would fail
    #[arg(long, value_name = "N")]
    max_failures: Option<u64>,
    #[command(flatten)]
    pub(super) input: Input,
}

impl Update {
    pub(super) fn limits(&self) -> Limits {
        Limits {
            max_access_changes: self.max_access_changes,
            max_changes: self.max_changes,
            max_failures: self.max_failures,
        }
    }

    pub(super) fn guards(&self) -> Guards {
        Guards {
            strict: self.strict,
            no_grants: self.no_grants,
            no_email_swaps: self.no_email_swaps,
        }
    }

    pub(super) fn check_paths(&self) -> Result<()> {
        for (flag, path) in [
            ("--failures", &self.failures),
            ("--undo-file", &self.undo_file),
        ] {
            let is_input = path
                .as_ref()
                .is_some_and(|path| is_same_file(path, &self.input.file));
            ensure!(
                !is_input,
                "{flag} would overwrite the input; give it another name"
            );
        }
        if let (Some(failures), Some(undo_file)) = (&self.failures, &self.undo_file) {
            let collide = is_replaceable(failures) && is_same_file(failures, undo_file);
            ensure!(
                !collide,
                "--failures and --undo-file must be different files"
            );
        }
        Ok(())
    }

    /// The feature of this command that an older stack would not honour, if it uses one.
    /// `--max-changes` is not such a feature, since `usersctl` applies it itself.
    pub(super) fn needs_new_stack(&self, file: &RecordFile) -> Option<&'static str> {
        if file.records.iter().any(|record| record.has_role_lists) {
            Some("addRoles and removeRoles")
        } else {
            self.needs_whole_query()
        }
    }

    /// The flag of this command that needs more of the query than `dryRun` and `partial`.
    pub(super) fn needs_whole_query(&self) -> Option<&'static str> {
        let flags = [
            ("--strict", self.strict),
            ("--undo-file", self.undo_file.is_some()),
            ("--no-email-swaps", self.no_email_swaps),
        ];
        flags
            .into_iter()
            .find_map(|(flag, is_given)| is_given.then_some(flag))
    }

    /// The query for the writes. It has only the limits that flags set, since the stack applies its
    /// own.
    pub(super) fn write_query<'a>(&self, stack: Stack, run_id: Option<&'a str>) -> Query<'a> {
        let mut limits = self.limits();
        if stack.is_older {
            limits.max_changes = None;
        }
        Query {
            strict: self.strict,
            limits,
            run_id,
            ..Query::default()
        }
    }
}
