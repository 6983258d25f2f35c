//! The rule for each field.

use serde_json::{Value, json};

use crate::support::*;

fn at(path: &str, value: Value) -> Value {
    path.rsplit('.')
        .fold(value, |value, name| json!({name: value}))
}

#[tokio::test]
async fn each_length_is_accepted_at_its_limit_and_refused_past_it() {
    let code = "C".repeat(15);
    let long_name = "𠮷".repeat(256);
    let mut seed = with(
        directory(2),
        json!({"catalog": {"departments": [code], "locations": [code], "programAdminRoles": [code]}}),
    );
    seed["users"][1]["userName"] = json!(long_name);
    let mut app = App::with_directory(&seed).await;

    let catalog = |name| {
        Some(format!(
            "Invalid value for {name}. Allowable values: {code}."
        ))
    };
    for (path, limit, fitting, also) in [
        ("name.firstName", 32, "𠮷".repeat(32), None),
        ("name.middleName", 32, "é".repeat(32), None),
        ("name.lastName", 32, "é".repeat(32), None),
        ("name.displayName", 50, "😀".repeat(50), None),
        (
            "email",
            128,
            format!("{}@example.com", "a".repeat(116)),
            None,
        ),
        ("phoneNumber", 20, "٥".repeat(20), None),
        ("departmentId", 15, code.clone(), catalog("DepartmentId")),
        ("locationId", 15, code.clone(), catalog("LocationId")),
        (
            "programAdminRoleId",
            15,
            code.clone(),
            catalog("ProgramAdminRoleId"),
        ),
    ] {
        app.put(json!([with(user(0), at(path, json!(fitting)))]))
            .await
            .assert_all_succeeded();
        assert_eq!(
            app.table.user("u0").await[path.rsplit('.').next().unwrap()],
            fitting
        );

        let answer = app
            .put(json!([with(
                user(0),
                at(path, json!(format!("a{fitting}")))
            )]))
            .await;
        let expected: Vec<String> = [format!("{path} must be at most {limit} characters.")]
            .into_iter()
            .chain(also)
            .collect();
        assert_eq!(answer.messages(), json!([expected]));
    }

    let names = [long_name.clone(), format!("a{long_name}")];
    let answer = app
        .put(each(2, |n| {
            with(user(1 + n), json!({"userName": names[n]}))
        }))
        .await;
    assert_eq!(
        answer.messages(),
        json!([[], ["userName must be at most 256 characters."]])
    );
}

#[tokio::test]
async fn required_text_is_missing_when_absent_null_or_blank() {
    let mut app = App::with_users(0).await;
    let paths = [
        "userName",
        "name.firstName",
        "name.lastName",
        "name.displayName",
        "email",
    ];
    let all = |value: Value| {
        paths.iter().fold(json!({}), |record, path| {
            with(record, at(path, value.clone()))
        })
    };
    let answer = app
        .put(json!([{}, {"name": null}, all(json!(null)), all(json!("")), all(json!(" \t\u{a0}"))]))
        .await;
    assert_eq!(
        answer.messages(),
        json!(vec![paths.map(|path| format!("{path} is required.")); 5])
    );
    let echoed: Value = answer
        .failures()
        .iter()
        .map(|failure| failure["username"].clone())
        .collect();
    assert_eq!(echoed, json!([null, null, null, "", " \t\u{a0}"]));
}

