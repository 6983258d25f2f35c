//! `?strict=true`.

use serde_json::json;
use time::{Duration, OffsetDateTime, UtcOffset};

use crate::support::*;

fn minutes_ahead(minutes: i64) -> String {
    let at = OffsetDateTime::now_utc().to_offset(UtcOffset::UTC) + Duration::minutes(minutes);
    format!("{}T{:02}:{:02}:00Z", at.date(), at.hour(), at.minute())
}

#[tokio::test]
async fn what_is_a_warning_in_a_plain_request_fails_its_record_in_a_strict_one() {
    let mut app = App::with_users(7).await;
    let extras = [
        json!({"active": false}),
        json!({"expects": {"version": 9}}),
        json!({"name": {"surname": "X"}, "locationId": "Mars"}),
        json!({"id": "id-9"}),
        json!({"expect": {"unmodifiedSince": minutes_ahead(60)}}),
        json!({"id": "ID-5", "updatedBy": "x", "expect": {"unmodifiedSince": minutes_ahead(3)}}),
        json!({"password": "hunter2"}),
    ];
    let records = each(7, |n| with(with_phone(n), extras[n].clone()));
    let strict = app.put_with("strict=true", records.clone()).await;
    let codes = json!([
        ["unknownField"],
        ["unknownField"],
        ["notInCatalog locationId", "unknownField"],
        ["wrongUser id"],
        ["badFormat expect.unmodifiedSince"],
        [],
        [],
    ]);
    assert_eq!(strict.codes(), codes);
    assert_eq!(
        strict.messages()[1],
        json!(["Unknown field \"expects\". Did you mean expect?"])
    );

    let plain = app.put(records).await;
    assert_eq!(plain.failures().len(), 1);
    assert_eq!(
        plain.warnings()[3],
        json!(["id cannot be updated and was ignored."])
    );
    assert!(
        plain.warnings()[4][0]
            .as_str()
            .unwrap()
            .contains("more than five minutes in the future")
    );
}

#[tokio::test]
async fn a_kept_role_or_code_that_has_left_the_catalog_never_fails() {
    let holder = with(
        user(0),
        json!({"departmentId": "OLD", "roles": [{"type": "Close", "value": "Old"}]}),
    );
    let mut app = App::with_directory(&with(directory(0), json!({"users": [holder]}))).await;
    let answer = app
        .put_with(
            "strict=true",
            json!([with(holder, json!({"lockedOut": true}))]),
        )
        .await;
    assert_eq!(answer.changed(), json!([["lockedOut"]]));
    assert_eq!(answer.warnings()[0].as_array().unwrap().len(), 2);
}
