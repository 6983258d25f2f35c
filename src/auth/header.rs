//! A token's header, or the reason why no key could check that token.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::{Algorithm, AlgorithmFamily, Header};
use serde_json::Value;

const NOT_SIGNED: &str = "it is not a signed JWT";
const SUPPORTED: &str = "RS256, RS384, RS512, PS256, PS384, PS512, ES256, ES384 or EdDSA";
const LONGEST_ALGORITHM: usize = 16;

pub fn read(token: &[u8]) -> Result<Header, String> {
    match jsonwebtoken::decode_header(token) {
        Ok(header) if header.alg.family() == AlgorithmFamily::Hmac => {
            Err("its algorithm is not asymmetric".to_owned())
        }
        Ok(header) => Ok(header),
        Err(_) => Err(match algorithm(token) {
            Some(name) if name == "none" || name.parse::<Algorithm>().is_ok() => {
                NOT_SIGNED.to_owned()
            }
            Some(name) => format!("its algorithm {name} is not supported; sign with {SUPPORTED}"),
            None => format!("{NOT_SIGNED}; the provider must issue JWTs, not opaque tokens"),
        }),
    }
}

/// The header's `alg`, if it looks like the name of one. Anyone can send it, and it is logged.
fn algorithm(token: &[u8]) -> Option<String> {
    let encoded = token.split(|byte| *byte == b'.').next()?;
    let json = BASE64_URL_SAFE_NO_PAD.decode(encoded).ok()?;
    let header: Value = serde_json::from_slice(&json).ok()?;
    let name = header.get("alg")?.as_str()?;
    let is_name = (1..=LONGEST_ALGORITHM).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
    is_name.then(|| name.to_owned())
}
