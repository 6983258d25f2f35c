//! The commands of `docs/history.md` do what it says.

use serde_json::json;

use super::page::Page;
use crate::support::*;

#[tokio::test]
async fn the_manuals_runbook_takes_a_bad_feed_back() {
    let mut stack = Stack::with_users(3).await;
    crate::usersctl::history::change(
        &mut stack.app,
        "hr-sync",
        "u0",
        crate::usersctl::history::role("Admin"),
    )
    .await;
    std::fs::write(stack.path("corrected.csv"), "userName,phoneNumber\nu0,1\n").unwrap();
    stack.write("hr.csv", "Work Login,Active\nu0,0\nu1,1\n");
    stack.write("download", "Work Login,Active\nu0,1\nu1,0\ndriver,1\n");
    stack.write("service-accounts.csv", "User Name\nu2\n");
    let steps = Page::read("docs/history.md").commands_under("A bad feed got through");
    let run = run_in_shell(&stack, &steps.replace("2026-12-18", "2020-01-01")).await;
    assert!(
        run.succeeded() && run.stderr.contains("0 users to put back, 1 already back"),
        "{run:?}"
    );
    assert!(!run.stderr.contains("embedded"), "{run:?}");
    assert_eq!(stack.column("lockedOut").await, json!([false, true, false]));
    let user = stack.app.table.user("u0").await;
    assert_eq!(
        json!([user["roles"], user["phoneNumber"]]),
        json!([null, "1"])
    );
}

#[tokio::test]
async fn the_manuals_edit_in_the_table_makes_an_older_feed_stale() {
    let mut sample = sample();
    let long_ago = json!({"updatedAt": "2020-01-01T00:00:00Z"});
    sample["users"][0] = with(sample["users"][0].take(), long_ago);
    let mut stack = Stack::new(&sample, &[]).await;
    let edit = Page::read("docs/history.md").commands_under("Finding edits made in the table");
    let script = format!("aws() {{ printf '%s\\0' \"$@\"; }}\n{edit}");
    let printed = run_in_shell(&stack, &script).await.expect_success();
    let flag = |name| {
        printed
            .split('\0')
            .skip_while(|word| *word != name)
            .nth(1)
            .unwrap()
    };
    let parsed = |name| flag(name).parse::<serde_json::Value>().unwrap();
    let update = json!({
        "Key": parsed("--key"),
        "UpdateExpression": flag("--update-expression"),
        "ExpressionAttributeValues": parsed("--expression-attribute-values"),
    });
    stack.app.table.call("UpdateItem", update).await;

    let expecting = |since| json!([{"userName": "testuser1", "phoneNumber": "1", "expect": {"unmodifiedSince": since}}]);
    for (since, codes) in [
        (
            "2021-01-01T00:00:00Z",
            json!([["stale expect.unmodifiedSince"]]),
        ),
        ("2999-01-01T00:00:00Z", json!([[]])),
    ] {
        let answer = stack.app.put_with("partial=true", expecting(since)).await;
        assert_eq!(answer.codes(), codes);
    }
}
