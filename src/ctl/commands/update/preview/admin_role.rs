//! `removeAccess` clears a program admin role only if the user still has that one. The endpoint
//! clears whichever they have, so the preview is checked, and the write is pinned to it.

use anyhow::Result;

use super::{
    super::{
        dry_run::DryRuns,
        lost_values::{CatalogValue, not_in_catalog},
    },
    Change, Preview,
};
use crate::{
    ctl::files::{Entitlement, FileRecord, RecordFile, record::json::replace_member},
    text::quote,
};

const PATH: &str = "programAdminRoleId";

/// Keeps each record from clearing a role that it does not name. Returns whether there was one, so
/// that the preview is out of date.
pub async fn spare_others(
    file: &mut RecordFile,
    preview: &Preview,
    dry_runs: &DryRuns<'_>,
) -> Result<bool> {
    let mut mistaken = Vec::new();
    for (position, record) in file.records.iter_mut().enumerate() {
        let change = preview.changes.get(&position);
        if change.is_some_and(|change| clears_another(record, change)) {
            mistaken.push(record);
        }
    }
    let named = mistaken
        .iter()
        .flat_map(|record| &record.admin_roles_to_clear);
    let unknown = not_in_catalog(named.map(catalog_value).collect(), dry_runs).await?;
    for record in &mut mistaken {
        record.json = replace_member(&record.json, PATH, None).into();
        for role in std::mem::take(&mut record.admin_roles_to_clear) {
            let code = quote(role.role());
            if unknown.contains(&catalog_value(&role)) {
                let typo = format!(
                    "The catalog has no program admin role {code}, and the user has another."
                );
                record.errors.push(typo.into());
            } else {
                let stays =
                    format!("The user's program admin role is no longer {code}, so it stays.");
                record.warnings.push(stays);
            }
        }
    }
    Ok(!mistaken.is_empty())
}

fn clears_another(record: &FileRecord, change: &Change) -> bool {
    let named = &record.admin_roles_to_clear;
    let mut lost = change.access.iter().flatten();
    !named.is_empty()
        && change.fields.iter().any(|field| field == PATH)
        && !lost.any(|lost| named.iter().any(|role| role.is_same(&lost.entitlement)))
}

fn catalog_value(role: &Entitlement) -> CatalogValue {
    CatalogValue {
        path: PATH.to_owned(),
        value: role.role().to_owned(),
    }
}