#[tokio::test]
async fn every_fault_of_a_record_is_reported() {
    let mut app = App::with_users(2).await;
    let record = with(
        taking(0, 1),
        json!({
            "name": {"firstName": format!("{}!", "a".repeat(32)), "lastName": null},
            "lockedOut": "no", "departmentId": "HR", "programAdminId": "Root",
            "roles": [{"type": "Close", "value": "Preparer"}, {"type": "Tax", "value": "Admin"}, {"type": "Close"}],
        }),
    );
    let expected = json!([
        [
            "lockedOut must be a JSON boolean (true or false), not a string.",
            "Invalid value for roles[1].type. Allowable values: Certification, Close, JournalEntry.",
            "roles[2].value is required.",
            "name.firstName must be at most 32 characters.",
            "name.firstName contains \"!\" (U+0021); only letters, digits, spaces, _, - and ' are allowed.",
            "name.lastName is required.",
            "Invalid value for DepartmentId. Allowable values: ENG, SALES.",
            "Invalid value for ProgramAdminRoleId. Allowable values: Admin.",
            "Invalid value for roles: \"Preparer\" is not a Close role. Allowable values: Admin, CloseAdmin.",
            taken_by("u1"),
        ],
        [
            "email must be an address of the form name@example.com.",
            "userName does not match any user."
        ],
    ]);
    let answer = app
        .put(json!([record, with(user(9), json!({"email": "u9"}))]))
        .await;
    assert_eq!(answer.messages(), expected);
    let codes = json!([
        [
            "wrongType lockedOut",
            "notInCatalog roles",
            "required roles",
            "tooLong name.firstName",
            "badFormat name.firstName",
            "required name.lastName",
            "notInCatalog departmentId",
            "notInCatalog programAdminRoleId",
            "notInCatalog roles",
            "emailTaken email",
        ],
        ["badFormat email", "userNotFound userName"],
    ]);
    assert_eq!(answer.codes(), codes);
}

fn everything() -> Value {
    with(
        user(0),
        json!({
            "name": {"middleName": "M"}, "phoneNumber": "1", "departmentId": "ENG", "locationId": "APAC",
            "programAdminRoleId": "Admin", "lockedOut": true,
            "roles": [{"type": "Close", "value": "Admin"}, {"type": "JournalEntry", "value": "Approver"}],
            "userAccess": {"r2RReadOnly": true, "r2RAdmin": true, "r2REnabled": true, "accessClose": true, "accessCompliance": true},
        }),
    )
}

#[tokio::test]
async fn what_is_absent_is_kept_and_nothing_is_written() {
    let mut app = App::with_users(1).await;
    app.put(json!([everything()])).await.assert_all_succeeded();
    app.proxy.take_calls();
    let same_roles = json!([{"type": "journalentry", "value": "APPROVER"}, {"type": "Close", "value": "Admin"}, {"type": "Close", "value": "admin"}]);
    for changes in [
        json!({}),
        json!({"roles": null, "userAccess": null, "lockedOut": null}),
        json!({"userAccess": {"r2RAdmin": null}}),
        json!({"userName": "U0", "departmentId": "eng", "roles": same_roles}),
    ] {
        assert_eq!(
            app.put(json!([with(user(0), changes)])).await.changed(),
            json!([[]])
        );
    }
    assert_eq!(app.proxy.take_writes().len(), 0);
}

#[tokio::test]
async fn null_or_empty_clears_optional_text_with_or_without_an_email_change() {
    let mut app = App::with_users(1).await;
    for (blank, address) in [(json!(null), 0), (json!(""), 7)] {
        app.put(json!([everything()])).await.assert_all_succeeded();
        let cleared = json!({"name": {"middleName": blank}, "phoneNumber": blank, "departmentId": blank, "locationId": blank, "programAdminId": blank, "roles": []});
        app.put(json!([with(taking(0, address), cleared)]))
            .await
            .assert_all_succeeded();
        let stored = app.table.user("u0").await;
        for name in [
            "middleName",
            "phoneNumber",
            "departmentId",
            "locationId",
            "programAdminRoleId",
            "roles",
        ] {
            assert_eq!(stored.get(name), None);
        }
    }
}

#[tokio::test]
async fn roles_are_replaced_or_cleared_and_each_flag_changes_alone() {
    let mut app = App::with_users(1).await;
    app.put(json!([everything()])).await.assert_all_succeeded();
    for (roles, stored) in [
        (
            json!([{"type": "close", "value": "closeadmin"}]),
            json!(["Close:CloseAdmin"]),
        ),
        (json!([]), json!(null)),
    ] {
        assert_eq!(
            app.put(json!([with(user(0), json!({"roles": roles}))]))
                .await
                .changed(),
            json!([["roles"]])
        );
        assert_eq!(app.table.user("u0").await["roles"], stored);
    }
    for flag in [
        "r2RReadOnly",
        "r2RAdmin",
        "r2REnabled",
        "accessClose",
        "accessCompliance",
    ] {
        let answer = app
            .put(json!([with(user(0), json!({"userAccess": {flag: false}}))]))
            .await;
        assert_eq!(answer.changed(), json!([[format!("userAccess.{flag}")]]));
    }
    assert_eq!(app.table.user("u0").await.get("userAccess"), None);
}

