//! An engine that is updated, and rights that are adopted, against ones that are made afresh.

use authz_core::admin::Candidates;
use authz_core::directory::Structure;
use authz_core::{Credential, Edit, Engine, Query, Subject, TenantId};
use fastrand::Rng;

use super::{load, seeds};
use crate::common::{includes, now};

/// Each record, and its removal. Samples use the same names, so those of another one fit.
fn edits(all: &Structure) -> Vec<Edit> {
    let mut edits = vec![Edit::SingleTenant(all.single_tenant)];
    for tenant in &all.tenants {
        edits.push(Edit::PutTenant(tenant.clone()));
        edits.push(Edit::RemoveTenant(tenant.id.clone()));
    }
    for group in &all.groups {
        edits.push(Edit::PutGroup(group.clone()));
        edits.push(Edit::RemoveGroup(group.id.clone()));
    }
    for role in &all.roles {
        edits.push(Edit::PutRole(role.clone()));
        edits.push(Edit::AddRole(role.clone()));
        edits.push(Edit::RemoveRole(role.id.clone()));
    }
    for change in &all.customisations {
        edits.push(Edit::PutCustomisation(change.clone()));
        edits.push(Edit::RemoveCustomisation(change.role.clone()));
    }
    edits
}

fn apply(all: &mut Structure, edit: Edit) {
    fn put<T, Id: PartialEq>(list: &mut Vec<T>, new: T, id: fn(&T) -> &Id) {
        list.retain(|old| id(old) != id(&new));
        list.push(new);
    }
    match edit {
        Edit::PutTenant(new) => put(&mut all.tenants, new, |tenant| &tenant.id),
        Edit::PutGroup(new) => put(&mut all.groups, new, |group| &group.id),
        Edit::PutRole(new) => put(&mut all.roles, new, |role| &role.id),
        Edit::AddRole(new) => all.roles.push(new),
        Edit::PutCustomisation(new) => put(&mut all.customisations, new, |change| &change.role),
        Edit::RemoveTenant(id) => all.tenants.retain(|tenant| tenant.id != id),
        Edit::RemoveGroup(id) => all.groups.retain(|group| group.id != id),
        Edit::RemoveRole(id) => all.roles.retain(|role| role.id != id),
        Edit::RemoveCustomisation(id) => all.customisations.retain(|change| change.role != id),
        Edit::SingleTenant(single) => all.single_tenant = single,
    }
}

/// Rights that are said to be unaffected go on being used with the engine that they came from.
fn assert_lost_nothing(old: &Subject, new: &Subject, context: &str) {
    for tenant in [None, Some("t0"), Some("t1"), Some("t2"), Some("t3")] {
        let [old, new] = [old, new].map(|it| it.access(tenant, now()).permissions);
        assert!(old.iter().all(|it| new.contains(it)), "{context}");
    }
}

#[test]
fn updating_gives_what_building_afresh_gives() {
    let (mut adopted, mut resolved, mut holders, mut unaffected) = (0, 0, 0, 0);
    for seed in seeds(25) {
        let ((_, policy, cases), mut random) = (load(seed), Rng::with_seed(seed));
        let mut all = cases.structure().clone();
        let pool = [edits(&all), edits(load(seed + 1000).2.structure())].concat();
        let questions = (0..6).map_while(|number| cases.question(&number.to_string()).ok());
        let questions = Vec::from_iter(questions);
        let app = questions[0].app.as_deref();

        let mut engine = Engine::new(policy.clone(), all.clone(), None).in_app(app);
        let mut users = cases.users().to_vec();
        (users.iter_mut().step_by(2)).for_each(|user| user.idp_groups = None);
        let sessions = users.iter().map(|user| (user, Credential::session()));
        let bound = (cases.callers().iter()).filter(|it| it.credential().tenant().is_some());
        let tokens = bound.map(|token| {
            let owner = users.iter().find(|user| user.id == *token.user());
            (owner.unwrap(), token.credential().clone())
        });
        let resolve = |(user, credential)| (user, engine.resolve(user, None, credential));
        let mut cache = Vec::from_iter(sessions.chain(tokens).map(resolve));
        for step in 0..25 {
            let edit = random.choice(&pool).unwrap();
            let context = format!("seed {seed}, step {step}, after {edit:?}");
            apply(&mut all, edit.clone());
            engine = engine.updated([edit.clone()]);
            let fresh = Engine::new(policy.clone(), all.clone(), app);
            assert_eq!(engine.structure(), fresh.structure(), "{context}");
            assert_eq!(engine.notices(), fresh.notices(), "{context}");

            for (user, cached) in &mut cache {
                let credential = cached.credential().clone();
                let expected = fresh.resolve(user, None, credential.clone());
                if credential.tenant().is_some() && !cached.is_affected_by(&engine) {
                    assert_lost_nothing(cached, &expected, &context);
                    unaffected += 1;
                }
                let kept = Subject::adopt(engine.clone(), cached.parts().1.clone());
                *(if kept.is_some() {
                    &mut adopted
                } else {
                    &mut resolved
                }) += 1;
                *cached = kept.unwrap_or_else(|| engine.resolve(user, None, credential));
                for question in &questions {
                    let tenant = question.tenant.as_deref();
                    let access = cached.access(tenant, now());
                    assert_eq!(access, expected.access(tenant, now()), "{context}");
                    for permission in &access.permissions {
                        let tenant = tenant.map(TenantId::from);
                        let found = Candidates::with_permission(
                            &engine,
                            permission,
                            tenant.as_ref().or(cached.credential().tenant()),
                        );
                        assert!(includes(&found, user), "{context}: {user:?} {permission}");
                        holders += 1;
                    }
                    let Ok(rule) = question.rule.compile_question(&fresh) else {
                        continue;
                    };
                    let resource = (question.id.as_deref()).and_then(|id| rule.resource(id));
                    let mut query = Query::at(now());
                    (query.tenant, query.resource) = (tenant, resource.as_ref());
                    query.resources = Some(cases.resources());
                    let why = |subject| rule.explain(Some(subject), &query).to_string();
                    assert_eq!(why(cached), why(&expected), "{context}");
                }
            }
        }
    }
    assert!(adopted > 500 && resolved > 500 && holders > 500 && unaffected > 200);
}
