//! The README and the manual, as a reader would follow them.

mod client;
mod examples;
mod nightly_script;
mod page;
mod questions;
mod reader;
mod runbooks;
mod shells;

/// Whether this machine has a program that only some tests need. `.ci/run` lets none be missing.
async fn has_program(program: &str, arguments: &[&str]) -> bool {
    let mut command = crate::support::isolated(program);
    let is_found = command.args(arguments).output().await.is_ok();
    let may_skip = std::env::var_os("BULK_USERS_SKIP_NOTHING").is_none();
    assert!(is_found || may_skip, "{program} is missing");
    is_found
}
