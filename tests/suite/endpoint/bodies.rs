//! Bodies as real clients send them. Each form is tried as a request and as an import file.

use serde_json::{Value, json};

use crate::support::*;

const ZOE: &str = r#"{"userName":"u0","name":{"firstName":"Zoë","lastName":"Œuvre","displayName":"Z"},"email":"u0@example.com","departmentId":"SALES","roles":[{"type":"Close","value":"Admin"}],"userAccess":{"r2REnabled":true}}"#;

async fn assert_zoe_is_stored(app: &App) {
    let stored = app.table.user("u0").await;
    let fields = [
        "firstName",
        "lastName",
        "email",
        "departmentId",
        "roles",
        "userAccess",
    ]
    .map(|name| &stored[name]);
    assert_eq!(
        json!(fields),
        json!([
            "Zoë",
            "Œuvre",
            "u0@example.com",
            "SALES",
            ["Close:Admin"],
            ["r2REnabled"]
        ])
    );
}

async fn assert_request_stores_zoe(event: &Value) {
    let mut app = App::with_users(1).await;
    let answer = app.function.invoke(event).await;
    answer.assert_all_succeeded();
    assert_eq!(answer.successes()[0].get("warnings"), None);
    assert_zoe_is_stored(&app).await;
}

async fn assert_import_stores_zoe(file: &[u8], arguments: &[&str]) {
    let app = App::with_users(0).await;
    assert_eq!(app.import_with(file, arguments).await.stderr, "");
    assert_zoe_is_stored(&app).await;
}

