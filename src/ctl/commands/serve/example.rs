//! A request that works against whatever the table holds.

use anyhow::Result;
use serde_json::json;

use crate::{
    ctl::{
        table::{Table, sample::SAMPLE_USER},
        terminal::{Shell, print_warning, quote_for_shell},
    },
    rules::User,
    store::admin::{Scanned, Wanted},
    text::printable_json,
};

/// A `curl` line that changes the sample user's phone number. For any other user, who may be real,
/// it is a dry run.
pub async fn curl_line(table: &Table, url: &str, token: &str) -> Result<String> {
    let Some(user) = some_user(table).await? else {
        print_warning(format_args!(
            "{table} has no users to update yet; load some with usersctl import"
        ));
        return Ok(curl(url, token) + " --data-binary " + &quote_for_shell("@users.json"));
    };
    let body = json!([{
        "userName": user.user_name,
        "name": {
            "firstName": user.first_name,
            "lastName": user.last_name,
            "displayName": user.display_name,
        },
        "email": user.email,
        "phoneNumber": "555-0100",
    }]);
    let query = if table.embedded && user.user_name == SAMPLE_USER {
        ""
    } else {
        "?dryRun=true"
    };
    let curl = curl(&format!("{url}{query}"), token);
    Ok(Shell::HERE.with_json(&curl, &printable_json(&body.to_string())))
}

fn curl(url: &str, token: &str) -> String {
    format!(
        "{} -sS -X PUT {} -H {} -H {}",
        Shell::HERE.curl(),
        quote_for_shell(url),
        quote_for_shell(&format!("Authorization: Bearer {token}")),
        quote_for_shell("Content-Type: application/json")
    )
}

async fn some_user(table: &Table) -> Result<Option<User>> {
    let sample = table.read_users(vec![SAMPLE_USER.to_owned()]).await?;
    if let Some(user) = sample.user(SAMPLE_USER) {
        return Ok(Some(user.clone()));
    }
    let readable_user = |item| match item {
        Scanned::User { user: Ok(user), .. } => Some(*user),
        _ => None,
    };
    table.find(&[Wanted::Users], readable_user).await
}
