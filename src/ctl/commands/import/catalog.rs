//! What replacing the catalog takes out of it.

use crate::{
    ctl::{table::Table, terminal::print_warning},
    rules::{Catalog, Codes, RoleType},
};

/// Names the entries of the stored catalog that `new` lacks. Returns whether there are any.
pub async fn warn_of_dropped_entries(table: &Table, new: &Catalog) -> bool {
    let old = match table.read_users(Vec::new()).await {
        Ok(snapshot) => snapshot.catalog.unwrap_or_default(),
        // Importing a catalog is how one that cannot be read is mended.
        Err(error) => {
            print_warning(format_args!(
                "cannot tell what this catalog drops: {error:#}"
            ));
            return false;
        }
    };
    let mut drops_any = false;
    for ((name, old), (_, new)) in lists(&old).into_iter().zip(lists(new)) {
        let dropped = old.iter().filter(|code| new.spelling(code).is_none());
        let dropped: Vec<String> = dropped.map(|code| format!("\"{code}\"")).collect();
        if !dropped.is_empty() {
            drops_any = true;
            print_warning(format_args!(
                "the new catalog drops these {name}: {}.",
                dropped.join(", ")
            ));
        }
    }
    drops_any
}

fn lists(catalog: &Catalog) -> Vec<(String, Codes)> {
    let mut lists = vec![
        ("departments".to_owned(), catalog.departments.clone()),
        ("locations".to_owned(), catalog.locations.clone()),
        (
            "program admin roles".to_owned(),
            catalog.program_admin_roles.clone(),
        ),
    ];
    for kind in RoleType::ALL {
        let roles = catalog.roles.get(&kind).cloned().unwrap_or_default();
        lists.push((format!("{} roles", kind.name()), roles));
    }
    lists
}
