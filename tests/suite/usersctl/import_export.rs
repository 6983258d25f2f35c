//! `import`, `export` and `verify`, on a named table.

use serde_json::{Value, json};

use crate::support::*;

#[tokio::test]
async fn an_export_restores_to_an_equal_export_even_after_the_catalog_moved_on() {
    let mut app = App::with_directory(&sample()).await;
    app.function
        .invoke(&event(include_str!("../endpoint/reference-request.json")))
        .await
        .assert_all_succeeded();
    let newer = json!({"catalog": {"departments": ["ENG"], "locations": "AMERICAS", "roles": {"close": ["ADMIN"]}}});
    app.import(newer.to_string()).await.expect_success();
    let export = app.export().await;
    assert_eq!(export["catalog"]["departments"], json!(["ENG"]));

    let restored = App::with_directory(&json!({})).await;
    let run = restored.import(export.to_string()).await;
    assert!(
        run.stderr
            .contains("warning: users[0] \"testuser1\": Kept a value that is not in the catalog, for DepartmentId."),
        "{run:?}"
    );
    run.expect_success();
    assert_eq!(restored.export().await, export);
}

#[tokio::test]
async fn exported_users_can_be_sent_back_as_they_are() {
    let mut app = App::with_directory(&sample()).await;
    let answer = app.put(app.export().await["users"].take()).await;
    assert_eq!(answer.changed(), json!([[], []]));
    assert!(
        answer
            .successes()
            .iter()
            .all(|success| success.get("warnings").is_none())
    );
}

#[tokio::test]
async fn an_import_creates_the_good_users_and_names_the_rest() {
    let app = App::with_users(2).await;
    let existing = app.table.user("u0").await;
    let users = json!([
        with_phone(0),
        with(
            user(2),
            json!({"password": "hunter2", "userAccess": {"accessComplete": true}})
        ),
        taking(3, 1),
        taking(4, 9),
        taking(5, 9),
        with(
            user(6),
            json!({"id": "same", "userAccess": {"accessComplete": "yes"}})
        ),
        with(user(7), json!({"id": "SAME"})),
    ]);
    let run = app
        .import(json!({"users": users}).to_string())
        .await
        .expect_failure("not every user was imported");
    let stdout = [
        "Left alone, because they already exist: \"u0\"",
        "Users in the table users-test in us-east-1: 1 created, 1 already existed, 5 failed.",
    ];
    assert_eq!(run.stdout.lines().collect::<Vec<_>>(), stdout);
    let stderr = [
        r#"warning: users[1] "u2": password is never stored and was ignored."#,
        r#"error: users[2] "u3": email is already in use by another user, "u1"."#,
        r#"error: users[3] "u4": email is also requested at index 4."#,
        r#"error: users[4] "u5": email is also requested at index 3."#,
        r#"error: users[5] "u6": id appears more than once: also at index 6."#,
        r#"error: users[5] "u6": userAccess.accessComplete must be a JSON boolean (true or false), not a string."#,
        r#"error: users[6] "u7": id appears more than once: also at index 5."#,
    ];
    assert_eq!(run.stderr.lines().take(7).collect::<Vec<_>>(), stderr);

    let items = app.table.assert_consistent().await;
    assert_eq!(
        (
            items.len(),
            &items["USER#u0"],
            &items["USER#u2"]["userAccess"]
        ),
        (9, &existing, &json!(["accessComplete"]))
    );
    assert!(uuid::Uuid::parse_str(items["USER#u2"]["id"].as_str().unwrap()).is_ok());
    assert!(!json!(items).to_string().contains("hunter2"));
}

