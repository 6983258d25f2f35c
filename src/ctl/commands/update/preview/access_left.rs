//! The access that stays in place because a row fails. Behind a hundred bad department codes there
//! can be one leaver.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use serde_json::json;

use super::{super::dry_run::DryRuns, Preview};
use crate::{
    ctl::{
        files::{Entitlement, FileRecord, RecordFile, record::json::roles_in},
        table::gain_or_loss::{GainOrLoss, gains_and_losses},
    },
    rules::RoleList,
    text::equal_ignoring_case,
};

/// For each failing row that would lock its user or remove a role, the steps that it would take.
pub async fn find(
    file: &RecordFile,
    preview: &Preview,
    dry_runs: &DryRuns<'_>,
) -> Result<BTreeMap<usize, Vec<GainOrLoss>>> {
    let mut failing = Vec::new();
    let mut questions = BTreeMap::new();
    for position in preview.failures.keys() {
        if let Some(record) = file.records.get(*position)
            && let Some(key) = &record.key
            && let Some(revocations) = Revocations::of(record)
        {
            failing.push((*position, key, revocations));
            // The result of this dry run lists all the access that the user has to lose.
            let question = json!({
                "userName": record.name, "lockedOut": true, "roles": [], "programAdminRoleId": null,
            });
            questions.insert(key, question.to_string());
        }
    }
    let (keys, questions): (Vec<&String>, Vec<String>) = questions.into_iter().unzip();
    let mut to_lose = HashMap::new();
    for (key, result) in keys.into_iter().zip(dry_runs.ask(&questions).await?) {
        if let Some(changes) = result.ok().and_then(|success| success.access) {
            to_lose.insert(key, gains_and_losses(&changes));
        }
    }

    // Another row of the same user may take it away after all.
    for (position, change) in &preview.changes {
        let key = file
            .records
            .get(*position)
            .and_then(|record| record.key.as_ref());
        if let Some(steps) = key.and_then(|key| to_lose.get_mut(key)) {
            steps.retain(|step| !change.access.iter().flatten().any(|taken| taken == step));
        }
    }

    let mut left = BTreeMap::new();
    for (position, key, revocations) in failing {
        let mut steps = to_lose.get(key).cloned().unwrap_or_default();
        steps.retain(|step| revocations.include(&step.entitlement));
        if !steps.is_empty() {
            left.insert(position, steps);
        }
    }
    Ok(left)
}

/// What a record says about taking access away.
struct Revocations {
    locks: bool,
    clears_admin_role: bool,
    removed_roles: Vec<String>,
    only_roles: Option<Vec<String>>,
}

impl Revocations {
    /// `None` if the record takes no access away.
    fn of(record: &FileRecord) -> Option<Self> {
        let members = record.members();
        let is = |name, sources: &[&str]| {
            let value = members.peek(name);
            value.is_some_and(|value| sources.contains(&value.source()))
        };
        let revocations = Self {
            locks: is("lockedOut", &["true"]),
            clears_admin_role: is("programAdminRoleId", &["null", "\"\""]),
            removed_roles: roles_in(&members, RoleList::Remove).unwrap_or_default(),
            only_roles: roles_in(&members, RoleList::All),
        };
        let takes_roles = !revocations.removed_roles.is_empty() || revocations.only_roles.is_some();
        (revocations.locks || revocations.clears_admin_role || takes_roles).then_some(revocations)
    }

    fn include(&self, loss: &Entitlement) -> bool {
        let has_role = |roles: &Vec<String>| {
            let mut roles = roles.iter();
            roles.any(|role| equal_ignoring_case(role, loss.role()))
        };
        match loss {
            Entitlement::Lock => self.locks,
            Entitlement::Role(_) => {
                let is_left_out = self.only_roles.as_ref().is_some_and(|only| !has_role(only));
                is_left_out || has_role(&self.removed_roles)
            }
            _ => self.clears_admin_role,
        }
    }
}
