//! What is logged, and what never is.

use std::time::Duration;

use serde_json::{Value, json};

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
        "errorCodes": {"emailContested": 1}, "coldStart": true, "keysMs": 0,
    });
    let measured = [
        "calls",
        "rounds",
        "readMs",
        "writeMs",
        "waitMs",
        "durationMs",
    ];
    let number = |name| (name, summaries[0][name].as_u64().unwrap());
    let summary = with(summary, measured.map(number).into_iter().collect());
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
            "1 validation error detected: Value",
        ),
        (
            r#"1 validation error detected: Invalid UpdateExpression: Syntax error; token: "u0""#,
            "1 validation error detected: Invalid UpdateExpression: Syntax error",
        ),
        (
            "2 validation errors detected: Value 'it's u0' at 'key' failed to satisfy constraint",
            "2 validation errors detected: Value",
        ),
        (
            "Statement wasn't well formed, can't be processed: Unexpected token: u0",
            "Statement wasn't well formed, can't be processed: Unexpected token",
        ),
        (
            "Statement wasn't well formed, can't be processed: 'u0'",
            "Statement wasn't well formed, can't be processed",
        ),
        ("Unknown words: u0", "Unknown words"),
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

async fn summary_of(function: &mut Function, event: &Value) -> Value {
    function.invoke(event).await;
    function.logged("request finished").pop().unwrap()
}

#[tokio::test]
async fn the_summary_counts_the_answers_codes_and_knows_the_first_request() {
    let mut app = App::with_users(2).await;
    let bad = json!([
        with(user(0), json!({"email": "none", "departmentId": "NO"})),
        with(user(1), json!({"locationId": "NO"})),
    ]);
    for (request, expected) in [
        (event("[{"), json!([true, {"badJson": 1}])),
        (
            event(bad),
            json!([false, {"badFormat": 1, "notInCatalog": 2}]),
        ),
        (event(user(0)), json!([false, {}])),
    ] {
        let line = summary_of(&mut app.function, &request).await;
        assert_eq!(json!([line["coldStart"], line["errorCodes"]]), expected);
    }
}

#[tokio::test]
async fn the_summary_says_where_the_time_went() {
    let app = App::with_users(1).await;
    let pause = |milliseconds| tokio::time::sleep(Duration::from_millis(milliseconds));
    let keys = serve(move |_| async move {
        pause(100).await;
        Some(hyper::Response::new(
            json!({"keys": [KEY.jwk()]}).to_string().into(),
        ))
    });
    let url = format!("http://{}/", keys.await);
    let mut function = app.instance(&[("AUTH_JWKS", &url)]).await;
    app.proxy.intercept(move |call| async move {
        pause(if call.is_write() { 300 } else { 200 }).await;
        call.forward().await
    });
    let times = |line: &Value| {
        let times =
            ["keysMs", "readMs", "writeMs", "waitMs"].map(|name| line[name].as_u64().unwrap());
        assert!(times.iter().sum::<u64>() <= line["durationMs"].as_u64().unwrap());
        times
    };

    let line = summary_of(&mut function, &event(with_phone(0))).await;
    let [keys, read, write, wait] = times(&line);
    assert!(keys >= 100 && read >= 200 && write >= 300, "{line}");
    let has_timed_out = !function.logged("call failed").is_empty();
    assert!(has_timed_out || json!([line["calls"], line["rounds"], wait]) == json!([2, 1, 0]));

    app.proxy.take_calls();
    let throttled = |_| async { Reply::error(400, "ThrottlingException") };
    app.proxy.intercept_first_write(throttled);
    let line = summary_of(&mut function, &event(taking(0, 9))).await;
    let [keys, .., wait] = times(&line);
    assert!(
        keys == 0 && wait >= 10 && line["rounds"].as_u64() >= Some(2),
        "{line}"
    );
    assert_eq!(line["calls"], app.proxy.take_calls().len());
}

#[tokio::test]
async fn time_that_the_deadline_cuts_off_is_counted() {
    let mut app = App::with_users(1).await;
    app.proxy.intercept(|_| std::future::pending());
    let short = Duration::from_secs(3);
    app.function.invoke_within(&event(user(0)), short).await;
    let line = &app.function.logged("request finished")[0];
    assert!(
        line["readMs"].as_u64() > Some(0) && line["writeMs"] == 0,
        "{line}"
    );
}

#[tokio::test]
async fn the_callers_own_id_is_logged_as_short_text_with_no_address() {
    let mut app = App::without_table().await;
    let long = "x".repeat(500);
    for (headers, logged) in [
        (json!({}), Value::Null),
        (json!({"X-Request-Id": "b"}), json!("b")),
        (
            json!({"X-Correlation-Id": "a\"Å", "x-request-id": "b"}),
            json!("a\"Å"),
        ),
        (
            json!({"x-correlation-id": " ", "x-request-id": "b"}),
            json!("b"),
        ),
        (
            json!({"x-correlation-id": "admin@example.com"}),
            json!("sha256:258d8dc916db8cea"),
        ),
        (
            json!({"x-correlation-id": long}),
            json!(format!("{}…", &long[..128])),
        ),
    ] {
        let request = with(event("[]"), json!({"headers": headers}));
        let line = summary_of(&mut app.function, &request).await;
        assert_eq!(line["correlationId"], logged);
    }
    // Cut first, this would no longer look like an address.
    let cut = json!({"headers": {"x-request-id": format!("{}@example.com", &long[..125])}});
    let line = summary_of(&mut app.function, &with(event("[]"), cut)).await;
    assert!(
        line["correlationId"]
            .as_str()
            .unwrap()
            .starts_with("sha256:")
    );
}