#[tokio::test]
async fn what_never_changes_gives_a_warning_and_stays() {
    let mut app = App::with_users(2).await;
    let flags = json!({"accessAutomation": true, "accessCertification": true, "accessComplete": "yes", "accessOperationalMatching": true, "extra": 1});
    let differing = json!({"id": "other", "password": "hunter2", "userAccess": flags, "nickname": "x", "name": {"title": "Dr"}});
    let same = json!({"id": "id-1", "password": null, "userAccess": {"accessComplete": false}, "updatedAt": 5, "updatedBy": "someone"});
    let answer = app
        .put(json!([with(with_phone(0), differing), with(user(1), same)]))
        .await;

    let warnings = [
        "id cannot be updated and was ignored.",
        "userAccess.accessAutomation cannot be updated and was ignored.",
        "userAccess.accessCertification cannot be updated and was ignored.",
        "userAccess.accessComplete cannot be updated and was ignored.",
        "userAccess.accessOperationalMatching cannot be updated and was ignored.",
        "password is never stored and was ignored.",
        "Unknown field \"userAccess.extra\" was ignored.",
        "Unknown field \"name.title\" was ignored.",
        "Unknown field \"nickname\" was ignored.",
    ];
    let expected = json!([
        {"id": "id-0", "action": "Updated", "username": "u0", "changedFields": ["phoneNumber"], "version": 2, "warnings": warnings},
        {"id": "id-1", "action": "Updated", "username": "u1", "changedFields": [], "version": 1},
    ]);
    assert_eq!(answer.body["successResults"], expected);
    assert!(
        app.proxy
            .take_calls()
            .iter()
            .all(|call| !call.json().to_string().contains("hunter2"))
    );
}

#[tokio::test]
async fn a_repeated_user_name_fails_in_all_its_records() {
    let mut app = App::with_users(2).await;
    let answer = app
        .put(json!([
            with_phone(0),
            with_phone(1),
            with(user(0), json!({"userName": " U0"}))
        ]))
        .await;
    let also = |index| {
        [format!(
            "userName appears more than once: also at index {index}."
        )]
    };
    assert_eq!(answer.messages(), json!([also(2), [], also(0)]));
}

#[tokio::test]
async fn user_names_ignore_case_in_any_script_but_not_spelling() {
    let names = ["ΟΔΟΣ", "Zoë", "weiß"];
    let users = each(3, |n| with(user(n), json!({"userName": names[n]})));
    let mut app = App::with_directory(&with(directory(0), json!({"users": users}))).await;
    let sent = ["οδος", "ZOE\u{308}", "WEISS"];
    let answer = app
        .function
        .invoke(&event(each(3, |n| {
            with(with_phone(n), json!({"userName": sent[n]}))
        })))
        .await;
    assert_eq!(
        answer.messages(),
        json!([[], [], ["userName does not match any user."]])
    );
    assert_eq!(app.table.user("zoë").await["userName"], "Zoë");
}

#[tokio::test]
async fn attributes_of_other_systems_survive_both_kinds_of_write() {
    let mut app = App::with_users(2).await;
    let foreign = json!({"M": {"badge": {"B": "AAEC"}, "sites": {"SS": ["a"]}}});
    for key in ["USER#u0", "USER#u1"] {
        app.table.set(key, "facilities", foreign.clone()).await;
    }
    app.put(json!([with_phone(0), taking(1, 9)]))
        .await
        .assert_all_succeeded();
    for name in ["u0", "u1"] {
        assert_eq!(
            app.table.user(name).await["facilities"],
            json!({"badge": "AAEC", "sites": ["a"]})
        );
    }
}

#[tokio::test]
async fn a_dry_run_answers_as_the_real_call_and_writes_nothing() {
    let mut app = App::with_users(5).await;
    let records = json!([
        taking(0, 1),
        taking(1, 0),
        with_phone(2),
        taking(3, 4),
        user(7)
    ]);
    let mut dry = app
        .function
        .invoke(&with(
            event(&records),
            json!({"rawQueryString": "DRYRUN=True"}),
        ))
        .await;
    assert_eq!(app.proxy.take_writes().len(), 0);
    assert_eq!(app.function.logged("user changed").len(), 0);
    assert_eq!(
        dry.body.as_object_mut().unwrap().remove("dryRun"),
        Some(json!(true))
    );
    assert_eq!(
        dry.changed(),
        json!([["email"], ["email"], ["phoneNumber"], null, null])
    );
    assert_eq!(dry, app.put(records).await);
}

