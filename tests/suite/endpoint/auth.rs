//! Each way that a token, or the settings for one, can be wrong.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::{Algorithm, EncodingKey};
use serde_json::{Value, json};

use crate::support::*;

pub fn bearing(token: &str) -> Value {
    with(
        event(json!([user(0)])),
        json!({"headers": {"authorization": format!("Bearer {token}")}}),
    )
}

/// The usual claims with `changes`, where `null` removes one.
pub fn signed(changes: Value) -> String {
    let mut claims = with(claims(), changes);
    claims
        .as_object_mut()
        .unwrap()
        .retain(|_, value| !value.is_null());
    KEY.sign(&claims)
}

#[tokio::test]
async fn no_token_is_refused_before_the_body_or_the_table_is_looked_at() {
    let mut app = App::with_users(1).await;
    for headers in [
        json!({}),
        json!({"authorization": ""}),
        json!({"authorization": "Bearer "}),
        json!({"authorization": "Basic dTpw"}),
    ] {
        let mut event = event("not JSON");
        event["headers"] = headers;
        let answer = app.function.invoke(&event).await;
        let description = "Send an access token in the header Authorization: Bearer <token>.";
        assert_eq!(
            answer.body,
            json!({"code": "900902", "message": "Missing Credentials", "description": description})
        );
        assert_eq!(
            (answer.status, &answer.headers["www-authenticate"]),
            (401, &json!("Bearer"))
        );
    }
    assert_eq!(app.proxy.take_calls().len(), 0);
}

