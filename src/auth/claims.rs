//! What a verified token says about its audience, its bearer and their roles.

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{AuthError, AuthSettings, Caller, WRONG_KIND, caller::hide_email};
use crate::text::clip;

const USUAL_ROLE_CLAIMS: [&str; 5] = ["roles", "permissions", "cognito:groups", "scope", "scp"];
/// Only these are split at spaces: a group called "Former UserAdmin" grants nothing.
const SCOPE_CLAIMS: [&str; 2] = ["scope", "scp"];
const USUAL_CALLER_CLAIMS: [&str; 5] = ["sub", "client_id", "azp", "upn", "appid"];
/// The claims in which providers say what kind of token it is.
const KIND_CLAIMS: [&str; 4] = ["token_class", "token_use", "token_type", "typ"];
/// The most values of one claim that are logged. A token may list hundreds of groups.
const VALUES_LOGGED: usize = 50;

/// The claims of a token whose signature has been verified.
#[derive(Deserialize)]
pub struct Claims(Map<String, Value>);

impl Claims {
    /// The caller, if the token is for our audience and has the role.
    pub fn authorize(&self, settings: &AuthSettings) -> Result<Caller, AuthError> {
        if self.0.get("token_use").is_some_and(|usage| usage == "id") {
            return Err(AuthError::BadClaims(format!(
                "it is an ID token; {WRONG_KIND}"
            )));
        }
        if self.is_refresh_token() {
            return Err(AuthError::BadClaims(format!(
                "it is a refresh or offline token; {WRONG_KIND}"
            )));
        }
        if !any_of(self.audiences(), &settings.audiences) {
            return Err(AuthError::BadClaims(
                "it is not meant for this audience".into(),
            ));
        }
        let caller = self.caller(settings);
        match role_claims(settings)
            .into_iter()
            .find(|claim| any_of(self.roles(claim, settings), &settings.roles))
        {
            None => return Err(AuthError::NoRole(caller)),
            // Scopes come last among the usual claims, so no other has granted the role.
            Some(claim) if settings.role_claims.is_empty() && SCOPE_CLAIMS.contains(&claim) => {
                tracing::warn!(
                    claim,
                    advice =
                        "some providers issue any scope that is asked for; set AUTH_ROLE_CLAIM",
                    "only a scope granted the role"
                )
            }
            Some(_) => {}
        }
        Ok(caller)
    }

    /// Logs what the token had beside what was expected, so that an operator can correct the
    /// settings.
    pub fn log_refusal(&self, settings: &AuthSettings) {
        fn shown<T: AsRef<str>>(values: impl IntoIterator<Item = T>) -> Value {
            values
                .into_iter()
                .take(VALUES_LOGGED)
                .map(|value| clip(&hide_email(value.as_ref()), 255))
                .collect()
        }
        let read: Value = role_claims(settings)
            .into_iter()
            .map(|claim| (claim, shown(self.roles(claim, settings))))
            .collect();
        let seen = json!({
            "issuer": shown(strings(self.0.get("iss"))).get(0),
            "audience": shown(self.audiences()),
            "role": read,
            "claims": shown(self.0.keys()),
        });
        let expected = json!({
            "issuer": hide_email(&settings.issuer),
            "audience": shown(&settings.audiences),
            "role": shown(&settings.roles),
        });
        tracing::warn!(
            json.seen = seen.to_string(),
            json.expected = expected.to_string(),
            "token refused"
        );
    }

    /// Such a token can have our audience and scope, and lives far longer than an access token.
    fn is_refresh_token(&self) -> bool {
        let kinds = KIND_CLAIMS
            .iter()
            .flat_map(|claim| strings(self.0.get(*claim)));
        kinds
            .map(str::to_ascii_lowercase)
            .any(|kind| kind.contains("refresh") || kind.contains("offline"))
    }

    fn audiences(&self) -> Vec<&str> {
        strings(self.0.get("aud").or(self.0.get("client_id")))
    }

    fn roles(&self, claim: &str, settings: &AuthSettings) -> Vec<&str> {
        let unverified = |verified: &Value| *verified == false || verified == "false";
        match find(&self.0, claim) {
            // Anyone can type an address that the provider has not checked.
            _ if claim == "email" && self.0.get("email_verified").is_some_and(unverified) => {
                Vec::new()
            }
            // An object's keys count as roles only if `AUTH_ROLE_CLAIM` asks for that claim. In a
            // usual claim, a key need not grant anything: its value may be `false`.
            Some(Value::Object(roles)) if !settings.role_claims.is_empty() => {
                roles.keys().map(String::as_str).collect()
            }
            value if SCOPE_CLAIMS.contains(&claim) => strings(value)
                .into_iter()
                .flat_map(|all| all.split(' '))
                .collect(),
            value => strings(value),
        }
    }

    /// The caller's name, from the configured claim. If the token lacks that one, a usual claim is
    /// better than no name at all.
    fn caller(&self, settings: &AuthSettings) -> Caller {
        let name = |claim: &str| {
            strings(find(&self.0, claim))
                .into_iter()
                .find(|name| !name.is_empty())
                .map(Caller::new)
        };
        let numbered =
            |claim: &str| Some(Caller::new(&find(&self.0, claim)?.as_number()?.to_string()));
        let configured = settings
            .caller_claim
            .as_deref()
            .and_then(|claim| name(claim).or_else(|| numbered(claim)));
        configured
            .or_else(|| USUAL_CALLER_CLAIMS.into_iter().find_map(name))
            .unwrap_or_else(|| Caller::new("unknown"))
    }
}

fn role_claims(settings: &AuthSettings) -> Vec<&str> {
    match settings.role_claims.as_slice() {
        [] => USUAL_ROLE_CLAIMS.to_vec(),
        configured => configured.iter().map(String::as_str).collect(),
    }
}

fn any_of(found: Vec<&str>, accepted: &[String]) -> bool {
    accepted
        .iter()
        .any(|accepted| found.contains(&accepted.as_str()))
}

/// Finds a claim by its literal name, or else as a dotted path. A part of the path may itself have
/// dots in it, as the id of a Keycloak client can.
fn find<'a>(claims: &'a Map<String, Value>, name: &str) -> Option<&'a Value> {
    let nested = |(dot, _)| {
        find(
            claims.get(name.get(..dot)?)?.as_object()?,
            name.get(dot + 1..)?,
        )
    };
    claims
        .get(name)
        .or_else(|| name.match_indices('.').find_map(nested))
}

/// A claim may be one string or an array of them.
fn strings(claim: Option<&Value>) -> Vec<&str> {
    match claim {
        Some(Value::Array(values)) => values.iter().filter_map(Value::as_str).collect(),
        value => value.and_then(Value::as_str).into_iter().collect(),
    }
}
