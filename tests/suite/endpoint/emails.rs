//! Emails are unique, judged by the state after the request.

use serde_json::json;

use crate::support::*;

fn kept_by_failed(index: usize) -> [String; 1] {
    [format!(
        "email is still in use by the user at index {index}, \"u{index}\", whose record failed."
    )]
}

#[tokio::test]
async fn an_address_that_its_holder_keeps_is_refused_in_any_case() {
    let mut app = App::with_users(2).await;
    let answer = app
        .put(json!([with(user(0), json!({"email": "U1@Example.com"}))]))
        .await;
    assert_eq!(answer.messages(), json!([[taken_by("u1")]]));
    let error =
        json!({"code": "emailTaken", "field": "email", "holder": "u1", "message": taken_by("u1")});
    assert_eq!(answer.failures()[0]["errors"], json!([error]));
}

#[tokio::test]
async fn a_change_of_case_is_stored_as_typed_without_a_transaction() {
    let mut app = App::with_users(1).await;
    assert_eq!(
        app.put(json!([with(user(0), json!({"email": "U0@Example.com"}))]))
            .await
            .changed(),
        json!([["email"]])
    );
    let writes: Vec<_> = app
        .proxy
        .take_writes()
        .into_iter()
        .map(|call| call.operation)
        .collect();
    assert_eq!(writes, ["BatchExecuteStatement"]);
}

#[tokio::test]
async fn records_that_ask_for_one_address_all_fail_except_its_holder() {
    let mut app = App::with_users(4).await;
    let answer = app
        .put(json!([
            taking(0, 9),
            taking(1, 9),
            with_phone(2),
            taking(3, 2)
        ]))
        .await;
    let also = |index| [format!("email is also requested at index {index}.")];
    assert_eq!(answer.messages(), json!([also(1), also(0), [], also(2)]));
}

#[tokio::test]
async fn rings_of_2_and_of_50_turn_in_one_transaction() {
    for size in [2, 50] {
        let mut app = App::with_users(size).await;
        app.put(each(size, |n| taking(n, (n + 1) % size)))
            .await
            .assert_all_succeeded();
        assert_eq!(app.proxy.take_writes().len(), 1);
    }
}

#[tokio::test]
async fn a_ring_of_51_fails_clearly_and_alone() {
    let mut app = App::with_users(52).await;
    let answer = app
        .put(each(52, |n| {
            if n < 51 {
                taking(n, (n + 1) % 51)
            } else {
                taking(n, 99)
            }
        }))
        .await;
    let fault = "email is part of a ring of 51 users who each take the next one's address; the limit is 50. \
                 Move one of them to a free address first.";
    assert_eq!(
        answer.messages(),
        each(52, |n| if n < 51 { json!([fault]) } else { json!([]) })
    );
}

#[tokio::test]
async fn a_chain_of_1000_passes_in_any_record_order() {
    let mut app = App::with_users(1000).await;
    let mut order: Vec<usize> = (0..1000).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut order);
    app.put(each(1000, |n| taking(order[n], order[n] + 1)))
        .await
        .assert_all_succeeded();
    assert_eq!(first_attempts(&app.proxy.take_writes()), 21);
}

#[tokio::test]
async fn a_swap_with_one_invalid_half_changes_neither() {
    let mut app = App::with_users(2).await;
    let answer = app
        .put(json!([
            taking(0, 1),
            with(taking(1, 0), json!({"departmentId": "HR"}))
        ]))
        .await;
    assert_eq!(
        answer.messages(),
        json!([
            kept_by_failed(1),
            ["Invalid value for DepartmentId. Allowable values: ENG, SALES."]
        ])
    );
}

#[tokio::test]
async fn a_broken_chain_fails_only_behind_the_break() {
    let mut app = App::with_users(4).await;
    let answer = app
        .put(json!([
            taking(0, 1),
            taking(1, 2),
            with(taking(2, 3), json!({"name": {"lastName": ""}})),
            taking(3, 4)
        ]))
        .await;
    assert_eq!(
        answer.messages(),
        json!([
            kept_by_failed(1),
            kept_by_failed(2),
            ["name.lastName is required."],
            []
        ])
    );
}

#[tokio::test]
async fn a_user_whose_old_claim_is_missing_or_anothers_can_still_move() {
    let mut app = App::with_users(3).await;
    app.table.delete("EMAIL#u0@example.com").await;
    app.table.delete("EMAIL#u1@example.com").await;
    app.table
        .set("USER#u1", "email", json!({"S": email(2)}))
        .await;
    app.put(json!([taking(0, 8), taking(1, 9)]))
        .await
        .assert_all_succeeded();
}

#[tokio::test]
async fn an_orphaned_claim_blocks_everyone_but_its_owner() {
    let mut app = App::with_users(2).await;
    app.table
        .put(json!({"pk": {"S": "EMAIL#u9@example.com"}, "owner": {"S": "u0"}}))
        .await;
    let answer = app
        .function
        .invoke(&event(json!([with_phone(0), taking(1, 9)])))
        .await;
    assert_eq!(answer.messages(), json!([[], [taken_by("u0")]]));
    app.put(json!([taking(0, 9)])).await.assert_all_succeeded();
}

#[tokio::test]
async fn a_thousand_records_take_a_few_calls() {
    let app = App::with_users(1000).await;
    // Only the calls are counted here, and the table would take seconds over these writes.
    app.proxy.intercept(|call| async move {
        if call.is_write() {
            return Reply::ok(json!({"Responses": each(call.parts().len(), |_| json!({}))}));
        }
        call.forward().await
    });
    for (records, calls) in [
        (each(1000, user), 11),
        (each(1000, with_phone), 51),
        (each(1000, |n| taking(n, n + 1000)), 98),
    ] {
        let mut function = app.instance(&[]).await;
        function
            .invoke(&event(records))
            .await
            .assert_all_succeeded();
        let made = app.proxy.take_calls();
        assert_eq!(first_attempts(&made), calls);
        let failed = function.logged("call failed");
        let has_timed_out = failed.iter().any(|line| line["code"] == "Timeout");
        assert!(made.len() == calls || has_timed_out, "{} calls", made.len());
        assert!(
            made.iter().all(|call| call.is_write()
                || call.json()["RequestItems"][TABLE]["ConsistentRead"] == true)
        );
    }
}
