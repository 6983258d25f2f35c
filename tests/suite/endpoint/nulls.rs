//! `ignoreNulls=true`, for clients that send `null` for all that is not set.

use serde_json::{Value, json};

use crate::support::*;

const IGNORING: &str = "partial=true&ignoreNulls=true&strict=true";

async fn with_full_user() -> App {
    let full = json!({
        "name": {"middleName": "M"}, "phoneNumber": "1", "departmentId": "ENG", "locationId": "APAC",
        "programAdminRoleId": "Admin", "roles": roles(&["Close:Admin"]), "userAccess": {"r2RAdmin": true},
    });
    App::with_directory(&with(directory(0), json!({"users": [with(user(0), full)]}))).await
}

/// A record for `u0` in which every other documented key is `null`.
fn unset() -> Value {
    let fields = &OPENAPI["components"]["schemas"]["UserRecord"]["properties"];
    let names = fields.as_object().unwrap().keys();
    let nulls: Value = names.map(|name| (name.clone(), Value::Null)).collect();
    with(nulls, json!({"userName": "u0"}))
}

#[tokio::test]
async fn a_null_counts_as_left_out_anywhere_in_a_record() {
    let mut app = with_full_user().await;
    let role = json!([{"type": "JournalEntry", "value": "Preparer", "note": null}]);
    let cases = [
        (
            json!({"name": {"firstName": null, "middleName": null, "lastName": null, "displayName": "New"}}),
            "name.displayName",
        ),
        (json!({"lockedOut": true}), "lockedOut"),
        (
            json!({"locationId": "EMEA", "expect": {"id": null, "version": 3, "unmodifiedSince": null, "runId": null}}),
            "locationId",
        ),
        (
            json!({"userAccess": {"r2RAdmin": null, "accessClose": true, "other": null}, "other": null}),
            "userAccess.accessClose",
        ),
        (json!({"addRoles": role}), "roles"),
        (json!({"phoneNumber": ""}), "phoneNumber"),
        (json!({"programAdminId": ""}), "programAdminRoleId"),
        (json!({"roles": []}), "roles"),
    ];
    for (set, changed) in cases {
        let record = with(unset(), set);
        let answer = app.function.invoke(&queried(IGNORING, &record)).await;
        assert_eq!(answer.changed(), json!([[changed]]), "{answer:?}");
    }
    let user = app.table.user("u0").await;
    assert_eq!(
        json!([
            user["middleName"],
            user["departmentId"],
            user["phoneNumber"],
            user["roles"]
        ]),
        json!(["M", "ENG", null, null])
    );
    assert_eq!(
        app.function.logged("request finished")[0]["ignoreNulls"],
        true
    );
}

#[tokio::test]
async fn what_is_required_or_expected_still_counts() {
    let mut app = with_full_user().await;
    let stale = json!({"lockedOut": true, "expect": {"id": null, "version": 7}});
    for (query, record, code) in [
        (
            "ignoreNulls=true",
            with(user(0), json!({"email": null})),
            "required email",
        ),
        (IGNORING, json!({"userName": null}), "required userName"),
        (IGNORING, with(unset(), stale), "stale expect.version"),
    ] {
        let answer = app.function.invoke(&queried(query, &record)).await;
        assert_eq!(answer.codes(), json!([[code]]));
    }
}

#[tokio::test]
async fn without_it_a_null_clears_text_and_the_program_admin_role() {
    let mut app = with_full_user().await;
    let record = with(unset(), user(0));
    for query in ["dryRun=true", "ignoreNulls=false"] {
        assert_eq!(
            app.function
                .invoke(&queried(query, &record))
                .await
                .changed(),
            json!([[
                "departmentId",
                "locationId",
                "phoneNumber",
                "programAdminRoleId"
            ]])
        );
    }
}
