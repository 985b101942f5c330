//! Whether a connection's users are the people who sign in.
//!
//! With a wrong subject mapping every request succeeds, but a deactivated user keeps their access.
//! So the mapping is checked when an administrator asks, for a connection's first users, and when a
//! user is deactivated.

use foldhash::HashSet;

use super::Provisioner;
use super::people::{HOME_CURE, has_signed_in};
use super::profile::ProvisionedUser;
use crate::admin::view::page::{MAX_LIMIT, Paging};
use crate::admin::view::{Handle, Versioned, View};
use crate::credential::jwt::Subjects;
use crate::directory::User;
use crate::directory::store::backend::Kind;
use crate::directory::store::connection::{Connection, Links, SubjectMapping};
use crate::directory::store::provisioned::Provisioned;
use crate::directory::store::record::{Index, Label, Record};
use crate::{Refusal, UserId};

/// While a connection has at most this many users, somebody is probably setting it up and reading
/// the log.
const FIRST_USERS: u32 = 16;

const OR_USER_NAME: &str =
    "If `userName` is the subject, set the connection's `subject` to `user_name`";

/// Why no sign-in can match the user who has this id, and how to fix that.
fn why_unmatchable(
    subjects: &Subjects,
    connection: &Connection,
    (user_name, external_id): (&str, Option<&str>),
    id: &UserId,
) -> Option<String> {
    let cure = subjects.cure();
    let is_by_name = connection.subject == SubjectMapping::UserName;
    let Some(subject) = is_by_name.then_some(user_name).or(external_id) else {
        return Some(format!(
            "users are pushed with no `externalId`, so they meet no sign-in: {cure}. {OR_USER_NAME}"
        ));
    };
    if subjects.user(subject).as_ref() != Some(id) {
        let why = "users who were pushed under an earlier mapping meet no sign-in: take away what \
                   administrators gave them, and push them again";
        return Some(why.to_owned());
    }
    (!subjects.could_name(subject)).then(|| {
        let attribute = connection.subject.attribute();
        format!("the pushed `{attribute}` cannot be this issuer's subject, so it meets no sign-in: {cure}")
    })
}

impl<H: Handle> View<H> {
    pub(super) async fn links(
        &mut self,
        subjects: &Subjects,
        connection: &Connection,
    ) -> Result<Links, Refusal> {
        let label = [connection.label(Kind::User, Index::All)];
        let paging = Paging::first(MAX_LIMIT);
        let record = |found: Versioned<Provisioned>| Some(found.record);
        let page = self.page(Some(&label), &paging, record).await?;
        let pushed = self.with_users(page.items).await?;
        let keys = Vec::from_iter(pushed.iter().map(|(_, user)| user.key()));
        let calls = self.last_active(Kind::User, &keys).await?;
        let is_unmet =
            |((_, user), call): &(&(_, User), Option<_>)| call.is_none() && !has_signed_in(user);
        let unmet = Vec::from_iter(
            pushed
                .iter()
                .zip(calls)
                .filter(is_unmet)
                .map(|(pair, _)| pair),
        );
        let (unpushed, has_more) = self.unpushed(subjects, connection).await?;

        let mut advice = Vec::new();
        for (record, user) in &unmet {
            let names = (record.name.as_str(), record.external_id.as_deref());
            let why = why_unmatchable(subjects, connection, names, &user.id);
            advice.extend(why.filter(|why| !advice.contains(why)));
        }
        let ids = HashSet::from_iter(unpushed.iter().map(|user| &user.id));
        let address = |user: &User| user.email.as_deref().map(str::to_lowercase);
        let addresses = HashSet::from_iter(unpushed.iter().filter_map(address));
        let has_twin = |(record, user): &&(Provisioned, User)| {
            (subjects.user(&record.name)).is_some_and(|id| ids.contains(&id))
                || addresses.contains(&record.name.to_lowercase())
                || address(user).is_some_and(|it| addresses.contains(&it))
        };
        let none_has_met =
            !unmet.is_empty() && unmet.len() == pushed.len() && (has_more || !unpushed.is_empty());
        if advice.is_empty() && (none_has_met || unmet.iter().any(has_twin)) {
            let other = match connection.subject {
                SubjectMapping::UserName => "Then set the connection's `subject` to `external_id`",
                _ => OR_USER_NAME,
            };
            advice.push(format!(
                "those who are pushed and those who sign in seem to be the same people under other \
                 ids, so a leaver would keep their access: {}. {other}",
                subjects.cure()
            ));
        }
        if subjects
            .home()
            .is_some_and(|home| home != connection.tenant)
        {
            advice.push(format!(
                "whoever signs in before being pushed gets another home, and cannot be pushed: {HOME_CURE}"
            ));
        }
        let count = |number: usize| u32::try_from(number).unwrap_or(u32::MAX);
        Ok(Links {
            pushed: count(pushed.len()),
            never_signed_in: count(unmet.len()),
            never_pushed: count(unpushed.len()),
            capped: page.next.is_some() || has_more,
            advice,
        })
    }

