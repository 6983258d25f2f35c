//! `addRoles` and `removeRoles`.

use serde_json::{Value, json};

use crate::{endpoint::races::collide, support::*};

async fn app_with_roles(users: usize, names: &[&str]) -> App {
    let users = each(users, |n| with(user(n), json!({"roles": roles(names)})));
    App::with_directory(&with(directory(0), json!({"users": users}))).await
}

#[tokio::test]
async fn the_lists_apply_to_the_sent_roles_or_else_the_stored_ones() {
    let cases = [
        (
            json!({"addRoles": roles(&["journalentry:preparer"])}),
            json!(["Close:Admin", "Close:Gone", "JournalEntry:Preparer"]),
        ),
        (
            json!({"removeRoles": roles(&["Close:ADMIN", "Close:gone"])}),
            Value::Null,
        ),
        (
            json!({"roles": roles(&["Close:CloseAdmin", "Close:Admin"]), "addRoles": roles(&["JournalEntry:Approver"]), "removeRoles": roles(&["Close:Admin"])}),
            json!(["Close:CloseAdmin", "JournalEntry:Approver"]),
        ),
        (
            json!({"addRoles": roles(&["Close:Admin", "Close:Gone"]), "removeRoles": roles(&["Close:CloseAdmin"])}),
            json!(["Close:Admin", "Close:Gone"]),
        ),
    ];
    let mut app = app_with_roles(4, &["Close:Admin", "Close:Gone"]).await;
    let answer = app
        .put(each(4, |n| with(user(n), cases[n].0.clone())))
        .await;
    assert_eq!(
        answer.changed(),
        json!([["roles"], ["roles"], ["roles"], []])
    );
    assert_eq!(answer.warnings()[1], Value::Null);
    for (n, (_, stored)) in cases.iter().enumerate() {
        assert_eq!(app.table.user(&format!("u{n}")).await["roles"], *stored);
    }
    assert_eq!(
        app.history(&["--by", "hr-sync"]).await[0]["access"]["roles"]["new"],
        cases[0].1
    );
}

#[tokio::test]
async fn a_role_in_both_lists_or_outside_the_catalog_fails_the_record() {
    let mut app = app_with_roles(4, &["Close:Admin"]).await;
    let lists = [
        json!({"addRoles": roles(&["Close:Admin"]), "removeRoles": roles(&["Close:admin"])}),
        json!({"addRoles": roles(&["Close:Root"])}),
        json!({"removeRoles": roles(&["Close:Admn"])}),
        json!({"removeRoles": [{"type": "Close"}]}),
    ];
    let answer = app.put(each(4, |n| with(user(n), lists[n].clone()))).await;
    let codes = json!([
        ["duplicateField removeRoles"],
        ["notInCatalog addRoles"],
        ["notInCatalog removeRoles"],
        ["required removeRoles"],
    ]);
    assert_eq!(answer.codes(), codes);
    assert_eq!(
        answer.messages()[3],
        json!(["removeRoles[0].value is required."])
    );
}

#[tokio::test]
async fn racing_grants_and_a_removal_all_land() {
    let app = app_with_roles(1, &["Close:Admin"]).await;
    let lists = [
        json!({"addRoles": roles(&["JournalEntry:Preparer"])}),
        json!({"addRoles": roles(&["JournalEntry:Approver"])}),
        json!({"removeRoles": roles(&["Close:Admin"])}),
    ];
    collide(&app, &lists.map(|list| with(user(0), list)))
        .await
        .iter()
        .for_each(Answer::assert_all_succeeded);
    assert_eq!(
        app.table.user("u0").await["roles"],
        json!(["JournalEntry:Approver", "JournalEntry:Preparer"])
    );
}

#[tokio::test]
async fn a_change_of_case_in_the_catalog_changes_nobodys_access() {
    let holder = with(
        user(0),
        json!({"roles": roles(&["Close:Admin"]), "programAdminRoleId": "Admin"}),
    );
    let mut app =
        App::with_directory(&with(directory(0), json!({"users": [holder, user(1)]}))).await;
    let catalog = json!({"programAdminRoles": ["ADMIN"], "roles": {"Close": ["ADMIN"]}});
    app.import(json!({"catalog": catalog}).to_string())
        .await
        .expect_success();

    let export = app.export().await["users"].take();
    assert_eq!(export[0]["roles"], roles(&["Close:ADMIN"]));
    assert_eq!(
        app.put_with("maxAccessChanges=0", export).await.changed(),
        json!([[], []])
    );
    app.put(json!([with(
        user(1),
        json!({"addRoles": roles(&["Close:Admin"])})
    )]))
    .await;
    assert_eq!(app.table.user("u1").await["roles"], json!(["Close:ADMIN"]));
}

#[tokio::test]
async fn a_list_with_numbered_keys_is_called_an_object() {
    let mut app = app_with_roles(1, &["Close:Admin"]).await;
    let advice = "not an object. It has numbered keys, and must be a list: if PHP made it, use array_values.";
    for list in ["roles", "addRoles", "removeRoles"] {
        let filtered = json!({list: {"1": roles(&["Close:Admin"])[0]}});
        let answer = app.put(json!([with(user(0), filtered)])).await;
        let message = format!("{list} must be an array of {{type, value}} objects, {advice}");
        assert_eq!(answer.messages(), json!([[message]]));
    }
    let records = json!({"0": user(0), "2": user(2)});
    for body in [json!({"users": records}), records] {
        let message = format!("Expected an array of user records, {advice}");
        let answer = app.function.invoke(&event(body)).await;
        answer.assert_refused(400, "noRecords", &message);
    }
}
