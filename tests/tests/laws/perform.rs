//! Makes a step through the public API.

use std::time::Duration;

use authz_layer::admin::provisioning::{GroupEdit, NewConnection, UserProfile};
use authz_layer::admin::{
    Admin, MintedToken, NewInvitation, NewProvider, NewToken, ProviderEdit, Rotation,
};
use authz_layer::directory::{Binding, CustomRole, Group, Tenant, User};
use authz_layer::{GroupId, Refusal, ResourceId};
use authz_tests::DISCOVERABLE;
use serde_json::json;

use crate::change::{Change, Credential, EVE, Holder, Step, Terms};
use crate::provider::{ISSUER, OWN, accept, caller, user_id};
use crate::replay::World;
use crate::rights::{DOCS, Name, morning_of, start_of};

/// A refusal is its status and its reason.
pub type Answer = Result<(), (u16, Option<&'static str>)>;

const NO_CREDENTIAL: (u16, Option<&str>) = (401, None);

/// Less than a day, so that the old token has ended by the next.
const OVERLAP: Duration = Duration::from_hours(12);

fn brief(refusal: Refusal) -> (u16, Option<&'static str>) {
    assert!(!refusal.status().is_server_error(), "{refusal:?}");
    (refusal.status().as_u16(), refusal.reason())
}

fn toggle<T: PartialEq>(list: &mut Vec<T>, item: T, adds: bool) {
    list.retain(|it| *it != item);
    list.extend(adds.then_some(item));
}

/// What an answer holds that later steps need.
enum Made {
    Nothing,
    Id(Name, String),
    User(Name),
    Token(Name, Box<MintedToken>),
    Connection(String, String),
    NoConnection,
    NoProvider,
    Invitation(String),
    Consent(Name),
}

impl World<'_> {
    /// `None` for a change that has no dry run.
    pub async fn dry_run(&self, Step { by, change }: Step) -> Option<Answer> {
        if change.is_push()
            || matches!(change, Change::Accept(_) | Change::Redeem(_) | Change::Wait)
        {
            return None;
        }
        Some(match self.admin(by).await {
            Some(admin) => (self.call(&admin.dry_run(), change).await.map(drop)).map_err(brief),
            None => Err(NO_CREDENTIAL),
        })
    }

    pub async fn perform(&mut self, Step { by, change }: Step) -> Answer {
        match change {
            Change::Wait => {
                self.day += 1;
                self.test.set_time(morning_of(self.day));
            }
            Change::Accept(user) => self.accept(by, user).await?,
            Change::Redeem(user) => self.redeem(by, user).await?,
            _ if change.is_push() => self.push(by, change).await.map_err(brief)?,
            _ => {
                let admin = self.admin(by).await.ok_or(NO_CREDENTIAL)?;
                let made = self.call(&admin, change).await.map_err(brief)?;
                self.remember(made);
                if let Some((old, true)) = change.rotates() {
                    self.cut_short(old);
                }
            }
        }
        self.tick();
        Ok(())
    }

    /// What is promised of a token that overlaps with its successor.
    fn cut_short(&mut self, token: Credential) {
        let end = self.test.now() + OVERLAP;
        let info = self
            .secrets
            .get_mut(&token)
            .unwrap()
            .token
            .as_mut()
            .unwrap();
        info.expires = Some(info.expires.map_or(end, |own| own.min(end)));
        info.renewable = false;
    }

    fn remember(&mut self, made: Made) {
        match made {
            Made::Nothing => {}
            Made::Id(name, id) => drop(self.ids.insert(name, id)),
            Made::User(user) => toggle(&mut self.users, user, true),
            Made::Token(user, it) => {
                let nth = |n| Credential::Token(user, n);
                self.keep(nth, it.expose_secret(), Some(it.info().clone()));
            }
            Made::Connection(id, secret) => {
                self.connection = Some(id);
                self.keep(Credential::Connection, &secret, None);
            }
            Made::NoConnection => {
                self.connection = None;
                self.pushed.clear();
            }
            Made::NoProvider => drop(self.ids.remove(OWN)),
            Made::Consent(doc) => self.consented = Some(doc),
            Made::Invitation(secret) => self.keep(Credential::Invitation, &secret, None),
        }
    }

    async fn call(&self, admin: &Admin, change: Change) -> Result<Made, Refusal> {
        use Change::*;
        let connection = self.connection.as_deref().unwrap_or_default();
        let token = |name| &self.secrets[&name].token.as_ref().unwrap().id;
        let user = async |id, edit: &(dyn Fn(&mut User) + Sync)| {
            admin.update_user(&user_id(id), None, edit).await.map(drop)
        };
        let group = async |id, edit: &(dyn Fn(&mut Group) + Sync)| {
            admin.update_group(self.id(id), None, edit).await.map(drop)
        };
        let role = async |id, edit: &(dyn Fn(&mut CustomRole) + Sync)| {
            admin.update_role(self.id(id), None, edit).await.map(drop)
        };
        let tenant = async |id, edit: &(dyn Fn(&mut Tenant) + Sync)| {
            admin.update_tenant(self.id(id), None, edit).await.map(drop)
        };
        let roles = async |of, edit: &(dyn Fn(&mut Vec<Binding>) + Sync)| match of {
            Holder::User(id) => user(id, &|it| edit(&mut it.roles)).await,
            Holder::Group(id) => group(id, &|it| edit(&mut it.roles)).await,
        };
        let invite = async |new: NewInvitation| {
            let made = admin.invite(new.tenant("acme")).await?;
            Ok(Made::Invitation(made.expose_secret().to_owned()))
        };
        let mint = async |user, scope: Name, end: Option<usize>, terms: Terms| {
            let mut new = NewToken::new("ci", [scope]);
            (new.expires, new.renewable) = (end.map(start_of), terms.renewable);
            new.tenant = terms.tenant.map(Into::into);
            (new.limit_to).extend(terms.docs.map(|it| ("doc".into(), vec![it.into()])));
            if terms.consents {
                new.consent = DOCS.map(|it| ResourceId::new("doc", it.0)).into();
            }
            let made = admin.mint_token(&user_id(user), new).await?;
            Ok(Made::Token(user, made.into()))
        };
        match change {
            Bind(to, role, at, end) => {
                let mut new = Binding::new(self.id(role));
                (new.tenant, new.until) = (at.map(|it| self.id(it).into()), end.map(start_of));
                let replace = |all: &mut Vec<Binding>| {
                    all.retain(|it| (&it.role, &it.tenant) != (&new.role, &new.tenant));
                    all.push(new.clone());
                };
                roles(to, &replace).await?;
            }
            Unbind(from, role) => {
                let role = self.id(role);
                roles(from, &|all| all.retain(|it| it.role != role)).await?;
            }
            Grant(id, name, adds) => {
                user(id, &|it| toggle(&mut it.grants, name.into(), adds)).await?
            }
            Join(Holder::User(id), to, adds) => {
                admin.set_member(self.id(to), &user_id(id), adds).await?
            }
            Join(Holder::Group(id), to, adds) => {
                let to = GroupId::from(self.id(to));
                group(id, &|it| toggle(&mut it.member_of, to.clone(), adds)).await?;
            }
            Map(id, adds) => group(id, &|it| it.external = adds.then(|| "sso".into())).await?,
            CreateGroup => {
                let mut new = Group::new("team");
                new.tenant = Some("acme".into());
                admin.create_group(new).await?;
            }
            DeleteGroup(id) => group(id, &|it| it.deleted = true).await?,
            CreateRole => {
                let mut new = CustomRole::new("");
                (new.name, new.tenant) = ("fresh".into(), Some("acme".into()));
                let id = admin.create_role(new).await?.role.id;
                return Ok(Made::Id("fresh", id.to_string()));
            }
            Permit(id, name, adds) => {
                role(id, &|it| toggle(&mut it.grants, name.into(), adds)).await?
            }
            DeleteRole(id) => role(id, &|it| it.deleted = true).await?,
            CreateBot(role) => {
                let mut new = User::new("newbot").home("acme").role(self.id(role));
                new.service_account = true;
                admin.create_user(new).await?;
                return Ok(Made::User("newbot"));
            }
            Archive(id) => user(id, &User::archive).await?,
            Restore(id) => user(id, &|it| it.archived = false).await?,
            MoveUser(id, home) => {
                let home = self.id(home);
                user(id, &|it| it.tenant = Some(home.into())).await?;
            }
            CreateTenant(parent) => {
                let mut new = Tenant::new("");
                (new.name, new.parent) = (Some("Labs".into()), Some(parent.into()));
                let id = admin.create_tenant(new).await?.record.id;
                return Ok(Made::Id("labs", id.to_string()));
            }
            MoveTenant(id, parent) => {
                let parent = self.id(parent);
                tenant(id, &|it| it.parent = Some(parent.into())).await?;
            }
            Module(id, adds) => {
                tenant(id, &|it| toggle(&mut it.modules, "reports".into(), adds)).await?
            }
            Mint(user, scope, end) => return mint(user, scope, end, Terms::default()).await,
            MintWith(user, scope, end, terms) => return mint(user, scope, end, terms).await,
            Renew {
                token: old,
                end,
                overlap,
            } => {
                let how = Rotation::default().overlap(OVERLAP * overlap.into());
                let how = end.map_or(how, |end| how.expires(end.map(start_of)));
                let new = admin.rotate_token_with(token(old), how).await?;
                return Ok(Made::Token(old.user().unwrap(), new.into()));
            }
            Consent(doc) => {
                let docs = vec![ResourceId::new("doc", doc)];
                admin.set_consent(&user_id(EVE), "notes", docs).await?;
                return Ok(Made::Consent(doc));
            }
            Rotate(old) => {
                let new = admin.rotate_token(token(old)).await?;
                return Ok(Made::Token(old.user().unwrap(), new.into()));
            }
            Revoke(it) => {
                admin
                    .revoke_user_token(&user_id(it.user().unwrap()), token(it))
                    .await?
            }
            Connect(role) => {
                let new = NewConnection::new("idp", ISSUER).tenant("acme");
                let new = role.iter().fold(new, |new, it| new.role(self.id(it)));
                let made = admin.create_connection(new).await?;
                let id = made.connection().id.clone();
                return Ok(Made::Connection(id, made.expose_secret().into()));
            }
            List(role, adds) => {
                let mut roles = self.authz().admin().connection(connection).await?.roles;
                toggle(&mut roles, self.id(role).into(), adds);
                admin.set_connection_roles(connection, roles).await?;
            }
            RotateConnection { overlap } => {
                let overlap = OVERLAP * overlap.into();
                let made = admin.rotate_connection(connection, overlap).await?;
                return Ok(Made::Connection(
                    connection.into(),
                    made.expose_secret().into(),
                ));
            }
            Disconnect => {
                admin.delete_connection(connection).await?;
                return Ok(Made::NoConnection);
            }
            InviteToRole(id) => return invite(NewInvitation::new(ISSUER).role(self.id(id))).await,
            InviteToGroup(id) => {
                return invite(NewInvitation::new(ISSUER).group(self.id(id))).await;
            }
            Found => {
                let id = admin.found_organization("Labs").await?.id;
                return Ok(Made::Id("labs", id.to_string()));
            }
            Enlist(id, role, at, adds) => {
                let mut delta = [vec![Binding::new(self.id(role))], Vec::new()];
                delta.rotate_left(usize::from(!adds));
                let [add, remove] = delta;
                (admin.update_tenant_member(self.id(at), &user_id(id), add, remove)).await?;
            }
            Remove(id, from) => drop(
                admin
                    .remove_tenant_member(self.id(from), &user_id(id))
                    .await?,
            ),
            DeleteTenant(id) => admin.delete_tenant(self.id(id)).await?,
            InviteAnybody(role, at) => {
                let new = NewInvitation::to(self.id(at)).role(self.id(role));
                let made = admin.invite(new).await?;
                return Ok(Made::Invitation(made.expose_secret().to_owned()));
            }
            Trust(role, _) if !self.ids.contains_key(OWN) => {
                let new = NewProvider::new("acme", "Own", format!("{}/acme", *DISCOVERABLE));
                let new = new.client("web", "s3cret").role(self.id(role));
                return Ok(Made::Id(OWN, admin.create_provider(new).await?.id));
            }
            Trust(role, adds) => {
                let mut roles = self.authz().admin().provider(self.id(OWN)).await?.roles;
                toggle(&mut roles, self.id(role).into(), adds);
                admin
                    .update_provider(self.id(OWN), ProviderEdit::default().roles(roles))
                    .await?;
            }
            Vouch => {
                let edit = ProviderEdit::default().client_secret("another");
                admin.update_provider(self.id(OWN), edit).await?;
            }
            Distrust => {
                admin.delete_provider(self.id(OWN)).await?;
                return Ok(Made::NoProvider);
            }
            Push { .. } | PushDeletion(_) | PushMember(..) | Accept(_) | Redeem(_) | Wait => {
                panic!("`Admin` has no {change:?}")
            }
        }
        Ok(Made::Nothing)
    }

    async fn push(&mut self, by: Credential, change: Change) -> Result<(), Refusal> {
        let provider = self.authz().provisioner(&self.secrets[&by].text).await?;
        match change {
            Change::Push { user, role, active } => {
                let mut new = UserProfile::default();
                (new.user_name, new.external_id) = (user.into(), Some(user.into()));
                new.roles = Vec::from_iter(role.map(|it| self.id(it).to_owned()));
                new.active = Some(active);
                let made = match self.pushed.get(user) {
                    None => provider.create_user(new).await?,
                    Some((id, _)) => {
                        let replace = |it: &mut UserProfile| {
                            *it = new;
                            Ok::<_, Refusal>(())
                        };
                        provider.update_user(id, replace).await?
                    }
                };
                self.pushed.insert(user, (made.id, (role, active)));
                self.remember(Made::User(user));
            }
            Change::PushDeletion(user) => {
                provider.delete_user(&self.pushed[user].0).await?;
                self.pushed.remove(user);
            }
            Change::PushMember(user, adds) => {
                let mut edit = GroupEdit::default();
                edit.set_name("pushed");
                edit.set_member(&self.pushed[user].0, adds);
                let made = match self.ids.get("pushed") {
                    Some(id) => provider.update_group(id, edit).await?,
                    None => provider.create_group(edit).await?,
                };
                self.remember(Made::Id("pushed", made.id.to_string()));
            }
            _ => panic!("{change:?} is no push"),
        }
        Ok(())
    }

    async fn redeem(&mut self, invitation: Credential, user: Name) -> Answer {
        let caller = caller(self.authz(), &format!("as.{user}")).await;
        let admin = caller.map_err(|_| NO_CREDENTIAL)?.admin();
        let secret = &mut self.secrets.get_mut(&invitation).unwrap().text;
        admin.accept_invitation(secret).await.map_err(brief)?;
        secret.clear();
        Ok(())
    }

    async fn accept(&mut self, invitation: Credential, user: Name) -> Answer {
        let (roles, groups) = self.stage.scene.said_of(user);
        let claims = json!({"sub": user, "roles": roles, "groups": groups});
        let secret = &self.secrets[&invitation].text;
        match accept(self.authz(), secret, claims, self.test.now()).await {
            303 => self.remember(Made::User(user)),
            status @ 400..500 => return Err((status, None)),
            status => panic!("accepting an invitation gave {status}"),
        }
        self.secrets.get_mut(&invitation).unwrap().text.clear();
        Ok(())
    }
}
