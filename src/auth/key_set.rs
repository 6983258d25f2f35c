//! The signing keys of a JWK set.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::{
    Algorithm, AlgorithmFamily, DecodingKey, Header,
    jwk::{AlgorithmParameters, EllipticCurve, Jwk, KeyAlgorithm, PublicKeyUse},
};
use serde::Deserialize;

/// The public keys that can verify a token's signature.
pub struct KeySet(Vec<(Jwk, DecodingKey)>);

impl KeySet {
    /// Reads a JWK set. Providers publish other keys too, so any that cannot verify a signature are
    /// left out.
    pub fn parse(json: &[u8]) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Document {
            keys: Vec<serde_json::Value>,
        }
        let document: Document = serde_json::from_slice(json)
            .map_err(|_| r#"it is not JSON of the form {"keys": [...]}"#)?;
        let usable = |jwk| {
            let mut jwk: Jwk = serde_json::from_value(jwk).ok()?;
            match &mut jwk.algorithm {
                AlgorithmParameters::RSA(rsa) => {
                    rsa.n = with_length(&rsa.n, 0)?;
                    rsa.e = with_length(&rsa.e, 0)?;
                }
                AlgorithmParameters::EllipticCurve(point) => {
                    let bytes = if point.curve == EllipticCurve::P384 {
                        48
                    } else {
                        32
                    };
                    point.x = with_length(&point.x, bytes)?;
                    point.y = with_length(&point.y, bytes)?;
                }
                _ => {}
            }
            let key = DecodingKey::from_jwk(&jwk).ok()?;
            let signs = matches!(
                jwk.common.public_key_use,
                None | Some(PublicKeyUse::Signature)
            );
            (signs && key.family() != AlgorithmFamily::Hmac).then_some((jwk, key))
        };
        let keys: Vec<_> = document.keys.into_iter().filter_map(usable).collect();
        if keys.is_empty() {
            Err("it holds no public signing key".to_owned())
        } else {
            Ok(Self(keys))
        }
    }

    pub fn knows(&self, kid: &str) -> bool {
        self.0
            .iter()
            .any(|(jwk, _)| jwk.common.key_id.as_deref() == Some(kid))
    }

    /// The keys that could have signed a token with this header.
    pub fn candidates(&self, header: &Header) -> impl Iterator<Item = &DecodingKey> {
        let fits = |(jwk, key): &&(Jwk, DecodingKey)| {
            (header.kid.is_none() || header.kid == jwk.common.key_id) && suits(jwk, key, header.alg)
        };
        self.0.iter().filter(fits).map(|(_, key)| key)
    }
}

fn suits(jwk: &Jwk, key: &DecodingKey, algorithm: Algorithm) -> bool {
    key.family() == algorithm.family()
        && jwk
            .common
            .key_algorithm
            .is_none_or(|declared| declared == KeyAlgorithm::from(algorithm))
}

/// The number with just the leading zeros that make it `least_bytes` long. Some providers add a sign
/// byte, as Java's `BigInteger` does, or padding. Others leave off a coordinate's leading zero.
fn with_length(number: &str, least_bytes: usize) -> Option<String> {
    let encoded = number.trim_end_matches('=');
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(encoded).ok()?;
    let digits: Vec<u8> = bytes.into_iter().skip_while(|byte| *byte == 0).collect();
    let zeros = vec![0; least_bytes.saturating_sub(digits.len())];
    Some(BASE64_URL_SAFE_NO_PAD.encode([zeros, digits].concat()))
}
