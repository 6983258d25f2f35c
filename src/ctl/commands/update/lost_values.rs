//! The old values that an undo file could not give back.

use std::collections::BTreeSet;

use anyhow::Result;
use serde_json::json;

use super::{dry_run::DryRuns, preview::Preview};
use crate::{
    ctl::{files::record::json::role_json, table::access},
    rules::{ErrorCode, TextField},
};

/// The codes and roles that a file takes away, and that have left the catalog. The endpoint would
/// refuse a whole record that gives one back.
pub type LostValues = BTreeSet<CatalogValue>;

/// A code or a role, with the path of its field.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct CatalogValue {
    pub path: String,
    pub value: String,
}

pub async fn find_lost_values(preview: &Preview, dry_runs: &DryRuns<'_>) -> Result<LostValues> {
    let mut taken_away = BTreeSet::new();
    for (path, change) in preview.changes.values().flat_map(|change| &change.values) {
        if path == "roles" || TextField::at(path).is_some_and(TextField::is_code) {
            for value in access::items(&change.old).difference(&access::items(&change.new)) {
                taken_away.insert(CatalogValue {
                    path: path.clone(),
                    value: (*value).to_owned(),
                });
            }
        }
    }
    not_in_catalog(taken_away, dry_runs).await
}

/// Those of these values that the catalog lacks.
pub async fn not_in_catalog(
    values: BTreeSet<CatalogValue>,
    dry_runs: &DryRuns<'_>,
) -> Result<BTreeSet<CatalogValue>> {
    // A record with no user fails anyway, and its errors say whether the catalog has the value.
    let question = |CatalogValue { path, value }: &CatalogValue| match path.as_str() {
        "roles" => json!({"roles": [role_json(value)]}).to_string(),
        _ => json!({path: value}).to_string(),
    };
    let results = dry_runs
        .ask(&values.iter().map(question).collect::<Vec<_>>())
        .await?;
    let mut lost = BTreeSet::new();
    for (value, result) in values.into_iter().zip(results) {
        if result.is_err_and(|failure| failure.has(ErrorCode::NotInCatalog)) {
            lost.insert(value);
        }
    }
    Ok(lost)
}