#[tokio::test]
async fn a_bad_file_or_catalog_writes_nothing() {
    let app = App::with_users(0).await;
    let before = app.table.items().await;
    let catalog = |catalog: Value| json!({"catalog": catalog, "users": [user(0)]});
    for (file, complaint) in [
        (
            json!([user(0)]),
            "it holds an array; the file must be an object",
        ),
        (
            json!({"user": [user(0)]}),
            "the file has the unknown key \"user\"",
        ),
        (
            json!({"users": 5}),
            "users: Expected an array of user records, not a number",
        ),
        (
            catalog(json!({"department": ["A"]})),
            "catalog has the unknown key \"department\"",
        ),
        (
            catalog(json!({"roles": {"Tax": []}})),
            "catalog.roles has the unknown key \"Tax\"",
        ),
        (
            catalog(json!({"roles": "System.Collections.Hashtable"})),
            "-Depth",
        ),
        (
            catalog(json!({"departments": [7]})),
            "catalog.departments[0] must be a string, not a number",
        ),
        (
            catalog(json!({"locations": ["A", "1234567890123456"]})),
            "catalog.locations[1] must be 1 to 15 characters",
        ),
        (
            catalog(json!({"locations": ["Apac", "APAC"]})),
            "differ only in case",
        ),
        (
            catalog(json!({"departments": each(30_000, |n| json!(format!("{n:015}")))})),
            "must fit in one item of 400 KB",
        ),
    ] {
        app.import(file.to_string()).await.expect_failure(complaint);
    }
    assert_eq!(app.table.items().await, before);
}

#[tokio::test]
async fn large_tables_are_imported_in_batches_and_scanned_to_their_end() {
    let app = App::with_users(0).await;
    app.import(directory(1500).to_string())
        .await
        .expect_success();
    assert_eq!(first_attempts(&app.proxy.take_writes()), 137);
    for n in 0..8 {
        app.table
            .set(
                &format!("USER#u{n}"),
                "ballast",
                json!({"S": "x".repeat(300_000)}),
            )
            .await;
    }
    assert_eq!(app.export().await["users"].as_array().unwrap().len(), 1500);
    assert!(
        app.proxy
            .take_calls()
            .iter()
            .filter(|call| call.operation == "Scan")
            .count()
            > 1
    );
}

#[tokio::test]
async fn verify_finds_each_kind_of_damage() {
    let app = App::with_users(7).await;
    let clean = Run::of(app.usersctl(&["verify"])).await.expect_success();
    assert_eq!(
        clean,
        "Checked 7 users and 7 email claims in the table users-test in us-east-1: 0 problems.\n"
    );

    app.table.delete("EMAIL#u0@example.com").await;
    app.table.delete("USER#u1").await;
    app.table
        .set("USER#u2", "email", json!({"S": email(3)}))
        .await;
    app.table
        .set("USER#u4", "formatVersion", json!({"N": "2"}))
        .await;
    app.table
        .set("USER#u5", "userName", json!({"S": "u6"}))
        .await;
    app.table
        .set("CATALOG", "formatVersion", json!({"N": "2"}))
        .await;
    app.table
        .put(json!({"pk": {"S": "another system's item"}}))
        .await;
    let expected = [
        r#"missing claim: user "u0" has u0@example.com, which is not claimed"#,
        r#"orphaned claim: u1@example.com is claimed for "u1", who does not exist"#,
        r#"orphaned claim: u2@example.com is claimed for "u2", who has u3@example.com"#,
        "unreadable catalog: its formatVersion is not 1",
        r#"unreadable user: "u4": its formatVersion is not 1"#,
        r#"unreadable user: "u5": its userName does not match its key"#,
        r#"wrong owner: user "u2" has u3@example.com, which is claimed for "u3""#,
        "Checked 6 users and 6 email claims in the table users-test in us-east-1: 7 problems.",
    ];
    let run = Run::of(app.usersctl(&["verify"]))
        .await
        .expect_failure("the table is damaged");
    assert_eq!(run.stdout.lines().collect::<Vec<_>>(), expected);
    Run::of(app.usersctl(&["export"]))
        .await
        .expect_failure("the export is incomplete: 3 of the items");
}

#[tokio::test]
async fn verify_does_not_take_a_write_during_its_scan_for_damage() {
    let app = App::with_users(1).await;
    app.proxy.intercept_first(
        |call| call.operation == "Scan",
        |call| async move {
            let mut page = call.forward().await.json();
            page["Items"]
                .as_array_mut()
                .unwrap()
                .retain(|item| item.get("owner").is_none());
            Reply::ok(page)
        },
    );
    assert!(
        Run::of(app.usersctl(&["verify"]))
            .await
            .expect_success()
            .ends_with("0 problems.\n")
    );
}

