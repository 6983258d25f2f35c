//! A log line for each changed user. Values are logged only for the fields that grant access.

use std::collections::BTreeMap;

use crate::{
    plan::Write,
    rules::{Change, Value},
};

pub fn changed(write: &Write) {
    log(write, "user changed");
}

/// A resend of a write that was made changes nothing and logs nothing, so this may be its only trace.
pub fn possibly_changed(write: &Write) {
    log(write, "user possibly changed");
}

fn log(write: &Write, message: &str) {
    // An import's new users are reported by `usersctl`.
    if write.before.is_none() {
        return;
    }
    let fields: Vec<&str> = write.changes().map(|change| change.path).collect();
    let access: BTreeMap<&str, Change<'_>> =
        write.changes().filter(grants_access).map(|change| (change.path, change)).collect();
    tracing::info!(
        message,
        userId = write.after.id,
        version = write.after.version,
        json.changedFields = serde_json::to_string(&fields).ok(),
        json.access = serde_json::to_string(&access).ok(),
    );
}

fn grants_access(change: &Change<'_>) -> bool {
    matches!(change.new, Value::Flag(_) | Value::Roles(_)) || change.path == "programAdminRoleId"
}
