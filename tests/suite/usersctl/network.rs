//! `usersctl` on an administrator's machine: certificates, a proxy, connections and a small stack.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, copy_bidirectional},
    net::{TcpListener, TcpStream},
};
use tokio_rustls::TlsAcceptor;

use crate::{support::*, usersctl::update::preview_and_write::phones};

/// TLS for `localhost` in front of the gateway, under a CA of its own.
struct Https {
    port: u16,
    ca: String,
    connections: Arc<AtomicUsize>,
}

impl Https {
    async fn start(stack: &Stack) -> Self {
        let (config, ca) = tls_for_localhost();
        let acceptor = TlsAcceptor::from(Arc::new(config));

        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let https = Self {
            port: listener.local_addr().unwrap().port(),
            ca,
            connections: Arc::default(),
        };
        let (connections, gateway) = (
            https.connections.clone(),
            stack.gateway.url.split('/').nth(2).unwrap().to_owned(),
        );
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                connections.fetch_add(1, SeqCst);
                let (acceptor, gateway) = (acceptor.clone(), gateway.clone());
                tokio::spawn(async move {
                    copy_bidirectional(
                        &mut acceptor.accept(client).await?,
                        &mut TcpStream::connect(gateway).await?,
                    )
                    .await
                });
            }
        });
        https
    }

    fn url(&self, host: &str) -> String {
        format!("https://{host}:{}/users", self.port)
    }
}

/// `CORP\name:p@ss`, as Basic spells it.
const LOGIN: &str = "Q09SUFxuYW1lOnBAc3M=";

/// A proxy that tunnels to one port on loopback, whatever it is asked for, and answers a wrong
/// login with `refusal`. Returns its URL, and what it was asked.
async fn start_proxy(port: u16, refusal: u16) -> (String, Arc<Mutex<Vec<String>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (url, asked) = (
        format!("http://{}", listener.local_addr().unwrap()),
        Arc::new(Mutex::new(Vec::new())),
    );
    let log = asked.clone();
    tokio::spawn(async move {
        while let Ok((mut client, _)) = listener.accept().await {
            let log = log.clone();
            tokio::spawn(async move {
                let mut head = String::new();
                while !head.ends_with("\r\n\r\n") {
                    head.push(client.read_u8().await?.into());
                }
                let is_wrong =
                    head.to_lowercase().contains("proxy-authorization") && !head.contains(LOGIN);
                log.lock().unwrap().push(head);
                if is_wrong {
                    client
                        .write_all(format!("HTTP/1.1 {refusal} Refused\r\n\r\n").as_bytes())
                        .await?;
                    return Ok((0, 0));
                }
                client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await?;
                copy_bidirectional(
                    &mut client,
                    &mut TcpStream::connect(("127.0.0.1", port)).await?,
                )
                .await
            });
        }
    });
    (url, asked)
}