#[tokio::test]
async fn a_new_user_may_not_take_a_stored_users_id() {
    let app = App::with_users(1).await;
    let file =
        json!({"users": [with(user(1), json!({"id": "ID-0"})), with(user(2), json!({"id": "id-2"}))]}).to_string();
    app.import(&file)
        .await
        .expect_failure(r#"error: users[0] "u1": id already belongs to the user "u0"."#);
    assert_eq!(
        (
            app.table.user("u1").await,
            app.table.user("u2").await["id"].take()
        ),
        (json!(null), json!("id-2"))
    );

    app.proxy.intercept(|call| async move {
        if call.operation == "Scan" {
            Reply::error(400, "AccessDeniedException")
        } else {
            call.forward().await
        }
    });
    let run = app.import(&file).await;
    assert!(
        run.succeeded()
            && run
                .stderr
                .starts_with("warning: could not check whether stored users have these ids"),
        "{run:?}"
    );
}

#[tokio::test]
async fn shared_ids_are_listed_by_verify_and_restore_whole_even_in_two_goes() {
    let app = App::with_users(3).await;
    app.table.set("USER#u2", "id", json!({"S": "id-0"})).await;
    let run = Run::of(app.usersctl(&["verify"]))
        .await
        .expect_failure("the table is damaged");
    assert!(
        run.stdout
            .starts_with("shared id: id-0 belongs to \"u0\" and \"u2\"\n"),
        "{run:?}"
    );

    let export = app.export().await;
    for first_go in [json!({}), json!({"users": [export["users"][0]]})] {
        let restored = App::with_directory(&first_go).await;
        let run = restored.import(export.to_string()).await;
        assert!(
            run.succeeded()
                && run
                    .stderr
                    .contains(r#"warning: users[2] "u2": id is shared with the user "u0""#),
            "{run:?}"
        );
        assert_eq!(restored.export().await, export);
    }
}

#[tokio::test]
async fn a_failed_call_is_explained_in_one_line() {
    let app = App::with_users(0).await;
    let closed = "http://127.0.0.1:9";
    let complaint = async |changes: &[(&str, Option<&str>)]| {
        let mut command = app.usersctl(&["export"]);
        for (name, value) in changes {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        let stderr = Run::of(command).await.stderr;
        stderr
            .strip_prefix("error: cannot reach the table users-test: ")
            .unwrap_or_else(|| panic!("{stderr}"))
            .to_owned()
    };
    assert!(
        complaint(&[("AWS_ENDPOINT_URL_DYNAMODB", Some(closed))])
            .await
            .starts_with("Connection refused")
    );
    assert_eq!(
        complaint(&[("AWS_REGION", None)]).await,
        "no AWS region is set; set AWS_REGION\n"
    );
    let no_keys = complaint(&[("AWS_ACCESS_KEY_ID", None), ("AWS_SECRET_ACCESS_KEY", None)]).await;
    assert_eq!(
        no_keys,
        "no AWS credentials were found; set AWS_PROFILE, or the access key variables\n"
    );
    app.proxy
        .intercept(|_| async { Reply::error(400, "ExpiredTokenException") });
    assert_eq!(
        complaint(&[]).await,
        "the AWS credentials have expired (ExpiredTokenException). If they come from aws login or SSO, sign in again\n"
    );
}

#[tokio::test]
async fn an_attribute_of_the_wrong_type_is_named_with_its_type() {
    let stack = Stack::with_users(3).await;
    let table = &stack.app.table;
    table.set("USER#u1", "lockedOut", json!({"N": "1"})).await;
    table
        .set("USER#u2", "userAccess", json!({"NULL": true}))
        .await;
    stack.write("staff.csv", "userName\nu0\n");
    for command in [&["verify"][..], &["absent", "staff.csv"]] {
        let run = stack.on_table(command).await;
        let said = format!("{}{}", run.stdout, run.stderr);
        assert!(
            said.contains("its lockedOut is stored as a number (N)")
                && said.contains("its userAccess is stored as NULL"),
            "{said}"
        );
    }
}
