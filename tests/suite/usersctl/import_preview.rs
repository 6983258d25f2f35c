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
