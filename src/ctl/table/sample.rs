//! The sample directory.

use anyhow::Result;

use super::{
    Table,
    import::{self, ImportPlan},
};
use crate::{ctl::files::directory, rules::Place, store::admin::Wanted};

const SAMPLE: &str = include_str!("../sample-directory.json");
pub const SAMPLE_USER: &str = "testuser1";

/// Gives an embedded table the sample, if nothing was ever put in it.
pub async fn seed(table: &Table) -> Result<()> {
    let anything = [Wanted::Catalog, Wanted::Users, Wanted::Claims];
    if !table.embedded || table.find(&anything, Some).await?.is_some() {
        return Ok(());
    }
    let sample = directory::parse(SAMPLE)?;
    table
        .store
        .put_catalog(&sample.catalog.unwrap_or_default())
        .await?;
    let plan = ImportPlan::new(sample.users, Place::INDEX);
    import::create_users(table, &plan, false, |_, _| {}).await
}
