//! Keys that are fetched: by URL, by discovery, through a rotation and through an outage.

use std::sync::{Arc, Mutex};

use hyper::Response;
use serde_json::{Value, json};

use crate::{endpoint::auth::bearing, support::*};

const UNAVAILABLE: &str = "The keys to check the token cannot be fetched, and nothing was written. Send the request again later.";

#[derive(Default)]
struct Provider {
    /// `None` is an outage.
    keys: Option<Vec<Value>>,
    discovery: Value,
    key_fetches: usize,
}

async fn provider(keys: Option<Vec<Value>>) -> (String, Arc<Mutex<Provider>>) {
    let state = Arc::new(Mutex::new(Provider {
        keys,
        ..Provider::default()
    }));
    let shared = state.clone();
    let address = serve(move |request| {
        let mut state = shared.lock().unwrap();
        let document = match request.uri().path() {
            "/.well-known/openid-configuration" => Some(state.discovery.clone()),
            _ => {
                state.key_fetches += 1;
                state.keys.as_ref().map(|keys| json!({"keys": keys}))
            }
        };
        std::future::ready(document.map(|document| Response::new(document.to_string().into())))
    });
    (format!("http://{}/", address.await), state)
}

#[tokio::test]
async fn keys_are_cached_and_a_rotation_is_picked_up_at_once() {
    let (old, new) = (Signer::rs256("old"), Signer::es256("new"));
    let (url, state) = provider(Some(vec![old.jwk()])).await;
    let app = App::with_users(1).await;
    let mut function = app.instance(&[("AUTH_JWKS", &url)]).await;
    for _ in 0..3 {
        function
            .invoke(&bearing(&old.sign(&claims())))
            .await
            .assert_all_succeeded();
    }
    assert_eq!(state.lock().unwrap().key_fetches, 1);

    state.lock().unwrap().keys = Some(vec![new.jwk()]);
    function
        .invoke(&bearing(&new.sign(&claims())))
        .await
        .assert_all_succeeded();
    for stranger in [old, Signer::es256("made-up")] {
        assert_eq!(
            function
                .invoke(&bearing(&stranger.sign(&claims())))
                .await
                .status,
            401
        );
    }
    assert_eq!(state.lock().unwrap().key_fetches, 2);
}

#[tokio::test]
async fn an_outage_is_a_503_for_tokens_that_cannot_be_judged() {
    let (url, state) = provider(None).await;
    let app = App::with_users(1).await;
    let mut function = app.instance(&[("AUTH_JWKS", &url)]).await;
    let good = bearing(&KEY.sign(&claims()));
    function
        .invoke(&good)
        .await
        .assert_refused(503, "unavailable", UNAVAILABLE);
    assert_eq!(app.proxy.take_calls().len(), 0);
    assert!(
        function.logged("the token's keys cannot be fetched")[0]["cause"]
            .as_str()
            .unwrap()
            .starts_with(&url)
    );

    state.lock().unwrap().keys = Some(vec![KEY.jwk()]);
    function.invoke(&good).await.assert_all_succeeded();

    state.lock().unwrap().keys = None;
    for _ in 0..2 {
        function
            .invoke(&bearing(&Signer::es256("new").sign(&claims())))
            .await
            .assert_refused(503, "unavailable", UNAVAILABLE);
    }
    function.invoke(&good).await.assert_all_succeeded();
    assert_eq!(state.lock().unwrap().key_fetches, 3);
}

#[tokio::test]
async fn a_key_server_that_hangs_is_a_503() {
    let url = format!("http://{}/", serve(|_| std::future::pending()).await);
    let mut function = App::without_table()
        .await
        .instance(&[("AUTH_JWKS", &url)])
        .await;
    function
        .invoke_within(&event("[]"), std::time::Duration::from_secs(4))
        .await
        .assert_refused(503, "unavailable", UNAVAILABLE);
}

#[tokio::test]
async fn discovery_is_followed_only_for_our_issuer_and_to_a_secure_url() {
    let (issuer, state) = provider(Some(vec![KEY.jwk()])).await;
    let app = App::with_users(1).await;
    let mut function = app
        .instance(&[("AUTH_JWKS", ""), ("AUTH_ISSUER", &issuer)])
        .await;
    let request = bearing(&KEY.sign(&with(claims(), json!({"iss": issuer}))));
    let good = json!({"issuer": issuer, "jwks_uri": format!("{issuer}keys")});
    for (wrong, cause) in [
        (json!({"issuer": ISSUER}), "not AUTH_ISSUER"),
        (json!({"jwks_uri": "http://keys.invalid/"}), "must be https"),
    ] {
        state.lock().unwrap().discovery = with(good.clone(), wrong);
        function
            .invoke(&request)
            .await
            .assert_refused(503, "unavailable", UNAVAILABLE);
        assert!(function.log_text().contains(cause));
    }
    *state.lock().unwrap() = Provider {
        discovery: good,
        ..Provider::default()
    };
    function
        .invoke(&request)
        .await
        .assert_refused(503, "unavailable", UNAVAILABLE);
    let cause = function
        .logged("the token's keys cannot be fetched")
        .pop()
        .unwrap()["cause"]
        .take();
    assert!(
        cause
            .as_str()
            .unwrap()
            .starts_with(&format!("{issuer}keys: ")),
        "{cause}"
    );
    state.lock().unwrap().keys = Some(vec![KEY.jwk()]);
    function.invoke(&request).await.assert_all_succeeded();
}

#[tokio::test]
async fn a_rotation_is_picked_up_for_tokens_with_no_kid_within_the_same_rate() {
    let [old, new, forged] = ["old", "new", "forged"].map(|kid| {
        let mut signer = Signer::es256(kid);
        signer.header.kid = None;
        signer
    });
    let (url, state) = provider(Some(vec![old.jwk()])).await;
    let app = App::with_users(1).await;
    let mut function = app.instance(&[("AUTH_JWKS", &url)]).await;
    function
        .invoke(&bearing(&old.sign(&claims())))
        .await
        .assert_all_succeeded();
    state.lock().unwrap().keys = Some(vec![new.jwk()]);
    function
        .invoke(&bearing(&new.sign(&claims())))
        .await
        .assert_all_succeeded();
    assert_eq!(
        function
            .invoke(&bearing(&forged.sign(&claims())))
            .await
            .status,
        401
    );
    assert_eq!(state.lock().unwrap().key_fetches, 2);
}
