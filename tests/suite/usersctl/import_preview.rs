//! What `import` says before it writes, and about what it leaves alone.

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn a_dry_run_says_what_an_import_would_do_and_writes_nothing() {
    let app = App::with_users(1).await;
    let users = json!([
        user(0),
        with(user(1), json!({"departmentId": "NEW"})),
        taking(2, 0)
    ]);
    let catalog = with(
        sample()["catalog"].take(),
        json!({"departments": ["eng", "NEW"]}),
    );
    let file = json!({"catalog": catalog, "users": users}).to_string();
    let dropped = "warning: the new catalog drops these departments: \"SALES\".\n";

    let trial = app.import_with(&file, &["--dry-run"]).await;
    let trial = trial
        .expect_failure(dropped)
        .expect_failure("error: users[2] \"u2\"");
    assert!(trial.stdout.contains("To create: \"u1\"\n"), "{trial:?}");
    assert!(
        trial
            .stdout
            .contains("1 to create, 1 already existing, 1 failing")
    );
    assert_eq!(app.proxy.take_writes().len(), 0);
    assert_eq!(
        app.export().await["catalog"]["departments"],
        json!(["ENG", "SALES"])
    );

    let real = app.import(&file).await.expect_failure(dropped);
    assert!(
        real.stdout
            .contains("1 created, 1 already existed, 1 failed")
    );
    assert_eq!(
        real.stderr.replace("was imported", "would be imported"),
        trial.stderr
    );
    assert!(!app.import(&file).await.stderr.contains("drops"));
}

#[tokio::test]
async fn a_dry_run_makes_no_embedded_table() {
    let stack = Stack::with_users(0).await;
    stack.write("users.json", directory(2).to_string());
    let run = Run::of(stack.command(&["import", "users.json", "--dry-run"])).await;
    assert!(run.expect_success().contains("2 to create"));
    assert!(!stack.path(".bulk-users").exists());
}

#[tokio::test]
async fn an_existing_user_with_another_email_is_named_with_both() {
    let app = App::with_users(2).await;
    let same = with(user(0), json!({"email": "U0@example.com"}));
    let namesake = with(user(1), json!({"email": "other@merged.example"}));
    let run = app
        .import(json!({"users": [same, namesake]}).to_string())
        .await;
    let warning = "warning: users[1] \"u1\": This user exists with the email u1@example.com, but the \
                   file has other@merged.example.";
    assert!(
        run.succeeded() && run.stderr.starts_with(warning),
        "{run:?}"
    );
    assert_eq!(run.stderr.lines().count(), 1);
}

#[tokio::test]
async fn an_existing_user_with_another_id_is_named_with_both() {
    let app = App::with_directory(&with(
        directory(0),
        json!({"users": [with(user(0), json!({"id": "E-1"}))]}),
    ))
    .await;
    for (id, warns) in [("e-1", false), ("E-2", true)] {
        let run = app
            .import(json!({"users": [with(user(0), json!({"id": id}))]}).to_string())
            .await;
        let warning = "exists with the id \"E-1\", but the file has \"E-2\".";
        assert_eq!(run.stderr.contains(warning), warns, "{run:?}");
        run.expect_success();
    }
}

#[tokio::test]
async fn a_refused_value_is_named() {
    let app = App::with_users(0).await;
    let file = json!({"users": [with(user(0), json!({"email": "nobody"}))]});
    app.import(file.to_string())
        .await
        .expect_failure("email is \"nobody\". email ");
    let catalog = json!({"catalog": {"departments": ["A-CODE-THAT-IS-TOO-LONG"]}});
    app.import(catalog.to_string())
        .await
        .expect_failure("not \"A-CODE-THAT-IS-TOO-LONG\"");
}

#[tokio::test]
async fn a_dry_run_ends_as_the_real_one_if_a_catalog_is_damaged_or_too_large() {
    let app = App::with_users(0).await;
    let many = each(2000, |n| json!(format!("{n:0>250}")));
    let too_large = json!({"catalog": {"roles": {"Close": many}}}).to_string();
    let only_users = json!({"users": [user(0)]}).to_string();
    app.table
        .set("CATALOG", "departments", json!({"N": "1"}))
        .await;
    for flags in [&["--dry-run"][..], &[]] {
        app.import_with(&too_large, flags)
            .await
            .expect_failure("400 KB");
        app.import_with(&only_users, flags)
            .await
            .expect_failure("catalog");
        app.import_with(&directory(1).to_string(), flags)
            .await
            .expect_success();
    }
}
