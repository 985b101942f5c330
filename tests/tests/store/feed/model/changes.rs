//! The changes, made through the application's `Admin`. Many are refused, and change nothing.

use authz_layer::admin::{Admin, NewToken, Paging};
use authz_layer::directory::{Binding, CustomRole, Group, Tenant, User};
use authz_layer::{Refusal, TenantId};
use authz_tests::add_user;
use fastrand::Rng;

use super::questions::{
    CUSTOM_ROLES, GRANTS, GROUPS, POLICY_ROLES, PROVIDER_GROUPS, TENANTS, USERS,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    NewTenant,
    MoveTenant,
    Modules,
    NewRole,
    RoleGrants,
    Customise,
    NewGroup,
    GroupRoles,
    NestGroup,
    MapGroup,
    Delete,
    Membership,
    UserRoles,
    OtherOfUser,
    Token,
    Batch,
    Reload,
}

use Kind::*;

pub const KINDS: [Kind; 17] = [
    NewTenant,
    MoveTenant,
    Modules,
    NewRole,
    RoleGrants,
    Customise,
    NewGroup,
    GroupRoles,
    NestGroup,
    MapGroup,
    Delete,
    Membership,
    UserRoles,
    OtherOfUser,
    Token,
    Batch,
    Reload,
];

fn one(random: &mut Rng, names: &[&'static str]) -> &'static str {
    random.choice(names).unwrap()
}

fn some<T: From<&'static str>>(random: &mut Rng, names: &[&'static str]) -> Vec<T> {
    let count = random.usize(..3);
    (0..count).map(|_| one(random, names).into()).collect()
}

fn tenant(random: &mut Rng) -> Option<TenantId> {
    (random.u8(..4) > 0).then(|| one(random, &TENANTS).into())
}

/// A third name a tenant, which makes their holder an outsider there.
fn binding(random: &mut Rng) -> Binding {
    let mut binding = Binding::new(one(random, &[&POLICY_ROLES[..3], &CUSTOM_ROLES].concat()));
    if random.u8(..40) == 0 {
        binding.role = "Operator".into();
    }
    binding.tenant = tenant(random).filter(|_| random.bool());
    binding
}

fn rebind(random: &mut Rng, roles: &mut Vec<Binding>) {
    roles.retain(|_| random.u8(..3) > 0);
    roles.push(binding(random));
}

async fn mint(admin: &Admin, user: usize) -> Result<String, Refusal> {
    let scope = if user == 0 { "User" } else { "everything" };
    let minted = admin
        .mint_token(USERS[user], NewToken::new("model", [scope]))
        .await?;
    Ok(minted.expose_secret().to_owned())
}

/// Makes some of everything, and gives each caller's credential.
pub async fn populate(admin: &Admin, random: &mut Rng) -> Vec<String> {
    let mut tokens = Vec::new();
    for id in &TENANTS[..4] {
        admin.create_tenant(Tenant::new(*id)).await.unwrap();
    }
    for (number, id) in USERS.into_iter().enumerate() {
        let mut user = User::new(id).role("User");
        user.tenant = (number > 0).then(|| TENANTS[number % 4].into());
        add_user(admin, user).await;
        tokens.push(mint(admin, number).await.unwrap());
    }
    for kind in [
        NewRole, NewGroup, NewGroup, Membership, Membership, UserRoles, MoveTenant,
    ]
    .repeat(4)
    {
        change(admin, kind, random, &mut tokens).await;
    }
    tokens.extend(USERS.map(String::from));
    tokens.extend((0..4).map(|number| format!("claims-{number}")));
    tokens
}

/// Tries until a change of that kind is accepted, and tells whether one was.
pub async fn change(admin: &Admin, kind: Kind, random: &mut Rng, tokens: &mut [String]) -> bool {
    for _ in 0..4 {
        match Box::pin(try_change(admin, kind, random, tokens)).await {
            Ok(()) => return true,
            Err(refusal) => assert!(refusal.status().is_client_error(), "{refusal}"),
        }
    }
    false
}

