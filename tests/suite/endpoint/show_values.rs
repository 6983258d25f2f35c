//! `?showValues=true`, and `runId`.

use serde_json::{Value, json};

use crate::support::*;

#[tokio::test]
async fn changes_give_every_old_and_new_value_at_no_cost_and_stay_out_of_the_log() {
    let mut app = App::with_users(2).await;
    let records = json!([
        with(
            taking(0, 9),
            json!({"phoneNumber": "555-0100", "lockedOut": true})
        ),
        user(1)
    ]);
    let changes = json!({
        "email": {"old": email(0), "new": email(9)},
        "lockedOut": {"old": false, "new": true},
        "phoneNumber": {"old": null, "new": "555-0100"},
    });
    let plain = app.function.invoke(&queried("dryRun=true", &records)).await;
    assert_eq!(plain.successes()[0].get("changes"), None);
    let plain_calls = app.proxy.take_calls().len();
    let held = app
        .put_with("showValues=true&maxChanges=0", records.clone())
        .await;
    assert_eq!(app.proxy.take_calls().len(), plain_calls);
    assert_eq!(held.failures()[0]["changes"], changes);

    let answer = app.put_with("showValues=true", records).await;
    assert_eq!(answer.successes()[0]["changes"], changes);
    assert_eq!(answer.successes()[1].get("changes"), None);
    let asked: Value = app
        .function
        .logged("request finished")
        .iter()
        .map(|line| line["showValues"].clone())
        .collect();
    assert_eq!(asked, json!([null, true, true]));
    let kept = format!("{}{:?}", app.function.log_text(), app.table.entries().await);
    assert!(!kept.contains('@') && !kept.contains("555-"), "{kept}");
}

#[tokio::test]
async fn changes_shrink_to_nothing_where_the_answer_would_pass_6_mb() {
    let mut app = App::with_users(1000).await;
    let noisy = |length| format!("a{}a", "\u{1}".repeat(length));
    for n in 0..1000 {
        app.table
            .set(
                &format!("USER#u{n}"),
                "phoneNumber",
                json!({"S": noisy(1000)}),
            )
            .await;
    }
    let all = app
        .function
        .invoke(&queried(
            "dryRun=true&showValues=true",
            each(1000, with_phone),
        ))
        .await;
    assert_eq!(all.successes()[0]["changes"], json!({}));
    let few = app
        .function
        .invoke(&queried(
            "dryRun=true&showValues=true",
            each(10, with_phone),
        ))
        .await;
    assert_eq!(
        few.successes()[0]["changes"]["phoneNumber"]["old"],
        noisy(1000)
    );
}

#[tokio::test]
async fn a_run_id_tells_a_clients_own_write_from_the_same_change_by_another() {
    let mut app = App::with_users(3).await;
    let lock = |n| with(user(n), json!({"lockedOut": true}));
    app.put_with("runId=mine1", json!([lock(0), lock(2)])).await;
    app.put_with("runId=other", json!([lock(1)])).await;
    app.put(json!([with_phone(2)])).await;
    let unlock = each(3, |n| {
        with(
            user(n),
            json!({"lockedOut": false, "expect": {"runId": "mine1"}}),
        )
    });
    assert_eq!(
        app.put(unlock).await.codes(),
        json!([[], ["stale expect.runId"], ["stale expect.runId"]])
    );

    let refused = app.function.invoke(&queried("runId=a%20b", user(0))).await;
    refused.assert_refused(
        400,
        "badQuery",
        "runId must be 1 to 16 letters and digits, not \"a b\".",
    );
}
