//! Client secrets at rest: AES-256-GCM, under a key that HKDF-SHA-256 derives from the application's.

use aws_lc_rs::aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use aws_lc_rs::hkdf::{HKDF_SHA256, Salt};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use secrecy::zeroize::Zeroizing;
use secrecy::{ExposeSecret, SecretString};

use crate::directory::store::provider::Provider;

pub(super) struct SealingKey(RandomizedNonceKey);

impl SealingKey {
    pub(super) fn new(material: &[u8]) -> Result<Self, &'static str> {
        if material.len() < 32 {
            return Err("a sealing key must have at least 32 random bytes");
        }
        let mut bytes = Zeroizing::new([0; 32]);
        (Salt::new(HKDF_SHA256, &[]).extract(material))
            .expand(&[b"authz-layer client secret"], &AES_256_GCM)
            .and_then(|derived| derived.fill(&mut *bytes))
            .and_then(|()| RandomizedNonceKey::new(&AES_256_GCM, &*bytes))
            .map(Self)
            .map_err(|_| "no key can be derived from a sealing key")
    }

    /// The nonce, the ciphertext and its tag, in Base64.
    pub(super) fn seal(&self, secret: &SecretString, provider: &Provider) -> Option<String> {
        let mut bytes = secret.expose_secret().as_bytes().to_vec();
        let nonce = (self
            .0
            .seal_in_place_append_tag(context(provider), &mut bytes))
        .ok()?;
        Some(STANDARD.encode([&nonce.as_ref()[..], &bytes].concat()))
    }

    pub(super) fn open(&self, sealed: &str, provider: &Provider) -> Option<SecretString> {
        let mut bytes = Zeroizing::new(STANDARD.decode(sealed).ok()?);
        let (nonce, rest) = bytes.split_at_mut_checked(NONCE_LEN)?;
        let nonce = Nonce::try_assume_unique_for_key(nonce).ok()?;
        let plain = self.0.open_in_place(nonce, context(provider), rest).ok()?;
        Some(str::from_utf8(plain).ok()?.into())
    }
}

/// So whoever can write to the database cannot have a secret sent to another issuer.
fn context(provider: &Provider) -> Aad<String> {
    Aad::from(format!("{} {}", provider.id, provider.issuer))
}