#[tokio::test]
async fn a_bad_token_is_refused_with_the_reason() {
    let mut app = App::with_users(1).await;
    let now = jsonwebtoken::get_current_timestamp();
    let part = |json: Value| BASE64_URL_SAFE_NO_PAD.encode(json.to_string());
    let good = signed(json!({}));
    let good: Vec<&str> = good.split('.').collect();
    let public_key_as_secret = EncodingKey::from_secret(KEY.jwk().to_string().as_bytes()).unwrap();
    for (token, reason) in [
        (
            "nonsense".to_owned(),
            "it is not a signed JWT; the provider must issue JWTs, not opaque tokens",
        ),
        (
            format!("{}.{}.{}", part(json!({"alg": "ES512"})), good[1], good[2]),
            "its algorithm ES512 is not supported; sign with RS256, RS384, RS512, PS256, PS384, \
             PS512, ES256, ES384 or EdDSA",
        ),
        (
            format!("{}.{}.", part(json!({"alg": "none"})), good[1]),
            "it is not a signed JWT",
        ),
        (
            Signer::new("main", Algorithm::HS256, public_key_as_secret).sign(&claims()),
            "its algorithm is not asymmetric",
        ),
        (
            Signer::es256("main").sign(&claims()),
            "its signature is wrong",
        ),
        (
            format!(
                "{}.{}.{}",
                good[0],
                part(with(claims(), json!({"sub": "other"}))),
                good[2]
            ),
            "its signature is wrong",
        ),
        (
            format!("{}.{}.", good[0], good[1]),
            "its signature is wrong",
        ),
        (
            Signer::es256("other").sign(&claims()),
            "no known key matches it",
        ),
        (
            Signer::rs256("main").sign(&claims()),
            "no known key matches it",
        ),
        (signed(json!({"exp": now - 1})), "it has expired"),
        (signed(json!({"exp": null})), "it lacks exp or iss"),
        (signed(json!({"exp": "never"})), "it lacks exp or iss"),
        (signed(json!({"nbf": now + 600})), "it is not valid yet"),
        (signed(json!({"iss": null})), "it lacks exp or iss"),
        (
            signed(json!({"iss": "https://issuer.invalid/other"})),
            "it is from another issuer",
        ),
        (
            signed(json!({"aud": null})),
            "it is not meant for this audience",
        ),
        (
            signed(json!({"aud": "other", "client_id": AUDIENCE})),
            "it is not meant for this audience",
        ),
        (
            signed(json!({"aud": null, "client_id": "other"})),
            "it is not meant for this audience",
        ),
        (
            signed(json!({"token_use": "id"})),
            "it is an ID token; send the access token",
        ),
    ] {
        let answer = app.function.invoke(&bearing(&token)).await;
        let description = format!("The token was refused: {reason}.");
        assert_eq!(
            answer.body,
            json!({"code": "900901", "message": "Invalid Credentials", "description": description})
        );
        assert_eq!(
            (answer.status, &answer.headers["www-authenticate"]),
            (401, &json!(r#"Bearer error="invalid_token""#))
        );
    }
    assert_eq!(app.proxy.take_calls().len(), 0);
}

#[tokio::test]
async fn the_role_may_stand_in_any_usual_claim_and_matches_whole() {
    let mut app = App::with_users(1).await;
    let only = |changes| bearing(&signed(with(json!({"roles": null}), changes)));
    for refused in [
        json!({}),
        json!({"roles": ["UserAdmins", "useradmin"]}),
        json!({"roles": "Former UserAdmin"}),
        json!({"scope": "NotUserAdmin"}),
        json!({"groups": ["UserAdmin"]}),
        json!({"roles": {"UserAdmin": false}}),
    ] {
        let answer = app.function.invoke(&only(refused)).await;
        let description = "The token is valid, but lacks the role that may update users.";
        assert_eq!(
            (answer.status, answer.body),
            (
                403,
                json!({"code": "900910", "message": "Forbidden", "description": description})
            )
        );
    }
    assert_eq!(app.proxy.take_calls().len(), 0);
    for granted in [
        json!({"roles": "UserAdmin"}),
        json!({"permissions": ["read", "UserAdmin"], "aud": ["other", AUDIENCE]}),
        json!({"cognito:groups": ["UserAdmin"], "aud": null, "client_id": AUDIENCE, "token_use": "access"}),
        json!({"scope": "openid UserAdmin", "nbf": jsonwebtoken::get_current_timestamp()}),
        json!({"scp": ["UserAdmin"]}),
    ] {
        app.function
            .invoke(&only(granted))
            .await
            .assert_all_succeeded();
    }

    let warned: Value = app
        .function
        .logged("only a scope granted the role")
        .iter()
        .map(|line| line["claim"].clone())
        .collect();
    assert_eq!(warned, json!(["scope", "scp"]));

    let mut custom = app.instance(&[("AUTH_ROLE", "users/write")]).await;
    assert_eq!(
        custom.invoke(&bearing(&signed(json!({})))).await.status,
        403
    );
    custom
        .invoke(&only(json!({"scope": "users/write"})))
        .await
        .assert_all_succeeded();
}

#[tokio::test]
async fn a_token_with_no_kid_is_tried_against_each_key_that_fits() {
    let app = App::with_users(1).await;
    let (mut rsa, mut second) = (Signer::rs256("rsa"), Signer::es256("second"));
    let keys = json!({"keys": [{"kty": "unheard-of"}, KEY.jwk(), rsa.jwk(), second.jwk()]});
    let mut function = app.instance(&[("AUTH_JWKS", &keys.to_string())]).await;
    for signer in [&mut rsa, &mut second] {
        signer.header.kid = None;
        function
            .invoke(&bearing(&signer.sign(&claims())))
            .await
            .assert_all_succeeded();
    }
    rsa.header.alg = Algorithm::RS512;
    assert_eq!(
        function.invoke(&bearing(&rsa.sign(&claims()))).await.status,
        401,
        "the key is for RS256 only"
    );
}

#[tokio::test]
async fn bad_settings_stop_start_up_with_a_message() {
    let app = App::without_table().await;
    let encryption_only = json!({"keys": [with(KEY.jwk(), json!({"use": "enc"}))]}).to_string();
    for (overrides, complaint) in [
        (
            vec![
                ("TABLE_NAME", ""),
                ("AUTH_ISSUER", " "),
                ("AUTH_AUDIENCE", ""),
            ],
            "must be set: TABLE_NAME, AUTH_ISSUER, AUTH_AUDIENCE",
        ),
        (
            vec![("TABLE_NAME", "users\" SET x=1")],
            "TABLE_NAME must be a table's name",
        ),
        (
            vec![("MAX_ACCESS_CHANGES", "20%")],
            "MAX_ACCESS_CHANGES must be a whole number of 0 or more",
        ),
        (
            vec![("AUTH_ROLE", r#"["a", "b""#)],
            "AUTH_ROLE must be one value, or a JSON list",
        ),
        (
            vec![("AUTH_ROLE_CLAIM", "[]")],
            "AUTH_ROLE_CLAIM must be one value, or a JSON list",
        ),
        (
            vec![("AUTH_JWKS", "{")],
            "AUTH_JWKS is not a usable key set",
        ),
        (
            vec![(
                "AUTH_JWKS",
                r#"{"keys": [{"kty": "oct", "k": "c2VjcmV0"}]}"#,
            )],
            "it holds no public signing key",
        ),
        (
            vec![("AUTH_JWKS", &encryption_only)],
            "it holds no public signing key",
        ),
        (
            vec![("AUTH_JWKS", "http://localhost.invalid/keys")],
            "must be https, or http on loopback",
        ),
        (
            vec![("AUTH_JWKS", ""), ("AUTH_ISSUER", "usersctl")],
            "AUTH_ISSUER cannot be used to discover the keys",
        ),
    ] {
        let mut command = App::function_command(&app.proxy);
        command
            .env("AWS_LAMBDA_RUNTIME_API", "127.0.0.1:9")
            .envs(overrides);
        let run = Run::of(command).await;
        let line: Value = run.stdout.parse().unwrap();
        assert_eq!(
            json!([run.succeeded(), line["level"], line["message"]]),
            json!([false, "ERROR", "the function cannot start"])
        );
        assert!(
            line["cause"].as_str().unwrap().contains(complaint),
            "{line}"
        );
    }
}

#[tokio::test]
async fn a_refresh_token_is_refused_whichever_claim_says_that_it_is_one() {
    let mut app = App::with_users(1).await;
    for claim in ["token_class", "token_use", "token_type", "typ"] {
        for kind in ["refresh_token", "Refresh", "Offline"] {
            let token = signed(json!({claim: kind}));
            let answer = app.function.invoke(&bearing(&token)).await;
            let reason =
                "The token was refused: it is a refresh or offline token; send the access token.";
            assert_eq!(
                (answer.status, &answer.body["description"]),
                (401, &json!(reason))
            );
        }
        for kind in ["access_token", "Bearer", "ID"] {
            let token = signed(json!({claim: kind, "scope": "offline_access"}));
            app.function
                .invoke(&bearing(&token))
                .await
                .assert_all_succeeded();
        }
    }
}

#[tokio::test]
async fn an_ec_coordinate_may_lack_its_leading_zero() {
    let app = App::with_users(1).await;
    for coordinate in ["x", "y"] {
        let bytes = |key: &Signer| {
            BASE64_URL_SAFE_NO_PAD
                .decode(key.jwk()[coordinate].as_str().unwrap())
                .unwrap()
        };
        let mut signers = std::iter::repeat_with(|| Signer::es256("ec"));
        let signer = signers.find(|signer| bytes(signer)[0] == 0).unwrap();
        let short = BASE64_URL_SAFE_NO_PAD.encode(&bytes(&signer)[1..]);
        let keys = json!({"keys": [with(signer.jwk(), json!({coordinate: short}))]});
        let mut function = app.instance(&[("AUTH_JWKS", &keys.to_string())]).await;
        function
            .invoke(&bearing(&signer.sign(&claims())))
            .await
            .assert_all_succeeded();
    }
}

#[tokio::test]
async fn an_rsa_modulus_may_start_with_a_zero_byte() {
    let (app, rsa) = (App::with_users(1).await, Signer::rs256("rsa"));
    let modulus = [
        vec![0],
        BASE64_URL_SAFE_NO_PAD
            .decode(rsa.jwk()["n"].as_str().unwrap())
            .unwrap(),
    ]
    .concat();
    let keys =
        json!({"keys": [with(rsa.jwk(), json!({"n": BASE64_URL_SAFE_NO_PAD.encode(modulus)}))]});
    let mut function = app.instance(&[("AUTH_JWKS", &keys.to_string())]).await;
    function
        .invoke(&bearing(&rsa.sign(&claims())))
        .await
        .assert_all_succeeded();
}

#[tokio::test]
async fn any_entry_of_a_list_will_do_and_nothing_else_is_split() {
    let app = App::with_users(1).await;
    let group = "CN=Close Admins,OU=Groups";
    let roles = json!([group, "[Finance] Admins"]).to_string();
    let lists = [
        ("AUTH_AUDIENCE", r#"["one", "two"]"#),
        ("AUTH_ROLE", &roles),
        ("AUTH_ROLE_CLAIM", r#"["groups", "a.b"]"#),
    ];
    let mut function = app.instance(&lists).await;
    for (changes, status) in [
        (json!({"aud": "one", "groups": group}), 200),
        (json!({"aud": "two", "a": {"b": ["[Finance] Admins"]}}), 200),
        (
            json!({"aud": "two", "a.b": ["other"], "a": {"b": [group]}}),
            403,
        ),
        (
            json!({"aud": "two", "groups": ["CN=Close Admins", "OU=Groups"]}),
            403,
        ),
        (json!({"aud": "one,two", "groups": group}), 401),
    ] {
        assert_eq!(
            function
                .invoke(&bearing(&signed(changes.clone())))
                .await
                .status,
            status,
            "{changes}"
        );
    }
    let mut bracketed = app.instance(&[("AUTH_ROLE", "[Finance] Admins")]).await;
    bracketed
        .invoke(&bearing(&signed(json!({"roles": ["[Finance] Admins"]}))))
        .await
        .assert_all_succeeded();
}

#[tokio::test]
async fn once_the_signature_holds_a_refusal_logs_what_was_seen_and_expected() {
    let app = App::with_users(1).await;
    let mut function = app
        .instance(&[("AUTH_ROLE_CLAIM", r#"["groups", "email"]"#)])
        .await;
    function
        .invoke(&bearing(&Signer::es256("main").sign(&claims())))
        .await;
    function
        .invoke(&bearing(&signed(
            json!({"iss": "other", "groups": ["Staff"], "email": "admin@example.com"}),
        )))
        .await;
    let refusals = function.logged("token refused");
    let seen = json!({
        "issuer": "other", "audience": [AUDIENCE], "role": {"groups": ["Staff"], "email": ["sha256:258d8dc916db8cea"]},
        "claims": ["aud", "email", "exp", "groups", "iss", "roles", "sub"],
    });
    let expected = json!({"issuer": ISSUER, "audience": [AUDIENCE], "role": ["UserAdmin"]});
    assert_eq!(
        (
            refusals.len(),
            &refusals[0]["seen"],
            &refusals[0]["expected"]
        ),
        (1, &seen, &expected)
    );
}
