//! Verifies the caller's Bearer token.

mod claims;
mod fetch;
mod key_set;
mod keys;

pub use claims::Caller;
use claims::Claims;
use jsonwebtoken::{AlgorithmFamily, Validation, errors::ErrorKind};
use keys::Keys;
use tokio::time::Instant;

pub const DEFAULT_ROLE: &str = "UserAdmin";
/// How far the issuer's clock may be ahead of ours.
const CLOCK_SKEW_SECONDS: u64 = 5;

pub struct AuthSettings {
    pub issuer: String,
    pub audience: String,
    /// A key set as JSON, or its URL. With neither, it is found by OIDC discovery.
    pub jwks: Option<String>,
    pub role: String,
}

pub struct Authenticator {
    settings: AuthSettings,
    keys: Keys,
}

pub enum AuthError {
    NoToken,
    /// With a reason that is safe to show.
    BadToken(&'static str),
    NoRole(Caller),
    /// With a cause for the log.
    KeysUnavailable(String),
}

impl Authenticator {
    /// The error names the setting that is wrong.
    pub fn new(settings: AuthSettings) -> Result<Self, String> {
        Ok(Self { keys: Keys::new(&settings)?, settings })
    }

    pub async fn authenticate(&self, authorization: Option<&[u8]>, deadline: Instant) -> Result<Caller, AuthError> {
        let token = authorization.and_then(bearer_token).ok_or(AuthError::NoToken)?;
        let header = jsonwebtoken::decode_header(token).map_err(|_| AuthError::BadToken("it is not a signed JWT"))?;
        if header.alg.family() == AlgorithmFamily::Hmac {
            return Err(AuthError::BadToken("its algorithm is not asymmetric"));
        }
        let keys = self.keys.current(header.kid.as_deref(), deadline).await.map_err(AuthError::KeysUnavailable)?;

        let mut validation = Validation::new(header.alg);
        validation.set_required_spec_claims(&["exp", "iss"]);
        validation.set_issuer(&[&self.settings.issuer]);
        validation.validate_nbf = true;
        // `Claims` checks the audience, which may stand in `client_id`.
        validation.validate_aud = false;
        // Together these allow skew for `nbf` and none for `exp`.
        validation.leeway = CLOCK_SKEW_SECONDS;
        validation.reject_tokens_expiring_in_less_than = CLOCK_SKEW_SECONDS;

        let mut reason = "no known key matches it";
        for key in keys.candidates(&header) {
            match jsonwebtoken::decode::<Claims>(token, key, &validation) {
                Ok(verified) => return verified.claims.authorize(&self.settings),
                Err(error) if *error.kind() == ErrorKind::InvalidSignature => reason = "its signature is wrong",
                Err(error) => return Err(AuthError::BadToken(explain(error.kind()))),
            }
        }
        Err(AuthError::BadToken(reason))
    }
}

fn bearer_token(authorization: &[u8]) -> Option<&[u8]> {
    let (scheme, token) = authorization.trim_ascii().split_at_checked("Bearer ".len())?;
    scheme.eq_ignore_ascii_case(b"Bearer ").then(|| token.trim_ascii())
}

fn explain(error: &ErrorKind) -> &'static str {
    match error {
        ErrorKind::ExpiredSignature => "it has expired",
        ErrorKind::ImmatureSignature => "it is not valid yet",
        ErrorKind::InvalidIssuer => "it is from another issuer",
        ErrorKind::MissingRequiredClaim(_) => "it lacks exp or iss",
        _ => "it is malformed",
    }
}
