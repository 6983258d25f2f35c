//! Verifies the caller's Bearer token.

mod caller;
mod claims;
mod fetch;
mod header;
mod key_set;
mod keys;
mod settings;

pub use caller::{Caller, hide_email};
use claims::Claims;
use jsonwebtoken::{Header, Validation, errors::ErrorKind};
use key_set::KeySet;
use keys::Keys;
pub use settings::{AuthSettings, DEFAULT_ROLE, alternatives};
use tokio::time::Instant;

/// How far the issuer's clock may be ahead of ours.
const CLOCK_SKEW_SECONDS: u64 = 5;
/// A claim that is unsafe to trust. It holds the roles in the project of whichever client asked for
/// the token, and any client can add our project to `aud`.
const ZITADEL_ANY_PROJECT: &str = "urn:zitadel:iam:org:project:roles";
/// `usersctl` knows by these two that another token can help.
pub const EXPIRED: &str = "it has expired";
pub const WRONG_KIND: &str = "send the access token";
const MALFORMED: &str = "it is malformed";

/// Checks a request's token, and says who is calling.
pub struct Authenticator {
    settings: AuthSettings,
    keys: Keys,
}

/// Why a request's token was not accepted.
pub enum AuthError {
    NoToken,
    /// Anyone could have made the token. The text is the reason, which is safe to show to the caller.
    Unverified(String),
    /// The token has a good signature, and is refused for this reason.
    BadClaims(String),
    /// The token is good, but lacks the role.
    NoRole(Caller),
    /// The token could not be checked. The text is the cause, for the log.
    KeysUnavailable(String),
}

impl Authenticator {
    /// Checks the settings, but fetches no keys yet. An error names the setting that is wrong.
    pub fn new(settings: AuthSettings) -> Result<Self, String> {
        if settings
            .role_claims
            .iter()
            .any(|claim| claim == ZITADEL_ANY_PROJECT)
        {
            tracing::warn!(
                claim = ZITADEL_ANY_PROJECT,
                advice = "set AUTH_ROLE_CLAIM to urn:zitadel:iam:org:project:PROJECT_ID:roles",
                "the role claim admits the roles of other projects"
            );
        }
        Ok(Self {
            keys: Keys::new(&settings)?,
            settings,
        })
    }

    pub async fn authenticate(
        &self,
        authorization: Option<&[u8]>,
        deadline: Instant,
    ) -> Result<Caller, AuthError> {
        let token = authorization
            .and_then(bearer_token)
            .ok_or(AuthError::NoToken)?;
        let header = header::read(token).map_err(AuthError::Unverified)?;
        // With no `kid`, only the signature can tell that the keys have been rotated.
        let lacks_key = |keys: &KeySet| match &header.kid {
            Some(kid) => !keys.knows(kid),
            None => self.verify(token, &header, keys).is_err(),
        };
        let keys = self
            .keys
            .current(lacks_key, deadline)
            .await
            .map_err(AuthError::KeysUnavailable)?;
        let (claims, failed_check) = self
            .verify(token, &header, &keys)
            .map_err(|reason| AuthError::Unverified(reason.into()))?;
        let verdict = failed_check.map_or_else(
            || claims.authorize(&self.settings),
            |reason| Err(AuthError::BadClaims(reason.into())),
        );
        if verdict.is_err() {
            claims.log_refusal(&self.settings);
        }
        verdict
    }

    /// Checks the signature. If that is good, it returns the claims, with the reason to refuse the
    /// token if its times or its issuer are wrong.
    fn verify(
        &self,
        token: &[u8],
        header: &Header,
        keys: &KeySet,
    ) -> Result<(Claims, Option<&'static str>), &'static str> {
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
        for key in keys.candidates(header) {
            match jsonwebtoken::decode(token, key, &validation) {
                Ok(verified) => return Ok((verified.claims, None)),
                Err(error) if *error.kind() == ErrorKind::InvalidSignature => {
                    reason = "its signature is wrong"
                }
                Err(error) => {
                    // These checks are made only once the signature is verified.
                    let failed = failed_check(error.kind()).ok_or(MALFORMED)?;
                    return Ok((
                        jsonwebtoken::dangerous::insecure_decode_claims(token)
                            .map_err(|_| MALFORMED)?,
                        Some(failed),
                    ));
                }
            }
        }
        Err(reason)
    }
}

fn bearer_token(authorization: &[u8]) -> Option<&[u8]> {
    let (scheme, token) = authorization
        .trim_ascii()
        .split_at_checked("Bearer ".len())?;
    scheme
        .eq_ignore_ascii_case(b"Bearer ")
        .then(|| token.trim_ascii())
}

fn failed_check(error: &ErrorKind) -> Option<&'static str> {
    Some(match error {
        ErrorKind::ExpiredSignature => EXPIRED,
        ErrorKind::ImmatureSignature => "it is not valid yet",
        ErrorKind::InvalidIssuer => "it is from another issuer",
        ErrorKind::MissingRequiredClaim(_) => "it lacks exp or iss",
        ErrorKind::InvalidClaimFormat(_) | ErrorKind::Json(_) => MALFORMED,
        _ => return None,
    })
}
