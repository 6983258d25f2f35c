//! Characters that nobody can see.

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn a_user_name_that_only_looks_right_has_its_character_named() {
    for (c, named) in [
        ('\u{200E}', "U+200E"),
        ('\u{202A}', "U+202A"),
        ('\u{2060}', "U+2060"),
        ('\u{200D}', "U+200D"),
    ] {
        let mut app = App::with_users(1).await;
        let lookalike = with(user(1), json!({"userName": format!("{c}u0")}));
        let message = app.put(json!([lookalike])).await.messages()[0][0].take();
        let start = format!(
            "userName does not match any user. It contains the invisible character {named} ("
        );
        assert!(message.as_str().unwrap().starts_with(&start), "{message}");

        let run = app.import(json!({"users": [lookalike]}).to_string()).await;
        let warning = format!(
            "warning: users[0] \"<{named}>u0\": userName contains the invisible character {named}"
        );
        assert!(
            run.succeeded() && run.stderr.starts_with(&warning),
            "{run:?}"
        );
    }
}

#[tokio::test]
async fn one_inside_a_name_is_stored_with_a_warning_and_never_printed_raw() {
    let mut app = App::with_users(1).await;
    for (c, named) in [
        ('\n', "U+000A (a line break)"),
        ('\u{1b}', "U+001B (ESC)"),
        ('\0', "U+0000 (NUL)"),
        ('\u{9b}', "U+009B"),
        ('\u{202e}', "U+202E (a direction override)"),
    ] {
        let name = format!("A{c}B");
        let answer = app
            .put(json!([with(
                user(0),
                json!({"name": {"displayName": name}})
            )]))
            .await;
        assert_eq!(
            answer.warnings(),
            json!([[format!(
                "name.displayName contains the invisible character {named}."
            )]])
        );
        assert_eq!(app.export().await["users"][0]["name"]["displayName"], name);
        assert!(
            !Run::of(app.usersctl(&["export"]))
                .await
                .stdout
                .contains(&name)
        );

        let bad = with(
            user(1),
            json!({"userName": name, "email": name, "name": {"firstName": format!("{name}!")}}),
        );
        let run = app
            .import(json!({"users": [bad]}).to_string())
            .await
            .expect_failure("<U+");
        assert!(c == '\n' || !run.stderr.contains(c), "{run:?}");
    }
}

#[tokio::test]
async fn joiners_that_spell_a_name_get_no_warning() {
    let names = [
        "علی\u{200c}رضا",
        "ശ്രീകുമാര്\u{200d}",
        "葛\u{E0100}城",
        "👩\u{200d}💻",
        "❤\u{fe0f}\u{200d}🔥",
    ];
    let mut app = App::with_users(names.len()).await;
    let answer = app
        .put(each(names.len(), |n| {
            with(user(n), json!({"name": {"displayName": names[n]}}))
        }))
        .await;
    answer.assert_all_succeeded();
    assert_eq!(answer.warnings(), each(names.len(), |_| json!(null)));
}

#[tokio::test]
async fn required_text_with_nothing_visible_is_missing_yet_an_export_that_has_it_restores() {
    let mut app = App::with_users(1).await;
    let unseen = json!({"name": {"firstName": "\u{3164}", "lastName": "\u{200d}", "displayName": "\u{200e} \u{202c}"}});
    let codes = [
        "required name.firstName",
        "required name.lastName",
        "required name.displayName",
    ];
    assert_eq!(
        app.put(json!([with(user(0), unseen.clone())]))
            .await
            .codes(),
        json!([codes])
    );
    app.import(json!({"users": [with(user(1), unseen)]}).to_string())
        .await
        .expect_failure("displayName is required");

    app.table
        .set("USER#u0", "displayName", json!({"S": "\u{200e}"}))
        .await;
    let export = app.export().await;
    assert_eq!(App::with_directory(&export).await.export().await, export);
}
