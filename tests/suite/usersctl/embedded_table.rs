//! `usersctl` on its embedded table, with no AWS settings at all.

use std::{path::Path, process::Stdio};

use hyper::Request;
use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, Command},
};

use crate::{endpoint::auth::bearing, support::*};

fn local(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = usersctl(arguments);
    // Loopback traffic must ignore the proxy, and an empty variable counts as unset.
    command
        .current_dir(folder)
        .env("HTTP_PROXY", "http://127.0.0.1:9")
        .env("TABLE_NAME", "");
    command
}

async fn output(folder: &Path, arguments: &[&str]) -> String {
    Run::of(local(folder, arguments))
        .await
        .expect_success()
        .trim()
        .to_owned()
}

/// `serve`, and the parts of the curl line that it printed.
pub struct Server {
    process: Child,
    pub url: String,
    token: String,
    body: String,
}

impl Server {
    pub async fn start(mut command: Command) -> Self {
        let mut process = command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let line = BufReader::new(process.stdout.take().unwrap())
            .lines()
            .next_line()
            .await
            .unwrap()
            .unwrap();
        let quoted: Vec<&str> = line.split('\'').skip(1).step_by(2).collect();
        let part = |starts: &[&str]| {
            let mut parts = quoted.iter();
            let found = parts.find(|part| starts.iter().any(|start| part.starts_with(start)));
            (*found.unwrap()).to_owned()
        };
        Self {
            process,
            url: part(&["http"]),
            token: part(&["Authorization"]).replace("Authorization: Bearer ", ""),
            body: part(&["[", "@"]),
        }
    }

    async fn put(&self, token: &str, body: impl ToString) -> (u16, Value) {
        let request = Request::put(&self.url).header("authorization", format!("Bearer {token}"));
        let response = send(request.body(body.to_string().into()).unwrap()).await;
        (
            response.status().as_u16(),
            serde_json::from_slice(response.body()).unwrap(),
        )
    }
}

#[tokio::test]
async fn serve_starts_on_the_sample_works_beside_other_commands_and_keeps_its_data() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let mut server = Server::start(local(folder, &["--port", "0"])).await;
    let (status, answer) = server.put(&server.token, &server.body).await;
    assert_eq!(
        (status, &answer["successResults"][0]["changedFields"]),
        (200, &json!(["phoneNumber"]))
    );

    std::fs::write(
        folder.join("more.json"),
        json!({"users": [user(0)]}).to_string(),
    )
    .unwrap();
    output(folder, &["import", "more.json"]).await;
    assert_eq!(
        server
            .put(&output(folder, &["token"]).await, taking(0, 9))
            .await
            .0,
        200
    );
    assert_eq!(
        server
            .put(
                &output(folder, &["token", "--role", "Reader"]).await,
                user(0)
            )
            .await
            .0,
        403
    );
    assert_eq!(
        server.put(&server.token, " ".repeat(7_000_000)).await.0,
        413
    );
    assert!(
        output(folder, &["verify"])
            .await
            .starts_with("Checked 3 users")
    );
    let export = output(folder, &["export"]).await;
    assert!(export.contains("555-0100") && export.contains(&email(9)));

    server.process.kill().await.unwrap();
    let restarted = Server::start(local(folder, &["serve", "--port", "0"])).await;
    assert_eq!(
        restarted.put(&server.token, &server.body).await.1["successResults"][0]["changedFields"],
        json!([])
    );
    assert_eq!(output(folder, &["export"]).await, export);
}

#[tokio::test]
async fn on_a_named_table_serve_adds_no_sample_and_suggests_only_a_dry_run() {
    let (app, folder) = (App::with_users(1).await, tempfile::tempdir().unwrap());
    let before = app.table.items().await;
    let server = Server::start(app.usersctl(&[
        "serve",
        "--port",
        "0",
        "--data",
        folder.path().to_str().unwrap(),
    ]))
    .await;
    let (status, answer) = server.put(&server.token, &server.body).await;
    assert_eq!((status, &answer["dryRun"]), (200, &json!(true)));
    assert_eq!(app.table.items().await, before);
}

#[tokio::test]
async fn the_function_accepts_a_token_by_the_printed_key_set() {
    let (app, folder) = (App::with_users(1).await, tempfile::tempdir().unwrap());
    let jwks = output(folder.path(), &["jwks"]).await;
    assert!(!jwks.contains(r#""d""#));
    let token = output(
        folder.path(),
        &["token", "--issuer", ISSUER, "--subject", "first-sync"],
    )
    .await;
    let mut function = app.instance(&[("AUTH_JWKS", &jwks)]).await;
    function
        .invoke(&bearing(&token))
        .await
        .assert_all_succeeded();
    assert_eq!(
        function.logged("request finished")[0]["caller"],
        "first-sync"
    );
    assert_private(&folder.path().join(".bulk-users/signing-key.der"));
}

#[tokio::test]
async fn mistakes_exit_non_zero_and_say_what_to_do() {
    let folder = tempfile::tempdir().unwrap();
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    for (arguments, complaint) in [
        (
            vec!["export"],
            "does not exist; run usersctl serve or import first",
        ),
        (vec!["import", "absent.json"], "cannot import absent.json"),
        (
            vec!["serve", "--port", &port],
            "choose another port with --port",
        ),
    ] {
        assert_eq!(
            Run::of(local(folder.path(), &arguments))
                .await
                .expect_failure(complaint)
                .stdout,
            ""
        );
    }
    App::without_table()
        .await
        .import("{}")
        .await
        .expect_failure("the table users-test in us-east-1 does not exist. Check the region");
}

#[tokio::test]
async fn create_table_is_harmless_when_the_table_exists() {
    let app = App::with_users(1).await;
    assert_eq!(
        Run::of(app.usersctl(&["create-table"]))
            .await
            .expect_success(),
        "Already there: the table users-test in us-east-1.\n"
    );
    assert_eq!(app.table.items().await.len(), 4);
}