/// On Linux, `SSL_CERT_FILE` stands for the machine's trusted CAs.
async fn update(
    stack: &Stack,
    url: &str,
    ca: &str,
    flags: &[&str],
    variables: &[(&str, &str)],
) -> Run {
    std::fs::write(stack.path("input"), phones(1)).unwrap();
    std::fs::write(stack.path("ca.pem"), ca).unwrap();
    let mut command = stack.command(&[&["update", "input", "--yes", "--url", url], flags].concat());
    command
        .env("SSL_CERT_FILE", "ca.pem")
        .envs(variables.iter().copied());
    Run::of(command).await
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_bad_certificate_is_refused_once_and_a_good_one_serves_every_request_on_one_connection() {
    let stack = Stack::with_users(1).await;
    let (https, stranger) = (Https::start(&stack).await, Https::start(&stack).await);
    for (host, ca, cause) in [
        ("localhost", &stranger.ca, "UnknownIssuer"),
        ("127.0.0.1", &https.ca, "not valid for name"),
    ] {
        let run = update(&stack, &https.url(host), ca, &[], &[]).await;
        run.expect_failure("is not trusted").expect_failure(cause);
        assert_eq!(https.connections.swap(0, SeqCst), 1);
    }
    assert_eq!(stack.gateway.take_requests().len(), 0);

    update(&stack, &https.url("localhost"), &https.ca, &[], &[])
        .await
        .expect_success();
    assert_eq!(
        (
            stack.gateway.take_requests().len(),
            https.connections.load(SeqCst)
        ),
        (3, 1)
    );
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_proxy_is_used_only_when_asked_for_and_never_sees_the_token() {
    let stack = Stack::with_users(1).await;
    let https = Https::start(&stack).await;
    let (proxy, asked) = start_proxy(https.port, 407).await;
    let secure = https.url("localhost");
    let cases: [(&str, &[&str], &str, usize); 4] = [
        (&secure, &[], "", 0),
        (&secure, &["--use-proxy"], "example.com, localhost", 0),
        (&stack.gateway.url, &["--use-proxy"], "", 0),
        (&secure, &["--use-proxy"], "example.com", 1),
    ];
    for (url, flags, no_proxy, tunnels) in cases {
        let variables = [
            ("HTTPS_PROXY", proxy.as_str()),
            ("HTTP_PROXY", &proxy),
            ("ALL_PROXY", &proxy),
            ("NO_PROXY", no_proxy),
        ];
        update(&stack, url, &https.ca, flags, &variables)
            .await
            .expect_success();
        assert_eq!(
            asked.lock().unwrap().len(),
            tunnels,
            "{url} {flags:?} {no_proxy}"
        );
    }
    let head = asked.lock().unwrap().remove(0);
    assert!(
        head.starts_with("CONNECT localhost:") && !head.contains("Bearer"),
        "{head}"
    );
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_proxys_password_is_percent_decoded() {
    let stack = Stack::with_users(1).await;
    let https = Https::start(&stack).await;
    let (proxy, asked) = start_proxy(https.port, 407).await;
    let (url, with_login) = (https.url("localhost"), |login: &str| {
        proxy.replace("//", &format!("//{login}@"))
    });
    let right = with_login("CORP%5Cname:p%40ss");
    update(
        &stack,
        &url,
        &https.ca,
        &["--use-proxy"],
        &[("HTTPS_PROXY", &right)],
    )
    .await
    .expect_success();
    assert!(
        asked
            .lock()
            .unwrap()
            .drain(..)
            .all(|head| head.contains(LOGIN))
    );
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_wrong_proxy_password_is_sent_at_most_5_times_whatever_the_status() {
    let stack = Stack::with_users(1).await;
    let https = Https::start(&stack).await;
    let url = https.url("localhost");
    stack.write("ca.pem", &https.ca);
    stack.write("large", phones(9000));
    let update = ["update", "large", "--url", &url, "--use-proxy"];
    let skipping = [&update[..], &["--skip-unknown-users"]].concat();
    let cases: [(u16, &[&str], usize, &str); 4] = [
        (407, &update, 1, "the proxy wants a login"),
        (401, &update, 5, "the login in it"),
        (403, &skipping, 5, "the login in it"),
        (
            401,
            &["verify", "--table", TABLE],
            3,
            "cannot reach the table",
        ),
    ];
    for (status, arguments, times, complaint) in cases {
        let (proxy, asked) = start_proxy(https.port, status).await;
        let mut command = stack.command(arguments);
        command
            .envs(App::variables(&stack.app.proxy))
            .env("AWS_ENDPOINT_URL_DYNAMODB", &url)
            .env("SSL_CERT_FILE", "ca.pem")
            .env("HTTPS_PROXY", proxy.replace("//", "//name:hunter2@"));
        let run = Run::of(command).await.expect_failure(complaint);
        assert!(
            !run.stderr.contains("hunter2") && !run.stderr.contains("cannot read"),
            "{run:?}"
        );
        assert_eq!(asked.lock().unwrap().len(), times, "{run:?}");
    }
}

#[tokio::test]
async fn a_refused_token_is_not_blamed_on_the_file() {
    let stack = Stack::with_users(1).await;
    stack.gateway.intercept(|_| Fate::Answer(401));
    let run = stack.update(phones(1), &["--skip-unknown-users"]).await;
    assert!(
        run.stderr
            .starts_with("error: the preview failed, so no write was sent: http"),
        "{run:?}"
    );
}

#[tokio::test]
async fn with_no_way_through_it_mentions_a_proxy_that_is_set() {
    let stack = Stack::with_users(0).await;
    let closed = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let run = update(
        &stack,
        &format!("http://{closed}/users"),
        "",
        &[],
        &[("HTTPS_PROXY", "http://127.0.0.1:9")],
    )
    .await;
    run.expect_failure("gave up after 5 attempts")
        .expect_failure("add --use-proxy");
}

#[tokio::test]
async fn a_403_is_blamed_on_the_token_only_if_it_is_the_functions() {
    let stack = Stack::new(&directory(1), &[("AUTH_ROLE", "Other")]).await;
    let run = stack.update(phones(1), &[]).await;
    run.expect_failure("lacks the role")
        .expect_failure("ACCESS_TOKEN");

    stack.gateway.intercept(|_| Fate::Answer(403));
    let run = stack.update(phones(1), &[]).await;
    let run = run.expect_failure("Something in front of the function refused the request");
    assert!(!run.stderr.to_lowercase().contains("token"), "{run:?}");
}

#[tokio::test]
async fn a_413_or_431_is_blamed_on_the_size() {
    let stack = Stack::with_users(1).await;
    for status in [413, 431] {
        stack.gateway.intercept(move |_| Fate::Answer(status));
        let run = stack
            .update(phones(1), &[])
            .await
            .expect_failure("The token or the request is too large");
        assert!(!run.stderr.contains("--url"), "{run:?}");
    }
}

#[cfg(unix)]
#[tokio::test]
async fn update_and_import_run_on_a_main_stack_of_1_mb() {
    let (folder, root) = (tempfile::tempdir().unwrap(), env!("CARGO_MANIFEST_DIR"));
    let script = r#"ulimit -s 1024 && "$0" import "$1/src/ctl/sample-directory.json" && "$0" update "$1/examples/changes.csv" --yes"#;
    let mut command = isolated("sh");
    command
        .args(["-c", script, env!("CARGO_BIN_EXE_usersctl"), root])
        .current_dir(folder.path());
    assert!(
        Run::of(command)
            .await
            .expect_success()
            .ends_with("2 users changed.\n")
    );
}

#[tokio::test]
async fn a_profile_from_aws_login_works_once_it_is_signed_in() {
    const SESSION: &str = "arn:aws:iam::123456789012:user/Admin";
    let (app, folder) = (App::with_users(1).await, tempfile::tempdir().unwrap());
    let config = folder.path().join("config");
    std::fs::write(&config, format!("[default]\nlogin_session = {SESSION}\n")).unwrap();
    let verify = async || {
        let mut command = app.usersctl(&["verify"]);
        command
            .env_remove("AWS_ACCESS_KEY_ID")
            .env_remove("AWS_SECRET_ACCESS_KEY");
        command
            .env("AWS_CONFIG_FILE", &config)
            .env("AWS_LOGIN_CACHE_DIRECTORY", folder.path());
        // The session is far from its end, so nothing should ask for a new one. If it did, it would
        // ask here.
        command.env("AWS_ENDPOINT_URL", "http://127.0.0.1:9");
        Run::of(command).await
    };
    verify().await.expect_failure("sign in again");

    let keys = serde_json::json!({
        "accessKeyId": "test", "secretAccessKey": "test", "sessionToken": "test",
        "accountId": "123456789012", "expiresAt": "2999-01-01T00:00:00Z",
    });
    let cached = serde_json::json!({
        "accessToken": keys, "tokenType": "aws_sigv4", "refreshToken": "test", "idToken": "test",
        "clientId": "test", "dpopKey": "test",
    });
    let hash = aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, SESSION.as_bytes());
    let name: String = hash
        .as_ref()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    std::fs::write(
        folder.path().join(format!("{name}.json")),
        cached.to_string(),
    )
    .unwrap();
    verify().await.expect_success();
}
