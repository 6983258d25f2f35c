//! What HR's systems and spreadsheets usually do to a file.

use serde_json::json;

use crate::support::*;

const STRICT: [&str; 2] = ["--yes", "--strict"];

#[tokio::test]
async fn no_email_swaps_fails_each_row_of_a_shifted_column() {
    let stack = Stack::with_users(5).await;
    let file = "userName,email\nu0,u1@example.com\nu1,U2@example.com\nu2,u0@example.com\n\
                u3,U3@example.com\nu4,new@example.com\n";
    let run = stack.update(file, &["--yes", "--no-email-swaps"]).await;
    assert!(run.stdout.contains("--no-email-swaps refuses"), "{run:?}");
    run.expect_failure("3 rows failed");
    assert_eq!(stack.column("version").await, json!([1, 1, 1, 2, 2]));
    stack.update(file, &STRICT).await.expect_success();
}

#[tokio::test]
async fn a_phone_number_that_has_only_lost_its_start_is_doubtful() {
    let stored = ["+442079460002", "020 7946 0003", "+44 20 1", "020 2"];
    let users = each(4, |n| with(user(n), json!({"phoneNumber": stored[n]})));
    let stack = Stack::new(&with(directory(0), json!({"users": users})), &[]).await;
    let file = "userName,phoneNumber\nu0,442079460002\nu1,2079460003\nu2,0044 20 1\nu3,0202\n";
    let preview = stack.update(file, &["--dry-run"]).await.expect_success();
    assert_eq!(preview.matches("without its + or leading 0").count(), 2);
    stack
        .update(file, &STRICT)
        .await
        .expect_failure("2 rows failed");
    assert_eq!(stack.column("version").await, json!([1, 1, 2, 2]));
    let meant = [
        &STRICT[..],
        &["--value", "phoneNumber:2079460003=2079460003"],
    ]
    .concat();
    stack
        .update(file, &meant)
        .await
        .expect_failure("1 row failed");
}

#[tokio::test]
async fn an_html_entity_is_doubtful_and_an_ampersand_is_not() {
    let stack = Stack::with_users(5).await;
    let file = "userName,displayName\nu0,O&#39;Neill\nu1,Ren&eacute;\nu2,A &amp; B\nu3,R&D; East\nu4,A & B\n";
    let run = stack.update(file, &STRICT).await;
    assert_eq!(run.stdout.matches("an HTML escape").count(), 3, "{run:?}");
    assert_eq!(stack.column("version").await, json!([1, 1, 1, 2, 2]));
}

#[tokio::test]
async fn a_failure_for_the_files_own_id_or_version_offers_to_ignore_the_column() {
    let stack = Stack::with_users(1).await;
    for (header, cell) in [("ID", "7"), ("Version", "9"), ("version", "v2")] {
        let file = format!("{header},userName,phoneNumber\n{cell},u0,{cell}\n");
        let run = stack.update(&file, &STRICT).await;
        let advice =
            format!("column \"{header}\". If that is the file's own, add --ignore '{header}'");
        assert!(!run.succeeded() && run.stdout.contains(&advice), "{run:?}");
        let advised = [&STRICT[..], &["--ignore", header]].concat();
        stack.update(&file, &advised).await.expect_success();
    }
    let exported = stack
        .update("userName,phoneNumber,expect.version\nu0,1,1\n", &STRICT)
        .await;
    assert!(!exported.succeeded() && !exported.stdout.contains("--ignore"));
}

#[tokio::test]
async fn each_code_page_that_the_advice_names_works() {
    let stack = Stack::with_users(1).await;
    for (page, encoding, name) in [
        ("windows-1251", encoding_rs::WINDOWS_1251, "Иванов"),
        ("cp932", encoding_rs::SHIFT_JIS, "佐藤"),
        ("cp936", encoding_rs::GBK, "张伟"),
        ("cp949", encoding_rs::EUC_KR, "김똠"),
        ("cp950", encoding_rs::BIG5, "陳美"),
    ] {
        let text = format!("userName,lastName\nu0,{name}\n");
        let (file, ..) = encoding.encode(&text);
        stack.update(&file, &STRICT).await.expect_failure(page);
        let flags = [&STRICT[..], &["--charset", page]].concat();
        stack.update(&file, &flags).await.expect_success();
        assert_eq!(stack.column("lastName").await, json!([name]));
    }
}

#[tokio::test]
async fn several_columns_of_roles_to_add_or_remove_are_put_together() {
    let stack = Stack::with_users(2).await;
    let file = "userName,A,B\nu0,Close:Admin,JournalEntry:Preparer; Close:Admin\nu1,,Close:Admin\n";
    let both = json!([["Close:Admin", "JournalEntry:Preparer"], ["Close:Admin"]]);
    for (field, expected) in [("addRoles", both), ("removeRoles", json!([null, null]))] {
        let [a, b] = ["A", "B"].map(|header| format!("--map={header}={field}"));
        stack
            .update(file, &[&a, &b, "--yes", "--strict"])
            .await
            .expect_success();
        assert_eq!(stack.column("roles").await, expected);
    }
    let replacing = stack
        .update(file, &["--map=A=roles", "--map=B=roles"])
        .await;
    replacing.expect_failure("are both roles");
    let hint = stack.update("userName,Role\nu0,Close:Admin\n", &[]).await;
    hint.expect_failure("'Role=addRoles' to give")
        .expect_failure("'Role=removeRoles' to take");
}

#[tokio::test]
async fn a_column_that_is_mapped_twice_fills_both_fields() {
    let app = App::with_users(0).await;
    for (name, first, second) in [
        ("a@x.example", "userName", "email"),
        ("b@x.example", "email", "userName"),
    ] {
        let file = format!("Staff\nMail,firstName,lastName,displayName\n{name},A,B,C\n");
        let [first, second] = [first, second].map(|field| format!("--map=Mail={field}"));
        app.import_with(file, &[&first, &second, &first])
            .await
            .expect_success();
        assert_eq!(app.table.user(name).await["email"], name);
    }
}

#[tokio::test]
async fn ldif_is_named() {
    let stack = Stack::with_users(1).await;
    for start in ["", "version: 1\r\n\r\n", "# extended LDIF\n#\n\n"] {
        let file = format!("{start}dn: uid=u0,dc=example\nuid: u0\n");
        stack.update(file, &[]).await.expect_failure("it is LDIF");
    }
    stack
        .update("version: 1\nuserName\nu0\n", &STRICT)
        .await
        .expect_success();
}
