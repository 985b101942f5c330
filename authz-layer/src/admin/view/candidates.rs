//! Reading the users whom something may concern, and few others.

use authz_core::admin::{Candidates, UserKey};
use authz_core::policy::Part;

use super::outsiders::with_outsiders;
use super::page::{Page, Paging, Place};
use super::{Handle, Versioned, View};
use crate::directory::User;
use crate::directory::store::record::Label;
use crate::{Refusal, RoleId, TenantId};

/// How many users are read, of everybody, before a very long list is made.
const FIRST_LOOK: usize = 3000;

/// Up to so many labels, a scan costs by its rows. Such lists keep their order, which has
/// the likely rarest first.
const FEW_LABELS: usize = 16;

pub(crate) struct CandidateLabels {
    /// Each user concerned has a label from every list. With no list, they may be anybody.
    pub(crate) lists: Vec<Vec<String>>,
    /// They are given one of these roles, which too many groups give for a list to be quick.
    common_roles: Option<Vec<RoleId>>,
}

impl From<Candidates> for CandidateLabels {
    fn from(candidates: Candidates) -> Self {
        let labels = |keys: &Vec<UserKey>| keys.iter().map(|key| label(key).into()).collect();
        Self::new(candidates.lists.iter().map(labels).collect())
    }
}

impl CandidateLabels {
    pub(crate) fn new(lists: Vec<Vec<String>>) -> Self {
        let common_roles = None;
        Self {
            lists,
            common_roles,
        }
    }

    /// Whether finding them all takes a list of very many groups, after a first look at everybody.
    pub(crate) fn are_common(&self) -> bool {
        self.common_roles.is_some()
    }
}

fn label(key: &UserKey) -> Label<'_> {
    match key {
        UserKey::Role(id) => Label::Role(id),
        UserKey::Group(id) => Label::Group(id),
        UserKey::ProviderGroup(name) => Label::ProviderGroup(name),
        UserKey::Home(tenant) => Label::Tenant(tenant.as_ref()),
        UserKey::BoundAt(tenant) => Label::BoundAt(tenant),
        UserKey::Grants => Label::Grants,
        UserKey::GivenAtHome(home, role) => Label::GivenAtHome(home, role.as_ref()),
    }
}

impl<H: Handle> View<H> {
    /// The tenants whose users the actor may read; `None` for all.
    pub(crate) fn users_tenants(&self) -> Option<Vec<Option<&TenantId>>> {
        self.authority.actor()?.readable(Part::Users)
    }

    /// The users who may be read, and may be given one of these roles where they may be read.
    pub(crate) fn given(&self, roles: &[RoleId]) -> Result<CandidateLabels, Refusal> {
        let homes = self.readable(Part::Users, None)?;
        let found = Candidates::given_in(&self.engine, roles, self.users_tenants().as_deref());
        let mut labels = CandidateLabels::from(found);
        labels.lists.extend(homes.map(with_outsiders));
        labels.common_roles = labels.lists.is_empty().then(|| roles.to_vec());
        Ok(labels)
    }

    /// Shows `visit` each candidate, and perhaps other users, for as long as it returns true.
    pub(crate) async fn each_candidate(
        &mut self,
        candidates: impl Into<CandidateLabels>,
        mut visit: impl FnMut(User) -> bool + Send,
    ) -> Result<(), Refusal> {
        let visit = |_, found: Versioned<User>| visit(found.record);
        self.walk_candidates(candidates.into(), None, 16, visit)
            .await
    }

    /// A page of what `keep` makes of the candidates. It must drop those who are not concerned.
    pub(crate) async fn page_of_candidates<T: Send>(
        &mut self,
        candidates: CandidateLabels,
        paging: &Paging,
        mut keep: impl FnMut(Versioned<User>) -> Option<T> + Send,
    ) -> Result<Page<T>, Refusal> {
        let mut page = paging.begin()?;
        let wanted = page.wanted;
        let collect = |place, user| keep(user).is_none_or(|item| page.add(place, item));
        (self.walk_candidates(candidates, paging.after.clone(), wanted, collect)).await?;
        Ok(page.page)
    }

    async fn walk_candidates(
        &mut self,
        mut candidates: CandidateLabels,
        mut after: Option<String>,
        limit: u32,
        mut visit: impl FnMut(Place, Versioned<User>) -> bool + Send,
    ) -> Result<(), Refusal> {
        // So many groups usually have members everywhere. But they may all be empty.
        if let Some(roles) = candidates.common_roles.take() {
            let (start, mut left, mut wants_more) = (after.clone(), FIRST_LOOK, true);
            let look = |place: Place, user| {
                after = Some(place.key.clone());
                (left, wants_more) = (left - 1, visit(place, user));
                wants_more && left > 0
            };
            self.walk(None, start, limit, look).await?;
            if !wants_more || left > 0 {
                return Ok(());
            }
            candidates = Candidates::given(&self.engine, &roles).into();
        }
        // A scan costs by the label, and the first list that ends spares all others.
        (candidates.lists).sort_by_key(|labels| labels.len().max(FEW_LABELS));
        let mut lists = Vec::from_iter(candidates.lists.iter().map(|labels| Some(&labels[..])));
        if lists.is_empty() {
            lists.push(None);
        }
        self.walk_intersection(&lists, after, limit, visit).await
    }
}
