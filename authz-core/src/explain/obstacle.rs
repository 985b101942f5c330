//! What stands in a refused caller's way.

use super::chain::{Chain, Right, to_binding};
use super::grant;
use crate::decision::EffectiveRights;
use crate::subject::{ResolvedBinding, WhyIgnored};
use crate::{Query, Reason, SubjectRef, Timestamp, Via};

/// Notes on a step that refused before the rule's terms were tried.
pub(super) fn before_terms(
    reason: &Reason,
    subject: SubjectRef<'_>,
    query: &Query<'_>,
    target: Option<&str>,
) -> Vec<String> {
    let is_known = || {
        query
            .resources
            .zip(query.resource)
            .is_some_and(|(all, id)| all.get(id).is_some())
    };
    match reason {
        Reason::ResourceInOtherTenant => vec![format!(
            "the resource is {}",
            place(query.resource_tenant())
        )],
        Reason::ResourceInNoTenant if is_known() => {
            vec!["the resource is in no tenant, and its kind is not `shared`".to_owned()]
        }
        Reason::ResourceInNoTenant => {
            vec!["the resource is unknown, and its kind is not `shared`".to_owned()]
        }
        Reason::NoConsent => vec![format!(
            "the consent list has {}",
            list(subject.credential.consent())
        )],
        Reason::OutsideTokenTenant => vec![format!(
            "the token works only {} and below",
            place(subject.credential.tenant().map(|id| id.as_str()))
        )],
        Reason::OutsideLimit => {
            let limit =
                (query.resource).and_then(|id| subject.credential.limit_to().get(id.kind()));
            vec![format!(
                "for that kind, `limit_to` has {}",
                list(limit.map_or(&[], Vec::as_slice))
            )]
        }
        Reason::OutOfReach => {
            let home = format!(
                "the user is at home {}",
                place(subject.tenant().map(|home| home.as_str()))
            );
            let bindings = idle_bindings(subject, target, query.now)
                .map(|(binding, why)| near_miss(subject, binding, &why));
            std::iter::once(home).chain(bindings).collect()
        }
        _ => Vec::new(),
    }
}

/// Why the credential lacks what its user has.
pub(super) fn ceiling(subject: SubjectRef<'_>, wanted: Right) -> String {
    let policy = subject.engine.policy();
    match (wanted, policy.app_ceiling()) {
        (Right::Permission(position), _) if policy.0.catalog.session_only.contains(position) => {
            "but it is `session_only`, so no token or app has it".to_owned()
        }
        (_, Some(role)) if subject.credential.via() == Via::App => {
            format!("but the ceiling of apps, `{}`, does not give it", role.id())
        }
        _ => format!(
            "but no scope of the token gives it; it has {}",
            list(subject.credential.scopes())
        ),
    }
}

/// What would give the user `wanted`, were it not for the time, the tenant, the app or the like.
pub(super) fn near_misses(
    effective: EffectiveRights<'_>,
    wanted: Right,
    target: Option<&str>,
    now: Timestamp,
) -> Vec<String> {
    let subject = effective.subject;
    let in_some_app = |binding: &ResolvedBinding| wanted.is_in(&binding.role.potential);
    let on_paper = |binding: &ResolvedBinding| {
        in_some_app(binding)
            || match wanted {
                Right::Permission(position) => {
                    grant::written(subject.engine, &binding.role, position, true).is_some()
                }
                Right::Role(_) | Right::CustomRole(_) => wanted.is(&binding.role),
            }
    };
    let applying = effective.bindings().map(|binding| {
        let why = match wanted {
            Right::Permission(_) if !in_some_app(binding) => {
                "the role's tenant has not enabled the module"
            }
            _ => "that counts only in the role's own app",
        };
        (binding, why.to_owned())
    });
    let mut notes: Vec<_> = applying
        .chain(idle_bindings(subject, target, now))
        .filter(|(binding, _)| on_paper(binding))
        .map(|(binding, why)| near_miss(subject, binding, &why))
        .collect();
    if let Right::Permission(position) = wanted {
        for granted in subject
            .grants
            .iter()
            .filter(|granted| granted.permissions.contains(position))
        {
            let tenant = granted.tenant.as_ref().map(|tenant| tenant.as_str());
            notes.push(format!(
                "the user has a direct grant of it, but only {}",
                place(tenant)
            ));
        }
    }
    if notes.is_empty() {
        let mut roles: Vec<_> = effective
            .bindings()
            .map(|binding| &binding.role.id)
            .collect();
        roles.sort_unstable();
        roles.dedup();
        notes.push(format!(
            "nothing gives it; the roles bound here are: {}",
            list(&roles)
        ));
    }
    if subject.groups_withheld {
        notes.push("the identity provider withheld the user's groups".to_owned());
    }
    notes
}

/// The bindings that do not apply, each with the cause.
fn idle_bindings<'a>(
    subject: SubjectRef<'a>,
    target: Option<&'a str>,
    now: Timestamp,
) -> impl Iterator<Item = (&'a ResolvedBinding, String)> {
    let engine = subject.engine;
    let here = engine.target(target);
    let idle = (subject.rights().bindings.iter())
        .filter(move |binding| !binding.applies(engine, Some(here), now));
    let idle = idle.map(move |binding| {
        let why = match binding.role.tenant() {
            _ if !binding.applies(engine, None, now) => "the binding has expired".to_owned(),
            _ if here.is_deleted => "the tenant is deleted".to_owned(),
            Some(owner) if !engine.covers(Some(owner), here) => {
                format!("the role belongs to the tenant {owner}")
            }
            _ => format!("the binding does not apply {}", place(target)),
        };
        (binding, why)
    });
    let ignored = subject.rights().ignored.iter().map(|(binding, why)| {
        let why = match why {
            WhyIgnored::DeadRole => "the role is deleted, or shares its name with another",
            WhyIgnored::NotViaGroup => "the policy has `roles_via_groups_only`",
            WhyIgnored::InactiveGroup => "the group's `bound_to` does not match the requesting app",
            WhyIgnored::IssuerLimits => "the identity provider may not confer that",
        };
        (binding, why.to_owned())
    });
    idle.chain(ignored)
}

fn near_miss(subject: SubjectRef<'_>, binding: &ResolvedBinding, why: &str) -> String {
    format!("{}, but {why}", Chain(to_binding(subject, binding)))
}

fn place(tenant: Option<&str>) -> String {
    tenant.map_or("outside all tenants".to_owned(), |tenant| {
        format!("in {tenant}")
    })
}

fn list(items: &[impl std::fmt::Display]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<_> = items
        .iter()
        .take(SHOWN)
        .map(|item| format!("`{item}`"))
        .collect();
    match items.len() {
        0 => "none".to_owned(),
        1..=SHOWN => shown.join(", "),
        all => format!("{} and {} more", shown.join(", "), all - SHOWN),
    }
}