    /// The issuer's users in the connection's tenant whom nobody will deactivate, and whether there
    /// were too many to look at.
    async fn unpushed(
        &mut self,
        subjects: &Subjects,
        connection: &Connection,
    ) -> Result<(Vec<User>, bool), Refusal> {
        let prefix = subjects.prefix().map(|id| id.to_string());
        let (mut found, mut seen) = (Vec::new(), 0);
        let visit = |_, Versioned { record: user, .. }: Versioned<User>| {
            let is_its_own = match &prefix {
                Some(prefix) => match user.id.as_str().strip_prefix(prefix) {
                    // A machine's subject begins with a second `#`.
                    Some(subject) => !subject.starts_with('#'),
                    None => return false,
                },
                None => (user.idp_sign_in.iter()).any(|facts| facts.issuer == connection.issuer),
            };
            let is_pushed = user.idp_provisioned.iter().any(|facts| facts.id.is_some());
            seen += 1;
            if is_its_own && !is_pushed && !user.archived && seen <= MAX_LIMIT {
                found.push(user);
            }
            seen <= MAX_LIMIT
        };
        let label = [Label::Tenant(connection.tenant.as_ref()).into()];
        (self.walk(Some(&label), prefix.clone(), MAX_LIMIT / 4 + 1, visit)).await?;
        Ok((found, seen > MAX_LIMIT))
    }
}

impl Provisioner {
    pub(super) async fn check_newcomer(&self, user: &ProvisionedUser) {
        let advice = self.cx.run(async {
            if let Some(why) = self.why_unmatchable(user) {
                return Ok(vec![why]);
            }
            let (mut view, subjects) = (self.cx.read().await?, &self.subjects);
            match view.count_users(&self.connection, FIRST_USERS + 1).await? <= FIRST_USERS {
                true => Ok(view.links(subjects, &self.connection).await?.advice),
                false => Ok(Vec::new()),
            }
        });
        for advice in advice.await.unwrap_or_else(|refusal| unchecked(&refusal)) {
            self.warn(self.warning(None, advice)).await;
        }
    }

    pub(super) async fn check_leaver(&self, user: &ProvisionedUser) {
        let advice = self.cx.run(async {
            let (mut view, subjects) = (self.cx.read().await?, &self.subjects);
            if let Some(Versioned { record, .. }) = view.get::<User>(user.user.as_str()).await?
                && (has_signed_in(&record) || view.has_called(&record).await?)
            {
                return Ok(Vec::new());
            }
            if let Some(why) = self.why_unmatchable(user) {
                return Ok(vec![why]);
            }
            let links = view.links(subjects, &self.connection).await?;
            let doubt =
                (links.never_pushed > 0 || links.never_signed_in == links.pushed).then(|| {
                    let cure = subjects.cure();
                    format!("if they do sign in here, it is under another id; {cure}")
                });
            Ok(links.advice.into_iter().chain(doubt).collect())
        });
        let advice = advice.await.unwrap_or_else(|refusal| unchecked(&refusal));
        if let Some(advice) = advice.first() {
            let why = format!(
                "a user who had never signed in was deactivated, so the person may still have \
                 access, and an administrator should look: {advice}"
            );
            self.warn(self.warning(Some(&user.user), why)).await;
        }
    }

    fn why_unmatchable(
        &self,
        ProvisionedUser { user, profile, .. }: &ProvisionedUser,
    ) -> Option<String> {
        let names = (profile.user_name.as_str(), profile.external_id.as_deref());
        why_unmatchable(&self.subjects, &self.connection, names, user)
    }
}

fn unchecked(refusal: &Refusal) -> Vec<String> {
    tracing::warn!(
        reason = refusal.to_string(),
        "cannot check a connection's mapping"
    );
    Vec::new()
}
