//! What a verified token says about its audience, its bearer and their roles.

use aws_lc_rs::digest::{SHA256, digest};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{AuthError, AuthSettings};
use crate::text::clip;

#[derive(Deserialize)]
pub struct Claims(Map<String, Value>);

/// The token's subject, or failing that its client.
pub struct Caller(String);

impl Claims {
    pub fn authorize(&self, settings: &AuthSettings) -> Result<Caller, AuthError> {
        if self.0.get("token_use").is_some_and(|usage| usage == "id") {
            return Err(AuthError::BadToken("it is an ID token; send the access token"));
        }
        let audience = if self.0.contains_key("aud") { "aud" } else { "client_id" };
        if !self.values(audience).any(|value| value == settings.audience) {
            return Err(AuthError::BadToken("it is not meant for this audience"));
        }

        let name =
            ["sub", "client_id", "azp"].into_iter().flat_map(|claim| self.values(claim)).find(|name| !name.is_empty());
        let caller = Caller(clip(name.unwrap_or("unknown"), 255));
        // Only scopes are split at spaces: a group called "Former UserAdmin" grants nothing.
        let scopes =
            ["scope", "scp"].into_iter().flat_map(|claim| self.values(claim)).flat_map(|scopes| scopes.split(' '));
        let mut roles =
            ["roles", "permissions", "cognito:groups"].into_iter().flat_map(|claim| self.values(claim)).chain(scopes);
        if roles.any(|role| role == settings.role) { Ok(caller) } else { Err(AuthError::NoRole(caller)) }
    }

    /// A claim may be one string or an array of them.
    fn values(&self, claim: &str) -> impl Iterator<Item = &str> {
        let values = match self.0.get(claim) {
            Some(Value::Array(values)) => values.as_slice(),
            value => value.map(std::slice::from_ref).unwrap_or_default(),
        };
        values.iter().filter_map(Value::as_str)
    }
}

impl Caller {
    pub fn name(&self) -> &str {
        &self.0
    }

    /// Some providers use an email as the subject. The log gets a fingerprint of it instead.
    pub fn for_log(&self) -> String {
        if !self.0.split_once('@').is_some_and(|(_, domain)| domain.contains('.')) {
            return self.0.clone();
        }
        let hash = digest(&SHA256, self.0.as_bytes());
        hash.as_ref().iter().take(8).fold("sha256:".to_owned(), |text, byte| format!("{text}{byte:02x}"))
    }
}
