//! The function's environment variables.

use aws_sdk_dynamodb::config::{Builder, Credentials, Region};

use crate::auth::{AuthSettings, DEFAULT_ROLE};

pub struct Settings {
    pub table: String,
    pub auth: AuthSettings,
    pub dynamodb: Builder,
}

#[derive(Debug, thiserror::Error)]
#[error("these environment variables must be set: {}", .0.join(", "))]
pub struct MissingSettings(Vec<&'static str>);

impl Settings {
    pub fn from_env() -> Result<Self, MissingSettings> {
        let mut missing = Vec::new();
        let mut required = |name| {
            variable(name).unwrap_or_else(|| {
                missing.push(name);
                String::new()
            })
        };
        let table = required("TABLE_NAME");
        let auth = AuthSettings {
            issuer: required("AUTH_ISSUER"),
            audience: required("AUTH_AUDIENCE"),
            jwks: variable("AUTH_JWKS"),
            role: variable("AUTH_ROLE").unwrap_or_else(|| DEFAULT_ROLE.to_owned()),
        };
        // Lambda hands over the role's credentials in these variables. Reading them directly
        // keeps the SDK's provider chain, and its metadata look-ups, out of the function.
        let mut dynamodb =
            Builder::new().region(Region::new(required("AWS_REGION"))).credentials_provider(Credentials::new(
                required("AWS_ACCESS_KEY_ID"),
                required("AWS_SECRET_ACCESS_KEY"),
                variable("AWS_SESSION_TOKEN"),
                None,
                "environment",
            ));
        dynamodb.set_endpoint_url(variable("AWS_ENDPOINT_URL_DYNAMODB"));
        // The runtime reads this one itself, but panics without it.
        required("AWS_LAMBDA_RUNTIME_API");

        if missing.is_empty() { Ok(Self { table, auth, dynamodb }) } else { Err(MissingSettings(missing)) }
    }
}

/// Empty counts as unset, because `sam local` can only override variables that the template declares.
pub fn variable(name: &str) -> Option<String> {
    let value = std::env::var(name).ok()?;
    Some(value.trim().to_owned()).filter(|value| !value.is_empty())
}
