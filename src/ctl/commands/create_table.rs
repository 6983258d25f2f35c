//! `usersctl create-table`.

use anyhow::Result;

use crate::ctl::{table::Location, terminal::print_line};

pub async fn run(location: &Location) -> Result<()> {
    let store = location.connect().await?;
    let table = location.describe(&store);
    if store.create_table().await? {
        print_line(format_args!("Created {table}."))
    } else {
        print_line(format_args!("Already there: {table}."))
    }
}
