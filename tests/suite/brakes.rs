//! `maxAccessChanges` and `maxFailures`.

use serde_json::{Value, json};

use crate::support::*;

fn locked(n: usize) -> Value {
    with(user(n), json!({"lockedOut": true}))
}

#[tokio::test]
async fn a_held_request_writes_nothing_and_shows_who_would_be_hit() {
    let mut app = App::with_users(5).await;
    let granted = with(taking(1, 9), json!({"roles": [{"type": "Close", "value": "Admin"}]}));
    let records = json!([locked(0), granted, with_phone(2), user(3), locked(7)]);
    let answer = app.put_with("maxAccessChanges=1", records.clone()).await;

    assert_eq!((answer.status, &answer.body["successCount"]), (409, &json!(0)));
    assert_eq!(answer.body["held"], json!({"limit": "maxAccessChanges", "allowed": 1, "found": 2}));
    assert_eq!((&answer.body["accessChanges"], &answer.body["maxAccessChanges"]), (&json!(2), &json!(1)));
    assert_eq!(answer.codes(), json!([["held"], ["held"], ["held"], ["held"], ["userNotFound userName"]]));
    let access: Value = answer.failures().iter().map(|failure| failure["access"].clone()).collect();
    let expected = json!([{"lockedOut": {"old": false, "new": true}}, {"roles": {"old": [], "new": ["Close:Admin"]}}, null, null, null]);
    assert_eq!(access, expected);
    assert!(answer.messages()[0][0].as_str().unwrap().ends_with("send it again with ?maxAccessChanges=2."));
    assert_eq!(app.proxy.take_calls().len(), 2, "the users, the new address, and nothing else");

    let dry = app.function.invoke(&queried("maxAccessChanges=1&dryRun=true", &records)).await;
    assert_eq!((dry.status, dry.body), (409, with(answer.body, json!({"dryRun": true}))));
    assert_eq!(app.put_with("maxAccessChanges=2", records).await.successes().len(), 4);
}

#[tokio::test]
async fn the_query_overrides_the_variable_either_way_and_the_log_says_so() {
    let app = App::with_users(3).await;
    let mut function = app.instance(&[("MAX_ACCESS_CHANGES", "2")]).await;
    for (query, users, status) in [("", 3, 409), ("maxAccessChanges=0", 1, 409), ("maxAccessChanges=3", 3, 200)] {
        assert_eq!(function.invoke(&queried(query, each(users, locked))).await.status, status);
    }
    let logged = function.logged("request finished");
    let logged: Value = logged
        .iter()
        .map(|line| json!([line["maxAccessChanges"], line["overriddenMaxAccessChanges"], line["held"]["found"]]))
        .collect();
    assert_eq!(logged, json!([[2, null, 3], [0, 2, 1], [3, 2, null]]));
}

#[tokio::test]
async fn max_failures_of_0_is_all_or_none() {
    let mut app = App::with_users(3).await;
    let records = json!([with_phone(0), taking(1, 2)]);
    let answer = app.put_with("maxFailures=0", records.clone()).await;
    assert_eq!(answer.body["held"], json!({"limit": "maxFailures", "allowed": 0, "found": 1}));
    assert_eq!((answer.codes(), answer.body.get("maxAccessChanges")), (json!([["held"], ["emailTaken email"]]), None));
    assert_eq!(app.put_with("maxFailures=1", records).await.changed(), json!([["phoneNumber"], null]));
}

#[tokio::test]
async fn a_request_that_has_begun_to_write_is_not_held_by_a_later_race() {
    let mut app = App::with_users(2).await;
    app.proxy.intercept_first_write(|call| async move {
        call.table.set("USER#u1", "version", json!({"N": "2"})).await;
        call.forward().await
    });
    let records = each(2, |n| with(with_phone(n), json!({"expect": {"version": 1}})));
    let answer = app.function.invoke(&queried("maxFailures=0", records)).await;
    assert_eq!((answer.status, answer.codes()), (200, json!([[], ["stale expect.version"]])));
}

#[tokio::test]
async fn a_partly_applied_request_can_be_sent_again_under_the_same_limits() {
    let mut app = App::with_users(4).await;
    let records = each(4, |n| with(locked(n), json!({"expect": {"version": 1}})));
    app.put(json!([records[0], records[2]])).await.assert_all_succeeded();
    let answer = app.put_with("maxAccessChanges=4&maxFailures=0", records).await;
    assert_eq!(answer.changed(), json!([[], ["lockedOut"], [], ["lockedOut"]]));
}

#[tokio::test]
async fn access_shrinks_to_nothing_where_the_answer_would_pass_6_mb() {
    let names = each(40, |n| json!(format!("{n}{}", "r".repeat(200))));
    let roles = each(40, |n| json!({"type": "Close", "value": names[n]}));
    let users = each(1000, |n| with(user(n), json!({"roles": roles})));
    let mut app = App::with_directory(&json!({"catalog": {"roles": {"Close": names}}, "users": users})).await;
    let stripped = |count| each(1000, |n| if n < count { with(user(n), json!({"roles": []})) } else { user(n) });

    let few = app.function.invoke(&queried("dryRun=true", stripped(10))).await;
    assert_eq!(few.successes()[0]["access"]["roles"]["old"].as_array().unwrap().len(), 40);
    let all = app.function.invoke(&queried("dryRun=true", stripped(1000))).await;
    let held = app.function.invoke(&queried("maxAccessChanges=1", stripped(1000))).await;
    assert_eq!((&all.successes()[0]["access"], &held.failures()[0]["access"]), (&json!({}), &json!({})));
}