fn file_of(users: &str) -> String {
    format!(r#"{{"users":{users}}}"#)
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    encoding_rs::WINDOWS_1252.encode(text).0.into()
}

#[tokio::test]
async fn marked_and_declared_encodings_read_as_clean() {
    type Encode = fn(&str) -> Vec<u8>;
    let encodings: [(Encode, Option<&str>); 8] = [
        (|text| format!("\u{feff}{text}").into(), None),
        (|text| format!("\u{feff}{text}").into(), Some("ISO-8859-1")),
        (
            |text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            None,
        ),
        (
            |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
            None,
        ),
        (|text| utf16(text, u16::to_be_bytes), Some("UTF-16")),
        (windows_1252, Some("windows-1252")),
        (windows_1252, Some("ISO-8859-1")),
        (|text| text.into(), Some("us-ascii")),
    ];
    for (encode, charset) in encodings {
        let parameter = charset
            .map(|charset| format!("; Charset=\"{charset}\""))
            .unwrap_or_default();
        assert_request_stores_zoe(&binary_event(
            &encode(&format!("[{ZOE}]")),
            &format!("application/json{parameter}"),
        ))
        .await;
        let flag = charset.map_or(vec![], |charset| vec!["--charset", charset]);
        assert_import_stores_zoe(&encode(&file_of(ZOE)), &flag).await;
    }
}

#[tokio::test]
async fn text_from_the_gateway_is_not_decoded_again_whatever_its_type() {
    for content_type in [
        json!("application/json; charset=ISO-8859-1"),
        json!("application/x-www-form-urlencoded"),
        json!(null),
    ] {
        let mut event = with(
            event(format!("\u{feff}[{ZOE}]")),
            json!({"headers": {"content-type": content_type, "content-encoding": "identity"}}),
        );
        event["headers"]
            .as_object_mut()
            .unwrap()
            .retain(|_, value| !value.is_null());
        assert_request_stores_zoe(&event).await;
    }
}

#[tokio::test]
async fn loose_shapes_and_spellings_read_as_clean() {
    let role = r#"{"type":"Close","value":"Admin"}"#;
    let roles = format!("[{role}]");
    for users in [
        ZOE.to_owned(),
        format!(r#"{{"value":[{ZOE}],"Count":1}}"#),
        ZOE.replace(&roles, role),
        ZOE.replace(&roles, &format!(r#"{{"value":{roles},"Count":1}}"#)),
        ZOE.replace("userName", "UserName")
            .replace("email", "EMAIL")
            .replace("r2REnabled", "r2rEnabled")
            .replace("type", "Type"),
        ZOE.replace("SALES", "sales")
            .replace("Close", "CLOSE")
            .replace("Admin", "admin"),
        ZOE.replace(r#"":""#, "\":\" \\t\u{a0}")
            .replace(r#"",""#, "\u{a0}\\r\\n \",\""),
        ZOE.replace(r#"",""#, r#"\u0000\u0000",""#),
        ZOE.replace("Zoë", "Zoe\u{308}"),
        ZOE.replace("Zoë", r"Zo\u00eb"),
        ZOE.replace(
            r#""email""#,
            r#""Email":" u0@example.com","USERACCESS":{"R2RENABLED": true},"email""#,
        ),
    ] {
        assert_request_stores_zoe(&event(&users)).await;
        assert_import_stores_zoe(file_of(&users).as_bytes(), &[]).await;
    }
}

#[tokio::test]
async fn names_in_any_script_are_accepted() {
    let names = [
        "Zoë",
        "O'Neil-Smith",
        "van der Berg",
        "श्रीकृष्ण",
        "مُحَمَّد",
        "علی\u{200c}رضا",
        "王小明",
        &"𠮷".repeat(32),
    ];
    let records = each(names.len(), |n| {
        with(
            user(n),
            json!({"name": {"firstName": names[n], "lastName": names[n]}}),
        )
    });
    let mut updated = App::with_users(names.len()).await;
    updated.put(records.clone()).await.assert_all_succeeded();
    let imported = App::with_directory(&json!({"users": records})).await;
    for (n, name) in names.iter().enumerate() {
        let composed: String = unicode_normalization::UnicodeNormalization::nfc(*name).collect();
        assert_eq!(
            updated.table.user(&format!("u{n}")).await["firstName"],
            composed
        );
        assert_eq!(
            imported.table.user(&format!("u{n}")).await["lastName"],
            composed
        );
    }
}

#[tokio::test]
async fn a_bad_record_fails_alone_and_says_why() {
    let adding = |members: &str| ZOE.replacen('{', &format!("{{{members},"), 1);
    let roles = |roles: &str| ZOE.replace(r#"[{"type":"Close","value":"Admin"}]"#, roles);
    let depth = "not a string. If PowerShell made this JSON, raise ConvertTo-Json's -Depth.";
    let twice = "is given more than once, with different values.";
    let allowed = "only letters, digits, spaces, _, - and ' are allowed.";
    let cases = [
        (
            ZOE.replace("Zoë", "Zo\u{fffd}"),
            "name.firstName contains U+FFFD, left where a byte was in the wrong encoding; use UTF-8.".to_owned(),
        ),
        (
            adding(r#""phoneNumber":"\ud83d""#),
            "phoneNumber contains a lone surrogate escape, half of a character in the UTF-16 encoding.".into(),
        ),
        (
            ZOE.replace(r#""u0""#, r#""\udc00""#),
            "userName contains a lone surrogate escape, half of a character in the UTF-16 encoding.".into(),
        ),
        (roles(r#"["System.Collections.Hashtable"]"#), format!("roles[0] must be a {{type, value}} object, {depth}")),
        (
            roles(r#""@{type=Close; value=Admin}""#),
            format!("roles must be an array of {{type, value}} objects, {depth}"),
        ),
        (roles(r#""""#), format!("roles must be an array of {{type, value}} objects, {depth}")),
        (roles("[null]"), "roles[0] must be a {type, value} object, not null.".into()),
        (
            ZOE.replace(r#"{"r2REnabled":true}"#, r#""System.Collections.Hashtable""#),
            format!("userAccess must be an object, {depth}"),
        ),
        (ZOE.replace("Zoë", "Jr."), format!("name.firstName contains \".\" (U+002E); {allowed}")),
        (ZOE.replace("Œuvre", "O’Neil"), format!("name.lastName contains \"’\" (U+2019); {allowed}")),
        (ZOE.replace("u0@", "o'neil@"), "email contains \"'\" (U+0027), which is not allowed there.".into()),
        (ZOE.replace("u0@", "a.b+c@"), "email contains \"+\" (U+002B), which is not allowed there.".into()),
        (adding(r#""lockedOut":"False""#), "lockedOut must be a JSON boolean (true or false), not a string.".into()),
        (
            ZOE.replace("true", "1"),
            "userAccess.r2REnabled must be a JSON boolean (true or false), not a number.".into(),
        ),
        (adding(r#""phoneNumber":1e999"#), "phoneNumber must be a string, not a number.".into()),
        (
            r#"{"userName":"u0","email":"u0@example.com","name":["A"]}"#.into(),
            "name must be an object, not an array.".into(),
        ),
        ("7".into(), "The record must be an object, not a number.".into()),
        (format!("[{ZOE}]"), "The record must be an object, not an array.".into()),
        (adding(r#""lockedOut":true,"lockedOut":false"#), format!("lockedOut {twice}")),
        (adding(r#""EMAIL":"other@example.com""#), format!("email {twice}")),
        (adding(r#""programAdminId":"Admin","programAdminRoleId":null"#), format!("programAdminRoleId {twice}")),
        (adding(r#""Roles":[]"#), format!("roles {twice}")),
        (ZOE.replace("true", r#"true,"r2renabled":false"#), format!("userAccess.r2REnabled {twice}")),
    ];
    let (mut requests, imports) = (App::with_users(2).await, App::with_users(0).await);
    let untouched = requests.table.user("u0").await;
    for (record, message) in cases {
        let users = format!("[{record},{}]", with_phone(1));
        assert_eq!(
            requests.function.invoke(&event(&users)).await.messages(),
            json!([[message], []])
        );
        imports
            .import(file_of(&users))
            .await
            .expect_failure(&message);
        assert_eq!(imports.table.user("u1").await["phoneNumber"], "555-0100");
    }
    assert_eq!(
        (
            requests.table.user("u0").await,
            imports.table.user("u0").await
        ),
        (untouched, Value::Null)
    );
}

#[tokio::test]
async fn an_unusable_request_is_refused_whole() {
    let mut app = App::with_users(1).await;
    let wide = "The text holds NUL characters: its encoding looks like UTF-16 or UTF-32 read as something else. Use UTF-8.";
    let header = |name: &str, value: &str| with(event(ZOE), json!({"headers": {name: value}}));
    for (event, status, code, cause) in [
        (
            event(""),
            400,
            "badJson",
            "The body is empty; send an array of user records.",
        ),
        (
            with(event(""), json!({"body": null})),
            400,
            "badJson",
            "The body is empty; send an array of user records.",
        ),
        (
            event("[]"),
            400,
            "noRecords",
            "The array is empty; send 1 to 1000 records.",
        ),
        (
            event("null"),
            400,
            "noRecords",
            "Expected an array of user records, not null.",
        ),
        (
            binary_event(&windows_1252(ZOE), "text/plain"),
            400,
            "badEncoding",
            "The bytes are not valid UTF-8: the encoding is wrong. Use UTF-8, or declare the charset.",
        ),
        (
            binary_event(&utf16("[{}]", u16::to_le_bytes), "text/plain"),
            400,
            "badEncoding",
            wide,
        ),
        (
            event(String::from_utf8_lossy(&utf16(
                "\u{feff}[{}]",
                u16::to_le_bytes,
            ))),
            400,
            "badEncoding",
            wide,
        ),
        (
            header("content-type", "application/json; charset=ebcdic"),
            415,
            "badEncoding",
            "The charset \"ebcdic\" is not supported; use UTF-8.",
        ),
        (
            header("content-encoding", "gzip"),
            415,
            "badEncoding",
            "The Content-Encoding \"gzip\" is not supported; send the body uncompressed.",
        ),
    ] {
        app.function
            .invoke(&event)
            .await
            .assert_refused(status, code, cause);
    }
    assert_eq!(app.proxy.take_calls().len(), 0);
    app.import(windows_1252(&file_of(ZOE)))
        .await
        .expect_failure("--charset: The bytes are not valid UTF-8");
}

#[tokio::test]
async fn text_stays_text_and_an_odd_user_name_harms_no_one() {
    let hostile = r#"x' SET lockedOut=true --"?\"#;
    let names = [
        hostile,
        "CATALOG",
        "USER#u9",
        "EMAIL#u9@example.com",
        "a\0b",
        "a",
    ];
    let named = |n: usize| with(user(n), json!({"userName": names[n]}));
    let mut app = App::with_users(10).await;
    let strangers: Vec<_> = (0..names.len())
        .map(named)
        .chain([
            with(user(8), json!({"userName": "é".repeat(9000)})),
            with_phone(9),
        ])
        .collect();
    let mut expected = vec![json!(["userName does not match any user."]); names.len()];
    expected[4] = json!([
        "userName does not match any user. It contains the invisible character U+0000 (NUL)."
    ]);
    expected.extend([
        json!(["userName must be at most 256 characters."]),
        json!([]),
    ]);
    assert_eq!(app.put(json!(strangers)).await.messages(), json!(expected));

    let mut app = App::with_directory(&with(
        directory(0),
        json!({"users": each(names.len(), named)}),
    ))
    .await;
    let renamed = |n| {
        with(
            named(n),
            json!({"name": {"displayName": hostile}, "email": email(n + n % 2 * 100)}),
        )
    };
    app.put(each(names.len(), renamed))
        .await
        .assert_all_succeeded();
    for name in names {
        assert_eq!(
            app.table.user(&name.to_lowercase()).await["displayName"],
            hostile
        );
    }
}

#[tokio::test]
async fn any_bytes_get_a_well_formed_answer() {
    use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};

    let fragments = vec![
        "\"",
        "\\",
        "[",
        "]",
        "{",
        "}",
        ",",
        ":",
        "null",
        "\\ud800",
        "\u{feff}",
        "\0",
        "-1e999",
        "é",
        "\"roles\":",
        "\"value\":[],",
    ];
    let splice = prop_oneof![
        prop::sample::select(fragments).prop_map(Vec::from),
        prop::collection::vec(any::<u8>(), 0..3)
    ];
    let damaged =
        prop::collection::vec((0..ZOE.len(), 0..3_usize, splice), 1..3).prop_map(|edits| {
            let mut bytes = format!("[{ZOE}]       ").into_bytes();
            for (at, removed, inserted) in edits {
                bytes.splice(at..at + removed, inserted);
            }
            bytes
        });
    let bodies = prop_oneof![1 => prop::collection::vec(any::<u8>(), 0..64), 4 => damaged];
    let types = prop::sample::select(vec![
        "application/json",
        "text/plain; charset=latin1",
        "a/b; charset=utf-16",
    ]);

    let (mut app, mut runner, mut statuses) = (
        App::with_users(1).await,
        TestRunner::deterministic(),
        std::collections::BTreeSet::new(),
    );
    for _ in 0..600 {
        let (body, content_type) = (&bodies, &types).new_tree(&mut runner).unwrap().current();
        // `invoke` checks the answer against the OpenAPI document.
        statuses.insert(
            app.function
                .invoke(&binary_event(&body, content_type))
                .await
                .status,
        );
    }
    assert_eq!(statuses, [200, 400].into());
    app.table.assert_consistent().await;
}

#[tokio::test]
async fn an_export_is_read_as_its_users_and_any_other_wrapper_is_named() {
    let mut app = App::with_users(2).await;
    let export = app.export().await;
    assert_eq!(
        app.function.invoke(&event(&export)).await.changed(),
        json!([[], []])
    );
    assert_eq!(
        app.function
            .invoke(&event(json!({"Users": user(0)})))
            .await
            .changed(),
        json!([[]])
    );
    for (body, key) in [
        (json!({"data": [with_phone(0)]}), "data"),
        (
            json!({"name": "nightly", "payload": {"users": [with_phone(0)]}}),
            "payload",
        ),
        (
            json!({"@odata.context": "x", "value": [with_phone(0)]}),
            "value",
        ),
        (json!({"users": [with_phone(0)], "dryRun": true}), "dryRun"),
    ] {
        let cause = format!(
            r#"Expected an array of user records, not an object with the key "{key}". Send the array alone, or as {{"users": [...]}}."#
        );
        app.function
            .invoke(&event(body))
            .await
            .assert_refused(400, "noRecords", &cause);
    }
    assert_eq!(app.export().await, export);

    let lone_record = app
        .function
        .invoke(&event(with(user(0), json!({"users": [user(1)]}))))
        .await;
    assert_eq!(
        lone_record.warnings(),
        json!([["Unknown field \"users\" was ignored."]])
    );
}

#[tokio::test]
async fn broken_json_names_the_record_and_what_stands_there() {
    let mut app = App::with_users(0).await;
    let word = "is not a JSON value; write null, true, false, a number or text in double quotes";
    let second = |tail: &str| format!("[{{\"a\":\"],[\\\"\",\"b\":[1,2]}},\n{{\"é\":{tail}");
    let at = |column, found: &str| {
        format!("line 2, column {column}, in record 2 (index 1), after \"é\": {found}")
    };
    for (body, place) in [
        (second("NaN}]"), at(6, &format!("\"NaN\" {word}"))),
        (second("-Infinity}]"), at(6, &format!("\"-Infinity\" {word}"))),
        (second("nan}]"), at(6, &format!("\"nan\" {word}"))),
        (second("True}]"), at(6, &format!("\"True\" {word}"))),
        (second("0123}]"), at(6, &format!("\"0123\" {word}"))),
        (second("1,}]"), at(8, "a trailing comma, which JSON does not allow")),
        (second("1 // one\n}]"), at(8, "a comment, which JSON does not allow")),
        (second("'a'}]"), at(6, "found \"'\" (U+0027) (expected value)")),
        (second("\"a"), at(8, "the text ends too soon (EOF while parsing a string)")),
        (second("1},]"), "line 2, column 9, in record 2 (index 1): a trailing comma, which JSON does not allow".into()),
        (
            r#"{"users": [{}, {}, {"password": hunter2}]}"#.into(),
            r#"line 1, column 33, in record 3 (index 2), after "password": expected value"#.into(),
        ),
        (
            "```json\n[{}]\n```".into(),
            "line 1, column 1: a Markdown code fence (```); send only the JSON inside it".into(),
        ),
        (
            format!("{ZOE}\n{ZOE}"),
            "line 2, column 1: a second value follows the first, as in JSON Lines; send the records as one array"
                .into(),
        ),
    ] {
        let cause = format!("The JSON is broken at {place}.");
        app.function.invoke(&event(&body)).await.assert_refused(400, "badJson", &cause);
    }
    let tabbed = app.function.invoke(&event(second("\"a\tb\"}]"))).await;
    assert!(
        tabbed.failures()[0]
            .to_string()
            .contains("found the invisible character U+0009"),
        "{tabbed:?}"
    );
    app.import("{\n\"users\": [{}, NaN]}")
        .await
        .expect_failure("line 2, column 15, in record 2 (index 1): \"NaN\"");
}
