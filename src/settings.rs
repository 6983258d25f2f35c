//! The function's environment variables.

use aws_sdk_dynamodb::config::{Builder, Credentials, Region};

use crate::{
    auth::{AuthSettings, DEFAULT_ROLE},
    rules::Limits,
};

pub struct Settings {
    pub table: String,
    pub auth: AuthSettings,
    pub dynamodb: Builder,
    pub max_access_changes: Option<u64>,
}

#[derive(Debug, thiserror::Error)]
pub enum SettingsError {
    #[error("these environment variables must be set: {}", .0.join(", "))]
    Missing(Vec<&'static str>),
    #[error("MAX_ACCESS_CHANGES must be a whole number of 0 or more, or empty for no limit, not {0:?}")]
    BadLimit(String),
}

impl Settings {
    pub fn from_env() -> Result<Self, SettingsError> {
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

        if !missing.is_empty() {
            return Err(SettingsError::Missing(missing));
        }
        Ok(Self { table, auth, dynamodb, max_access_changes: max_access_changes()? })
    }
}

pub fn max_access_changes() -> Result<Option<u64>, SettingsError> {
    variable("MAX_ACCESS_CHANGES").map(|text| Limits::parse(&text).ok_or(SettingsError::BadLimit(text))).transpose()
}

/// Empty counts as unset, because `sam local` can only override variables that the template declares.
pub fn variable(name: &str) -> Option<String> {
    let value = std::env::var_os(name)?;
    Some(value.to_string_lossy().trim().to_owned()).filter(|value| !value.is_empty())
}
