//! The records that put back what a preview would change.

use anyhow::Result;
use serde_json::value::RawValue;

use super::super::{
    lost_values::{CatalogValue, LostValues},
    preview::Change,
};
use crate::{
    ctl::table::{
        access,
        values::{FieldValue, Pin, pinned_record},
    },
    text::clean,
};

/// The record that puts one change back.
///
/// It expects the run's id as well as the version after the change. The version alone would not do:
/// if the row is never written, someone else's write gets that version.
pub fn record(
    user_name: &str,
    change: &Change,
    run_id: &str,
    lost: &LostValues,
) -> Result<Box<RawValue>> {
    let mut values = Vec::new();
    for (path, value) in &change.values {
        let is_lost = |old: &String| {
            lost.contains(&CatalogValue {
                path: path.clone(),
                value: old.clone(),
            })
        };
        let mut old = value.old.clone();
        match &mut old {
            FieldValue::Roles(roles) => {
                let kept = access::items(&value.new);
                roles.retain(|role| kept.contains(role.as_str()) || !is_lost(role));
            }
            FieldValue::Text(code) if code.as_ref().is_some_and(is_lost) => *code = None,
            _ => {}
        }
        values.push((path.clone(), old));
    }
    let pin = Pin {
        id: &change.id,
        version: change.version.saturating_add(1),
        run_id: Some(run_id),
    };
    Ok(pinned_record(&clean(user_name), values, &pin)?)
}