async fn try_change(
    admin: &Admin,
    kind: Kind,
    random: &mut Rng,
    tokens: &mut [String],
) -> Result<(), Refusal> {
    let (group, user) = (one(random, &GROUPS), one(random, &USERS));
    let (role, policy_role) = (one(random, &CUSTOM_ROLES), one(random, &POLICY_ROLES));
    let tenant_id = one(random, &TENANTS);
    match kind {
        NewTenant => {
            let mut new = Tenant::new(one(random, &TENANTS[4..]));
            (new.parent, new.modules) = (tenant(random), some(random, &["x", "y"]));
            admin.create_tenant(new).await?;
        }
        MoveTenant => {
            _ = admin
                .update_tenant(tenant_id, None, |it| it.parent = tenant(random))
                .await?
        }
        Modules => {
            let modules = some(random, &["x", "y"]);
            admin
                .update_tenant(tenant_id, None, |it| it.modules = modules)
                .await?;
        }
        NewRole => {
            let mut new = CustomRole::new(role);
            (new.tenant, new.grants) = (tenant(random), some(random, &GRANTS));
            new.app = (random.u8(..4) == 0).then(|| "crm".to_owned());
            admin.create_role(new).await?;
        }
        Customise if random.bool() => _ = admin.reset_role(policy_role).await?,
        RoleGrants | Customise => {
            let id = if kind == Customise { policy_role } else { role };
            admin
                .update_role(id, None, |it| it.grants = some(random, &GRANTS))
                .await?;
        }
        NewGroup => {
            let mut new = Group::new(group);
            (new.tenant, new.roles) = (tenant(random), vec![binding(random)]);
            new.external = some(random, &PROVIDER_GROUPS).pop();
            new.bound_to = random.bool().then(|| vec!["*".to_owned()]);
            admin.create_group(new).await?;
        }
        GroupRoles => {
            _ = admin
                .update_group(group, None, |it| rebind(random, &mut it.roles))
                .await?
        }
        NestGroup => {
            _ = admin
                .update_group(group, None, |it| it.member_of = some(random, &GROUPS))
                .await?
        }
        MapGroup => {
            let map = |it: &mut Group| match random.u8(..3) {
                0 => it.bound_to = random.bool().then(|| some(random, &["*", "crm", "wiki"])),
                _ => it.external = some(random, &PROVIDER_GROUPS).pop(),
            };
            admin.update_group(group, None, map).await?;
        }
        Delete if random.bool() => {
            _ = admin
                .update_group(one(random, &GROUPS[..3]), None, |it| it.deleted = true)
                .await?
        }
        Delete => {
            _ = admin
                .update_role(one(random, &CUSTOM_ROLES[..3]), None, |it| {
                    it.deleted = true
                })
                .await?
        }
        Membership => admin.set_member(group, user, random.u8(..3) > 0).await?,
        UserRoles => {
            _ = admin
                .update_user(user, None, |it| rebind(random, &mut it.roles))
                .await?
        }
        OtherOfUser => {
            let edit = |it: &mut User| match random.u8(..8) {
                _ if it.archived => it.archived = false,
                0 if it.id == "u5" => it.archived = true,
                0..3 => it.tenant = tenant(random),
                3..5 => it.grants = some(random, &GRANTS),
                _ => it.idp_groups = Some(some(random, &PROVIDER_GROUPS)),
            };
            admin.update_user(user, None, edit).await?;
        }
        Token => {
            let number = random.usize(..USERS.len());
            for token in admin.tokens(USERS[number], &Paging::default()).await?.items {
                admin.revoke_token(&token.id).await?;
            }
            if random.u8(..4) > 0 {
                tokens[number] = mint(admin, number).await?;
            }
        }
        Batch => {
            let batch = admin.batch().await?;
            for _ in 0..4 {
                let kind = random.choice(&KINDS[..14]).unwrap();
                change(&batch, *kind, random, tokens).await;
            }
            if random.u8(..4) > 0 {
                batch.commit().await?;
            }
        }
        Reload => unreachable!("it is no change to the directory"),
    }
    Ok(())
}
