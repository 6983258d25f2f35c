//! A key pair kept in the data directory, and the tokens that it signs.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair};
use jsonwebtoken::{
    Algorithm, EncodingKey, Header,
    jwk::{Jwk, JwkSet, PublicKeyUse, ThumbprintHash},
};
use serde_json::json;

use crate::{
    auth::AuthSettings,
    ctl::files::{data_folder, path::explain_if_open},
    settings::{auth_settings, variable},
};

const DEFAULT_MINUTES: u64 = 60;

/// What a token says. Whatever is left out matches what `serve` expects.
#[derive(clap::Args, Default)]
pub struct Grant {
    /// The role to grant [env: AUTH_ROLE] [default: UserAdmin]
    #[arg(long, value_name = "ROLE")]
    role: Option<String>,
    /// The token's iss [env: AUTH_ISSUER] [default: usersctl]
    #[arg(long)]
    issuer: Option<String>,
    /// The token's aud [env: AUTH_AUDIENCE] [default: bulk-users]
    #[arg(long)]
    audience: Option<String>,
    /// The caller's name, for updatedBy, the history and the log [default: usersctl]
    #[arg(long)]
    subject: Option<String>,
    /// How long the token lasts, up to a day [default: 60]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=1440))]
    minutes: Option<u64>,
}

impl Grant {
    /// The settings under which a token with this grant is accepted.
    pub fn settings(&self, jwks: Option<String>) -> Result<AuthSettings> {
        let pick = |flag: &Option<String>, name| flag.clone().or_else(|| variable(name));
        let issuer = pick(&self.issuer, "AUTH_ISSUER").unwrap_or_else(|| "usersctl".to_owned());
        let audience =
            pick(&self.audience, "AUTH_AUDIENCE").unwrap_or_else(|| "bulk-users".to_owned());
        Ok(auth_settings(
            issuer,
            &audience,
            pick(&self.role, "AUTH_ROLE"),
            jwks,
        )?)
    }
}

/// The key pair in `--data`, with which `usersctl` signs its own tokens.
pub struct SigningKey {
    private: EncodingKey,
    public: Jwk,
    /// The key's file, as an absolute path.
    pub path: PathBuf,
    /// Whether this command made the file.
    pub is_new: bool,
}

impl SigningKey {
    /// Reads the key, and first makes it if there is none.
    pub fn open(data: &Path) -> Result<Self> {
        data_folder::prepare(data)?;
        let path = data.join("signing-key.der");
        let is_new = !path.exists();
        if is_new {
            generate(data, &path).with_context(|| format!("cannot create {}", path.display()))?;
        }
        let private = EncodingKey::from_ec_der(
            &std::fs::read(&path)
                .map_err(explain_if_open)
                .with_context(|| format!("cannot read {}", path.display()))?,
        );
        let mut public = Jwk::from_encoding_key(&private, Algorithm::ES256).with_context(|| {
            format!(
                "{} is not a P-256 key; delete it to get a new one",
                path.display()
            )
        })?;
        public.common.key_id = Some(public.thumbprint(ThumbprintHash::SHA256)?);
        public.common.public_key_use = Some(PublicKeyUse::Signature);
        Ok(Self {
            private,
            public,
            path: std::path::absolute(&path).unwrap_or(path),
            is_new,
        })
    }

    pub fn key_set(&self) -> Result<String> {
        Ok(serde_json::to_string(&JwkSet {
            keys: vec![self.public.clone()],
        })?)
    }

    pub fn token(&self, grant: &Grant) -> Result<String> {
        let AuthSettings {
            issuer,
            audiences,
            roles,
            role_claims,
            ..
        } = grant.settings(None)?;
        let now = jsonwebtoken::get_current_timestamp();
        let mut claims = json!({
            "iss": issuer,
            "aud": audiences.first(),
            "sub": grant.subject.as_deref().unwrap_or("usersctl"),
            "roles": [roles.first()],
            "iat": now,
            "exp": now + 60 * grant.minutes.unwrap_or(DEFAULT_MINUTES),
        });
        if let (Some(claims), Some(claim)) = (claims.as_object_mut(), role_claims.first()) {
            claims.insert(claim.clone(), json!(roles.first()));
        }
        let header = Header {
            kid: self.public.common.key_id.clone(),
            ..Header::new(Algorithm::ES256)
        };
        Ok(jsonwebtoken::encode(&header, &claims, &self.private)?)
    }
}

/// Makes the key's file, which has mode 0600 from the start and appears whole. If two commands race
/// to make it, the first wins.
fn generate(data: &Path, path: &Path) -> Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(data)?;
    file.write_all(
        EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING)?
            .to_pkcs8v1()?
            .as_ref(),
    )?;
    match file.persist_noclobber(path) {
        Err(failed) if !path.exists() => Err(failed.error.into()),
        _ => Ok(()),
    }
}