#[tokio::test]
async fn what_has_left_the_catalog_is_kept_but_not_given() {
    let mut app = App::with_users(2).await;
    app.put(json!([with(everything(), json!({"lockedOut": false}))]))
        .await
        .assert_all_succeeded();
    app.import(
        json!({"catalog": {"locations": ["APAC"], "roles": {"Close": ["Admin"]}}}).to_string(),
    )
    .await
    .expect_success();
    let leaver = with(everything(), json!({"departmentId": "eng"}));
    let answer = app.put(json!([leaver, with(everything(), user(1))])).await;

    assert_eq!(answer.changed(), json!([["lockedOut"], null]));
    let kept = |what| {
        format!("{what}, which is not in the catalog; it was kept because the user already has it.")
    };
    let warnings = [
        r#"departmentId has "eng""#,
        r#"programAdminRoleId has "Admin""#,
        r#"roles has "JournalEntry:Approver""#,
    ];
    assert_eq!(answer.warnings()[0], json!(warnings.map(kept)));
    assert_eq!(
        answer.codes()[1],
        json!([
            "notInCatalog departmentId",
            "notInCatalog programAdminRoleId",
            "notInCatalog roles"
        ])
    );
}

#[tokio::test]
async fn a_near_miss_points_to_the_field() {
    let mut app = App::with_users(1).await;
    for (path, meant) in [
        ("locked_out", "lockedOut"),
        ("lockdOut", "lockedOut"),
        ("active", "lockedOut, which is true for no access"),
        ("userAccess.lockedOut", "lockedOut"),
        ("firstName", "name.firstName"),
        ("name.family_name", "name.lastName"),
        ("Phone Number", "phoneNumber"),
        ("r2RAdmin", "userAccess.r2RAdmin"),
    ] {
        let answer = app.put(json!([with(user(0), at(path, json!(true)))])).await;
        assert_eq!(
            answer.warnings(),
            json!([[format!(
                "Unknown field \"{path}\" was ignored. Did you mean {meant}?"
            )]])
        );
    }
}

#[tokio::test]
async fn a_refused_email_says_which_part_is_wrong() {
    let mut app = App::with_users(1).await;
    for (email, cause) in [
        (
            "a@corp.xn--p1ai",
            "ends in \".xn--p1ai\", but the last part of its domain must be two or more letters",
        ),
        (
            "a@corp.c",
            "ends in \".c\", but the last part of its domain must be two or more letters",
        ),
        (
            "a@localhost",
            "has no dot in its domain, as name@example.com has",
        ),
        (
            "a..b@example.com",
            "has a dot at the start or end of its part before the @, or two dots in a row",
        ),
        (
            "a@example.com.",
            "has a dot at the start or end of its domain, or two dots in a row",
        ),
        (
            "@example.com",
            "must be an address of the form name@example.com",
        ),
        (
            "a@b@example.com",
            "contains \"@\" (U+0040), which is not allowed there",
        ),
        (
            "a\u{2060}@example.com",
            "contains the invisible character U+2060 (a joiner), which is not allowed there",
        ),
    ] {
        let answer = app
            .put(json!([with(user(0), json!({"email": email}))]))
            .await;
        assert_eq!(answer.messages(), json!([[format!("email {cause}.")]]));
    }
}

#[tokio::test]
async fn a_dotted_key_is_shown_its_nested_form() {
    let mut app = App::with_users(1).await;
    for (key, nested) in [
        (
            "userAccess.accessClose",
            r#"{"userAccess": {"accessClose": …}}"#,
        ),
        ("Name.firstname", r#"{"name": {"firstName": …}}"#),
        ("expect.id", r#"{"expect": {"id": …}}"#),
    ] {
        let record = json!([with(user(0), json!({key: false}))]);
        let hint = format!("A dot does not nest; write {nested}.");
        assert_eq!(
            app.put(record.clone()).await.warnings(),
            json!([[format!("Unknown field \"{key}\" was ignored. {hint}")]])
        );
        assert_eq!(
            app.put_with("strict=true", record).await.messages(),
            json!([[format!("Unknown field \"{key}\". {hint}")]])
        );
    }
}
