//! The token that a request carries.

use std::path::Path;

use anyhow::{Context, Result};
use lambda_http::http::{HeaderValue, StatusCode};

use super::{Grant, SigningKey};
use crate::{
    auth::{EXPIRED, WRONG_KIND},
    settings::variable,
};

/// Where a request's token comes from.
pub enum Token {
    /// The token in `ACCESS_TOKEN`.
    Given(String),
    /// The key in `--data`, which signs a new token for each request, so that a long run never
    /// outlasts one.
    LocalKey(Box<SigningKey>),
}

impl Token {
    pub fn find(data: &Path) -> Result<Self> {
        Ok(match variable("ACCESS_TOKEN") {
            Some(token) => Self::Given(token.trim_start_matches("Bearer ").to_owned()),
            None => Self::LocalKey(Box::new(SigningKey::open(data)?)),
        })
    }

    pub fn header(&self) -> Result<HeaderValue> {
        let token = match self {
            Self::Given(token) => token.clone(),
            Self::LocalKey(key) => key.token(&Grant::default())?,
        };
        let header = format!("Bearer {token}").parse();
        header.context("ACCESS_TOKEN holds characters that no token has")
    }

    /// What to do when the stack refuses the token with this status, and perhaps a reason.
    pub fn advice(&self, status: StatusCode, reason: Option<&str>) -> String {
        let Self::LocalKey(key) = self else {
            let advice = match reason {
                Some(reason) if reason.ends_with(WRONG_KIND) => "Put that in ACCESS_TOKEN",
                Some(reason) if !reason.ends_with(EXPIRED) => {
                    "The function's log has the cause, under \"token refused\" or \"refusal\""
                }
                _ => "Put a new token in ACCESS_TOKEN",
            };
            return format!("{advice}. To use the local key instead, unset ACCESS_TOKEN");
        };
        let mut advice = format!("The token was signed with the key {}", key.path.display());
        if key.is_new {
            advice += ", which this command has just made";
        }
        // A 403 shows that the stack does trust the key.
        if status == StatusCode::UNAUTHORIZED {
            advice += ". If the stack was deployed with a key in another folder, name that folder \
                       with --data";
        }
        advice + ". To use your provider's token, put it in ACCESS_TOKEN"
    }
}
