//! A rule as a type.
//!
//! An attribute on a method cannot declare a marker type beside it, so the rule's text travels in
//! const parameters. The type's id then finds the compiled rule without touching the text.

use std::any::TypeId;
use std::fmt;
use std::marker::PhantomData;

use authz_core::{CompiledRule, Engine, RuleError};

/// Up to 64 bytes of a rule's text: little-endian, padded with zeros.
#[derive(Debug)]
pub struct Text<const A: u128, const B: u128 = 0, const C: u128 = 0, const D: u128 = 0>;

/// A type that spells a rule.
pub trait RuleType: 'static {
    /// Whether it has `resource("kind")` with no id.
    const IS_LISTING: bool = false;

    /// The [`reason`](crate::Refusal::reason) of a denial, if it is a rule of administration.
    const REASON: Option<&str> = None;

    /// Whether its guard answers `via(app)` itself. The evaluator admits an app only to a resource.
    const GUARD_ADMITS_APPS: bool = false;

    /// Appends the text.
    fn write(text: &mut Vec<u8>);

    /// The text with its expressions, if it has any.
    fn source() -> Option<String> {
        None
    }

    /// Looks up the rule's names. It is called again for each new policy.
    fn compile(engine: &Engine) -> Result<CompiledRule, RuleError> {
        let rule: authz_core::Rule = text(Self::write).parse()?;
        rule.compile(engine.policy())
    }
}

impl<const A: u128, const B: u128, const C: u128, const D: u128> RuleType for Text<A, B, C, D> {
    fn write(text: &mut Vec<u8>) {
        unpack([A, B, C, D], text);
    }
}

impl<L: RuleType, R: RuleType> RuleType for (L, R) {
    fn write(text: &mut Vec<u8>) {
        L::write(text);
        R::write(text);
    }
}

/// The rule `S`, which is a listing.
#[derive(Debug)]
pub struct ListingOf<S>(PhantomData<S>);

impl<S: RuleType> RuleType for ListingOf<S> {
    const IS_LISTING: bool = true;

    fn write(text: &mut Vec<u8>) {
        S::write(text);
    }
}

/// The rule `S`, and the text `Source` that has its expressions in place of `_`.
#[derive(Debug)]
pub struct WithSource<S, Source>(PhantomData<(S, Source)>);

impl<S: RuleType, Source: RuleType> RuleType for WithSource<S, Source> {
    const IS_LISTING: bool = S::IS_LISTING;

    fn write(text: &mut Vec<u8>) {
        S::write(text);
    }

    fn source() -> Option<String> {
        Some(text(Source::write))
    }
}

fn unpack(words: [u128; 4], text: &mut Vec<u8>) {
    let bytes = words.into_iter().flat_map(u128::to_le_bytes);
    text.extend(bytes.filter(|&byte| byte != 0));
}

fn text(write: fn(&mut Vec<u8>)) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A [`RuleType`] as a value: the text of a rule, before any policy has given it meaning.
#[derive(Clone, Copy)]
pub struct RuleText(&'static RuleFunctions);

struct RuleFunctions {
    id: TypeId,
    is_listing: bool,
    #[cfg(feature = "axum")]
    guard_admits_apps: bool,
    write: fn(&mut Vec<u8>),
    source: fn() -> Option<String>,
    compile: fn(&Engine) -> Result<CompiledRule, RuleError>,
}

impl RuleText {
    /// The rule that `S` spells.
    #[inline]
    pub fn of<S: RuleType>() -> Self {
        Self(
            const {
                &RuleFunctions {
                    id: TypeId::of::<S>(),
                    is_listing: S::IS_LISTING,
                    #[cfg(feature = "axum")]
                    guard_admits_apps: S::GUARD_ADMITS_APPS,
                    write: S::write,
                    source: S::source,
                    compile: S::compile,
                }
            },
        )
    }

    #[inline]
    pub(crate) fn id(self) -> TypeId {
        self.0.id
    }

    #[inline]
    pub(crate) fn is_listing(self) -> bool {
        self.0.is_listing
    }

    #[cfg(feature = "axum")]
    pub(crate) fn guard_admits_apps(self) -> bool {
        self.0.guard_admits_apps
    }

    /// The rule in the attribute's words. `compiled` has those of a rule that follows the policy.
    #[cfg_attr(not(any(feature = "axum", feature = "tonic")), expect(dead_code))]
    pub(crate) fn source(self, compiled: &CompiledRule) -> String {
        (self.0.source)().unwrap_or_else(|| compiled.rule().to_string())
    }

    pub(crate) fn compile(self, engine: &Engine) -> Result<CompiledRule, RuleError> {
        (self.0.compile)(engine)
    }
}

impl fmt::Display for RuleText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text(self.0.write))
    }
}

impl fmt::Debug for RuleText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
