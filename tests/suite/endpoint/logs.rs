//! What is logged, and what never is.

use serde_json::json;

use crate::{endpoint::auth::bearing, support::*};

#[tokio::test]
async fn a_request_logs_a_summary_and_an_audit_line_for_each_changed_user() {
    let mut app = App::with_users(3).await;
    let private = json!({"name": {"lastName": "Private"}, "email": "private@example.com", "phoneNumber": "555-0199", "password": "hunter2"});
    let access = json!({"roles": [{"type": "Close", "value": "Admin"}], "programAdminId": "Admin", "lockedOut": true, "userAccess": {"r2RAdmin": true}});
    app.put(json!([
        with(with(user(0), private), access),
        user(1),
        taking(2, 1)
    ]))
    .await;

    let audit = json!({
        "level": "INFO", "message": "user changed", "requestId": "request-1", "caller": "hr-sync", "userId": "id-0", "version": 2,
        "changedFields": ["email", "lockedOut", "name.lastName", "phoneNumber", "programAdminRoleId", "roles", "userAccess.r2RAdmin"],
        "access": {
            "lockedOut": {"old": false, "new": true},
            "programAdminRoleId": {"old": null, "new": "Admin"},
            "roles": {"old": [], "new": ["Close:Admin"]},
            "userAccess.r2RAdmin": {"old": false, "new": true},
        },
    });
    assert_eq!(app.function.logged("user changed"), [audit]);
    let summaries = app.function.logged("request finished");
    let summary = json!({
        "level": "INFO", "message": "request finished", "requestId": "request-1", "gatewayRequestId": "gateway-1",
        "caller": "hr-sync", "status": 200, "dryRun": false, "records": 3, "succeeded": 2, "changed": 1, "accessChanges": 1, "warnings": 1, "failed": 1, "retryable": 0,
        "durationMs": summaries[0]["durationMs"].as_u64().unwrap(),
    });
    assert_eq!(summaries, [summary]);
    for private in ["Private", "@", "555-", "hunter2", "u0", "eyJ"] {
        assert!(
            !app.function.log_text().contains(private),
            "{private} is in the log"
        );
    }
}

#[tokio::test]
async fn a_refused_request_logs_who_or_why() {
    let mut app = App::with_users(1).await;
    for changes in [
        json!({"roles": [], "sub": "line\n\"break"}),
        json!({"exp": 1000}),
    ] {
        app.function
            .invoke(&bearing(&KEY.sign(&with(claims(), changes))))
            .await;
    }
    let summaries = app.function.logged("request finished");
    let summaries: Vec<_> = summaries
        .iter()
        .map(|line| json!([line["status"], line["caller"], line["refusal"]]))
        .collect();
    assert_eq!(
        summaries,
        [
            json!([403, "line\n\"break", null]),
            json!([401, null, "it has expired"])
        ]
    );
}

#[tokio::test]
async fn a_caller_that_is_an_email_is_stored_but_logged_as_a_fingerprint() {
    let mut app = App::with_users(1).await;
    let token = KEY.sign(&with(claims(), json!({"sub": "admin@example.com"})));
    app.function
        .invoke(&with(
            bearing(&token),
            json!({"body": with_phone(0).to_string()}),
        ))
        .await
        .assert_all_succeeded();
    assert_eq!(app.table.user("u0").await["updatedBy"], "admin@example.com");
    assert_eq!(
        app.function.logged("user changed")[0]["caller"],
        "sha256:258d8dc916db8cea"
    );
}

fn invalid(message: &str) -> Reply {
    error_with_message("ValidationException", message)
}

#[tokio::test]
async fn a_disabled_kms_key_is_an_outage_with_dynamodbs_own_cause() {
    const DISABLED: &str = "KMS key disabled error: DisabledException: key/1234 is disabled.";
    for reads_work in [false, true] {
        let mut app = App::with_users(1).await;
        app.proxy.intercept(move |call| async move {
            if reads_work && !call.is_write() {
                return call.forward().await;
            }
            invalid(DISABLED)
        });
        let answer = app.put(json!([with_phone(0)])).await;
        assert_eq!(
            (answer.status, answer.codes()),
            (503, json!([["unavailable"]]))
        );
        assert_eq!(
            app.function.logged("request cut short")[0]["cause"],
            format!("DynamoDB refused the call: {DISABLED}")
        );
    }
}

#[tokio::test]
async fn an_invalid_read_is_logged_with_its_reason_and_no_values() {
    for (message, cause) in [
        (
            "The provided key element does not match the schema",
            "The provided key element does not match the schema; check that the table's only key is the string pk",
        ),
        (
            "1 validation error detected: Value '[{pk=USER#u0}]' failed to satisfy constraint",
            "1 validation error detected",
        ),
    ] {
        let mut app = App::with_users(1).await;
        app.proxy
            .intercept(move |_| async move { invalid(message) });
        app.put(json!([with_phone(0)])).await;
        assert_eq!(
            app.function.logged("request cut short")[0]["cause"],
            format!("DynamoDB refused the call: ValidationException: {cause}")
        );
        assert!(!app.function.log_text().contains("u0"));
    }
}

#[tokio::test]
async fn a_user_past_400_kb_is_logged_with_dynamodbs_reason() {
    let mut app = App::with_users(1).await;
    app.table.fill_to_the_limit("USER#u0").await;
    let longer = json!({"name": {"displayName": "😀".repeat(50)}});
    for (times, record) in [(1, user(0)), (2, taking(0, 9))] {
        let answer = app.put(json!([with(record, longer.clone())])).await;
        assert_eq!(answer.codes(), json!([["writeRefused"]]));
        let log = app.function.log_text();
        let reason = r#""cause":"Item size to update has exceeded the maximum allowed size""#;
        assert!(log.matches(reason).count() >= times, "{log}");
        assert!(!log.contains('😀') && !log.contains("u0"), "{log}");
    }
}
