//! Keys that sign, made without the code under test.

use std::sync::{Arc, LazyLock};

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{self as aws, EcdsaKeyPair, Ed25519KeyPair, KeyPair, RsaKeyPair};
use aws_lc_rs::{hmac, rsa};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use serde_json::{Value, json};

use crate::with;

/// Shared, because an RSA key is slow to make.
static RSA: LazyLock<RsaKeyPair> =
    LazyLock::new(|| RsaKeyPair::generate(rsa::KeySize::Rsa2048).unwrap());

#[derive(Clone)]
pub struct Signer {
    pub alg: &'static str,
    pub kid: String,
    private: Arc<Private>,
}

enum Private {
    Rsa,
    Ec(EcdsaKeyPair),
    Ed(Ed25519KeyPair),
    Secret(Vec<u8>),
}

pub fn b64(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

pub fn key_set(signers: &[&Signer]) -> Value {
    json!({ "keys": signers.iter().map(|signer| signer.jwk()).collect::<Vec<_>>() })
}

impl Signer {
    /// A new key, except that there is only one RSA key.
    pub fn new(alg: &'static str, kid: &str) -> Self {
        let ec = |curve| Private::Ec(EcdsaKeyPair::generate(curve).unwrap());
        let private = match alg {
            "ES256" => ec(&aws::ECDSA_P256_SHA256_FIXED_SIGNING),
            "ES384" => ec(&aws::ECDSA_P384_SHA384_FIXED_SIGNING),
            "EdDSA" | "Ed25519" => Private::Ed(Ed25519KeyPair::generate().unwrap()),
            _ => Private::Rsa,
        };
        Self::of(alg, kid, private)
    }

    pub fn hmac(alg: &'static str, kid: &str, secret: impl AsRef<[u8]>) -> Self {
        Self::of(alg, kid, Private::Secret(secret.as_ref().to_vec()))
    }

    fn of(alg: &'static str, kid: &str, private: Private) -> Self {
        Self {
            alg,
            kid: kid.to_owned(),
            private: Arc::new(private),
        }
    }

    pub fn jwk(&self) -> Value {
        let material = match &*self.private {
            Private::Rsa => {
                let parts = rsa::PublicKeyComponents::<Vec<u8>>::from(RSA.public_key());
                json!({ "kty": "RSA", "n": b64(parts.n), "e": b64(parts.e) })
            }
            Private::Ec(key) => {
                let point = &key.public_key().as_ref()[1..];
                let (x, y) = point.split_at(point.len() / 2);
                let curve = format!("P-{}", x.len() * 8);
                json!({ "kty": "EC", "crv": curve, "x": b64(x), "y": b64(y) })
            }
            Private::Ed(key) => {
                json!({ "kty": "OKP", "crv": "Ed25519", "x": b64(key.public_key()) })
            }
            Private::Secret(secret) => json!({ "kty": "oct", "k": b64(secret) }),
        };
        with(
            material,
            json!({ "kid": self.kid, "alg": self.alg, "use": "sig" }),
        )
    }

    pub fn public_der(&self) -> Vec<u8> {
        let der: aws_lc_rs::encoding::PublicKeyX509Der = match &*self.private {
            Private::Rsa => RSA.public_key().as_der().unwrap(),
            Private::Ec(key) => key.public_key().as_der().unwrap(),
            Private::Ed(key) => key.public_key().as_der().unwrap(),
            Private::Secret(_) => panic!("a secret has no public half"),
        };
        der.as_ref().to_vec()
    }

    /// Without the name of its algorithm.
    pub fn bare_public_key(&self) -> &[u8] {
        match &*self.private {
            Private::Rsa => RSA.public_key().as_ref(),
            Private::Ec(key) => key.public_key().as_ref(),
            Private::Ed(key) => key.public_key().as_ref(),
            Private::Secret(_) => panic!("a secret has no public half"),
        }
    }

    pub fn public_pem(&self) -> String {
        pem("PUBLIC KEY", &self.public_der())
    }

    pub fn sign(&self, claims: &Value) -> String {
        self.sign_with(json!({}), claims)
    }

    /// With these changes to the header.
    pub fn sign_with(&self, header: Value, claims: &Value) -> String {
        let header = with(json!({ "alg": self.alg, "kid": self.kid }), header);
        let message = format!("{}.{}", b64(header.to_string()), b64(claims.to_string()));
        format!("{message}.{}", self.signature(message.as_bytes()))
    }

    pub fn signature(&self, message: &[u8]) -> String {
        let random = SystemRandom::new();
        match &*self.private {
            Private::Rsa => {
                let padding = match self.alg {
                    "RS256" => &aws::RSA_PKCS1_SHA256,
                    "RS384" => &aws::RSA_PKCS1_SHA384,
                    "RS512" => &aws::RSA_PKCS1_SHA512,
                    "PS256" => &aws::RSA_PSS_SHA256,
                    "PS384" => &aws::RSA_PSS_SHA384,
                    _ => &aws::RSA_PSS_SHA512,
                };
                let mut signature = vec![0; RSA.public_modulus_len()];
                RSA.sign(padding, &random, message, &mut signature).unwrap();
                b64(signature)
            }
            Private::Ec(key) => b64(key.sign(&random, message).unwrap()),
            Private::Ed(key) => b64(key.sign(message)),
            Private::Secret(secret) => {
                let hash = match self.alg {
                    "HS256" => hmac::HMAC_SHA256,
                    "HS384" => hmac::HMAC_SHA384,
                    _ => hmac::HMAC_SHA512,
                };
                b64(hmac::sign(&hmac::Key::new(hash, secret), message))
            }
        }
    }
}

impl rcgen::PublicKeyData for Signer {
    fn der_bytes(&self) -> &[u8] {
        self.bare_public_key()
    }

    fn algorithm(&self) -> &'static rcgen::SignatureAlgorithm {
        match self.alg {
            "ES256" => &rcgen::PKCS_ECDSA_P256_SHA256,
            "ES384" => &rcgen::PKCS_ECDSA_P384_SHA384,
            "EdDSA" => &rcgen::PKCS_ED25519,
            _ => &rcgen::PKCS_RSA_SHA256,
        }
    }
}

pub fn private_rsa_pem() -> String {
    pem("PRIVATE KEY", RSA.as_der().unwrap().as_ref())
}

pub fn pem(label: &str, der: &[u8]) -> String {
    let text = STANDARD.encode(der);
    format!("-----BEGIN {label}-----\n{text}\n-----END {label}-----\n")
}
