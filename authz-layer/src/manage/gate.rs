//! The routes' rules, which come from `[manage]` and so follow a reloaded policy.

use std::marker::PhantomData;

use authz_core::policy::Part;
use authz_core::rule::Term;
use authz_core::{CompiledRule, Engine, Policy, Rule, RuleError};

use crate::Via;
use crate::request::{Deferred, Guard};
use crate::routing::annotated::or_app::OrApp;
use crate::rule::RuleType;

/// Screens out whoever has the part open in no tenant. `Admin` decides for the tenant concerned.
pub(super) type Reads<P> = Deferred<Opens<P, false>>;
pub(super) type Writes<P> = Deferred<Opens<P, true>>;

/// For one's own tokens and apps, which are decided at home.
pub(super) type WritesOwn<P> = Guard<Opens<P, true>>;

/// For listing and ending one's own, which a session may do without the permission.
pub(super) type ListsOwn<P> = Guard<Opens<P, false, true>>;
pub(super) type EndsOwn<P> = Guard<Opens<P, true, true>>;

/// For the routes that an external app calls as well as its user.
pub(super) type AppAsks = OrApp<WithApp<Opens<Apps, true>>>;
pub(super) type AppReads = OrApp<WithApp<Opens<Apps, false, true>>>;

pub(super) type Authenticated = Guard<Anybody>;
pub(super) type InSession = Guard<Session>;

/// For the routes of `organizations`.
pub(super) type Belongs = Guard<InOrganizations<Anybody>>;
pub(super) type Joins = Guard<InOrganizations<Session>>;
pub(super) type Founds = Guard<InOrganizations<Session, true>>;
pub(super) type OfMembers<const WRITE: bool> = Deferred<InOrganizations<Opens<Members, WRITE>>>;

/// How the text of each of these rules starts.
pub(super) const MARK: &str = "[manage] ";

pub(super) trait Parts: 'static {
    /// Any one of them will do.
    const PARTS: &[Part];

    /// Those of them that count under this policy.
    fn under(_: &Policy) -> &'static [Part] {
        Self::PARTS
    }
}

/// Under `[organizations]`, whoever manages members invites too.
pub(super) struct Inviters;

impl Parts for Inviters {
    const PARTS: &[Part] = &[Part::Users];

    fn under(policy: &Policy) -> &'static [Part] {
        match policy.has_organizations() {
            true => People::PARTS,
            false => Self::PARTS,
        }
    }
}

/// A rule that nobody passes unless the policy has `[organizations]`; or with `FOUNDS`, a `founder`.
pub(super) struct InOrganizations<R, const FOUNDS: bool = false>(PhantomData<R>);

impl<R: RuleType, const FOUNDS: bool> RuleType for InOrganizations<R, FOUNDS> {
    const REASON: Option<&str> = R::REASON;

    fn write(text: &mut Vec<u8>) {
        R::write(text);
        text.extend(
            if FOUNDS {
                " with a founder"
            } else {
                " with [organizations]"
            }
            .bytes(),
        );
    }

    fn compile(engine: &Engine) -> Result<CompiledRule, RuleError> {
        let policy = engine.policy();
        match policy.has_organizations() && (!FOUNDS || policy.founder().is_some()) {
            true => R::compile(engine),
            false => Rule::new(nobody()).compile_question(engine),
        }
    }
}

/// Nobody is both.
fn nobody() -> Vec<Term> {
    vec![Term::Authenticated, Term::Anonymous]
}

macro_rules! parts {
    ($($name:ident: $($part:ident)*;)*) => {$(
        pub(super) struct $name;

        impl Parts for $name {
            const PARTS: &[Part] = &[$(Part::$part),*];
        }
    )*};
}

parts! {
    Roles: Roles;
    Users: Users;
    People: Users Members;
    Groups: Groups;
    Tenants: Tenants;
    Tokens: Tokens;
    TenantTokens: TenantTokens;
    Apps: Apps;
    Audit: Audit;
    Erasure: Erasure;
    Members: Members;
    TenantDeletion: TenantDeletion;
    ServiceAccounts: ServiceAccounts;
    Catalog: Roles Users Groups;
}

pub(super) struct Opens<P, const WRITE: bool, const OR_SESSION: bool = false>(PhantomData<P>);

impl<P: Parts, const WRITE: bool, const OR_SESSION: bool> RuleType for Opens<P, WRITE, OR_SESSION> {
    const REASON: Option<&str> = Some("part_closed");

    fn write(text: &mut Vec<u8>) {
        let access = if WRITE { "write" } else { "read" };
        let or = if OR_SESSION { " or session" } else { "" };
        text.extend(format!("{MARK}{access} {:?}{or}", P::PARTS).bytes());
    }

    fn compile(engine: &Engine) -> Result<CompiledRule, RuleError> {
        let keys = (P::under(engine.policy()).iter())
            .filter_map(|&part| engine.policy().opens(part, WRITE));
        let mut keys = Vec::from_iter(keys.map(|key| Term::Perm(key.name().to_owned())));
        keys.dedup();
        // A member needs the part in the new token's tenant, which only `Admin` knows.
        let is_by_tenant = P::PARTS == [Part::Tokens] && engine.policy().has_organizations();
        keys.extend(
            ((OR_SESSION || is_by_tenant) && !keys.is_empty()).then_some(Term::SessionOnly),
        );
        let mut rule = Rule::new(match keys.len() {
            0 => nobody(),
            1 => keys,
            _ => vec![Term::Any(keys)],
        });
        rule.names_tenant = !matches!(P::PARTS, [Part::Tokens | Part::Apps]);
        rule.compile_question(engine)
    }
}

/// Says in the route table and the OpenAPI document that [`OrApp`] admits apps too.
pub(super) struct WithApp<R>(PhantomData<R>);

impl<R: RuleType> RuleType for WithApp<R> {
    const GUARD_ADMITS_APPS: bool = true;

    fn write(text: &mut Vec<u8>) {
        R::write(text);
        text.extend(b" or app");
    }

    fn compile(engine: &Engine) -> Result<CompiledRule, RuleError> {
        let (users, policy) = (R::compile(engine)?, engine.policy());
        let mut ways = match &users.rule().terms[..] {
            _ if policy.app_ceiling().is_none() => return Ok(users),
            [Term::Any(ways)] => ways.clone(),
            [way] => vec![way.clone()],
            // The part is closed.
            _ => return Ok(users),
        };
        ways.push(Term::Via(vec![Via::App]));
        Rule::new(vec![Term::Any(ways)]).compile_question(engine)
    }
}

macro_rules! fixed {
    ($($name:ident: $term:ident, $reason:expr;)*) => {$(
        pub(super) struct $name;

        impl RuleType for $name {
            const REASON: Option<&str> = $reason;

            fn write(text: &mut Vec<u8>) {
                text.extend(format!("{MARK}{}", Rule::new(vec![Term::$term])).bytes());
            }

            fn compile(engine: &Engine) -> Result<CompiledRule, RuleError> {
                Rule::new(vec![Term::$term]).compile(engine.policy())
            }
        }
    )*};
}

fixed! {
    Anybody: Authenticated, None;
    Session: SessionOnly, Some("session_required");
}
