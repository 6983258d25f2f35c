//! Each recipe in the manual, with a token that imitates the provider's shape. No real provider is
//! called.

use serde_json::{Value, json};

use crate::{
    endpoint::auth::{bearing, signed},
    support::*,
};

const OTHER_PROJECTS: &str = "the role claim admits the roles of other projects";

/// The claims, with `ROLE` where the role stands, and the caller that they name.
fn imitation(recipe: &str) -> (Value, &'static str) {
    let cognito = json!({"aud": null, "token_use": "access", "client_id": "CLIENT_ID"});
    let entra = json!({"aud": "APP_ID", "oid": "object-1", "azp": "client-1", "ver": "2.0"});
    let okta = json!({"aud": "api://default", "cid": "client-1"});
    let auth0 = json!({"aud": ["https://corp.example/users", "https://corp.example/userinfo"]});
    let subject = |claims| (claims, "hr-sync");
    match recipe {
        "Cognito, for a job" => subject(with(cognito, json!({"scope": "users/read ROLE"}))),
        "Cognito, for people" => subject(with(
            cognito,
            json!({"client_id": "OTHER_CLIENT_ID", "cognito:groups": ["ROLE"]}),
        )),
        "Entra ID, app roles" => (with(entra, json!({"roles": ["ROLE"]})), "object-1"),
        "Entra ID, groups" => (
            with(entra, json!({"groups": ["another", "ROLE"]})),
            "object-1",
        ),
        "Entra ID, v1 tokens" => (
            with(
                entra,
                json!({"aud": "api://APP_ID", "ver": "1.0", "roles": ["ROLE"]}),
            ),
            "object-1",
        ),
        "Okta, for a job" => subject(with(okta, json!({"scp": ["ROLE"]}))),
        "Okta, for people" => subject(with(okta, json!({"groups": ["Everyone", "ROLE"]}))),
        "Duende, for a job" => (
            json!({"sub": null, "client_id": "client-1", "client_role": ["ROLE"]}),
            "client-1",
        ),
        "Duende, for people" => subject(json!({"client_id": "client-1", "role": ["ROLE"]})),
        "ADFS" => (
            json!({"sub": null, "aud": "urn:bulk-users", "appid": "app-1", "role": "ROLE"}),
            "app-1",
        ),
        "Auth0, with RBAC" => subject(with(auth0, json!({"permissions": ["ROLE"]}))),
        "Auth0, with a custom claim" => {
            subject(with(auth0, json!({"https://corp.example/roles": ["ROLE"]})))
        }
        "Keycloak, a realm role" => {
            subject(json!({"realm_access": {"roles": ["offline_access", "ROLE"]}}))
        }
        "Keycloak, a client role" => {
            subject(json!({"resource_access": {"CLIENT": {"roles": ["ROLE"]}}}))
        }
        "Zitadel" => subject(json!({
            "aud": ["OTHER_PROJECT_ID", "PROJECT_ID"],
            // The asking client's own project, in which it may call itself anything.
            "urn:zitadel:iam:org:project:roles": {"UserAdmin": {"1": "corp.example"}},
            "urn:zitadel:iam:org:project:PROJECT_ID:roles": {"ROLE": {"1": "corp.example"}},
        })),
        "GitHub Actions, with ids" => (
            json!({"sub": "ROLE", "repository": "ORG/REPO"}),
            "repo:ORG@ORG_ID/REPO@REPO_ID:environment:production",
        ),
        "GitHub Actions, with names" => (
            json!({"sub": "ROLE", "repository": "ORG/REPO"}),
            "repo:ORG/REPO:environment:production",
        ),
        "Google" => subject(json!({"email": "ROLE", "email_verified": true})),
        other => panic!("no imitation of {other}"),
    }
}

#[tokio::test]
async fn each_recipe_admits_an_imitation_of_its_providers_token_and_no_mere_scope() {
    let app = App::with_users(1).await;
    let (_, table) = include_str!("../../../docs/identity-providers.md")
        .split_once("| also |\n")
        .unwrap();
    let recipes: Vec<&str> = table
        .lines()
        .skip(1)
        .take_while(|line| line.starts_with('|'))
        .collect();
    assert_eq!(recipes.len(), 18);
    for recipe in recipes {
        let cells: Vec<&str> = recipe
            .split('|')
            .map(|cell| cell.trim().trim_matches('`'))
            .collect();
        let [_, name, audience, claim, role, also, _] = cells[..] else {
            panic!("{recipe}")
        };
        let caller_claim = if also.contains("AuthCallerClaim=oid") {
            "oid"
        } else {
            ""
        };
        let variables = [
            ("AUTH_AUDIENCE", audience),
            ("AUTH_ROLE_CLAIM", claim),
            ("AUTH_ROLE", role),
            ("AUTH_CALLER_CLAIM", caller_claim),
        ];
        let mut function = app.instance(&variables).await;
        let (claims, caller) = imitation(name);
        // Each token also asks for the role wherever the provider does not put it.
        let decoys = json!({"roles": [role], "scope": role, "permissions": [role]});
        let token = |granted| {
            signed(with(
                decoys.clone(),
                claims.to_string().replace("ROLE", granted).parse().unwrap(),
            ))
        };

        assert_eq!(
            function.invoke(&bearing(&token(role))).await.status,
            200,
            "{name}"
        );
        assert_eq!(
            function.invoke(&bearing(&token("Reader"))).await.status,
            403,
            "{name}"
        );
        assert_eq!(
            function.logged("request finished")[0]["caller"],
            caller,
            "{name}"
        );
        assert_eq!(function.logged("only a scope granted the role").len(), 0);
        assert_eq!(function.logged(OTHER_PROJECTS).len(), 0);
    }
}

#[tokio::test]
async fn imitations_with_a_dotted_client_an_unverified_email_and_a_upn() {
    let app = App::with_users(1).await;
    let mut function = app
        .instance(&[(
            "AUTH_ROLE_CLAIM",
            r#"["resource_access.corp.sync.roles", "email"]"#,
        )])
        .await;
    let dotted = json!({"resource_access": {"corp.sync": {"roles": ["UserAdmin"]}}, "sub": null, "upn": "ops", "appid": "app-1"});
    function
        .invoke(&bearing(&signed(dotted)))
        .await
        .assert_all_succeeded();
    assert_eq!(function.logged("request finished")[0]["caller"], "ops");
    let unverified = json!({"email": "UserAdmin", "email_verified": false});
    assert_eq!(
        function.invoke(&bearing(&signed(unverified))).await.status,
        403
    );
}

#[tokio::test]
async fn the_function_warns_when_it_is_set_to_zitadels_claim_for_any_project() {
    let app = App::with_users(1).await;
    let claim = "urn:zitadel:iam:org:project:roles";
    let mut function = app.instance(&[("AUTH_ROLE_CLAIM", claim)]).await;
    let token = signed(json!({claim: {"UserAdmin": {}}}));
    function
        .invoke(&bearing(&token))
        .await
        .assert_all_succeeded();
    assert_eq!(function.logged(OTHER_PROJECTS)[0]["level"], "WARN");
}
