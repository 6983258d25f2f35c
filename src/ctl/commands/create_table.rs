//! `usersctl create-table`.

use anyhow::Result;

use crate::ctl::{table::Location, terminal::print_line};

pub async fn run(location: &Location) -> Result<()> {
    if location.connect().await?.create_table().await? {
        print_line(format_args!("Created {location}."))
    } else {
        print_line(format_args!("Already there: {location}."))
    }
}
