//! Finding a connection's users and groups.

use foldhash::HashMap;

use super::Provisioner;
use super::groups::ProvisionedGroup;
use super::profile::ProvisionedUser;
use crate::Refusal;
use crate::admin::view::page::{MAX_LIMIT, Paging};
use crate::admin::view::{Handle, Versioned, View};
use crate::directory::User;
use crate::directory::store::backend::{IndexQuery, Kind, LabelSet};
use crate::directory::store::connection::Connection;
use crate::directory::store::provisioned::Provisioned;
use crate::directory::store::record::{self, Index};
use crate::refusal::Rejection;

/// The most users that one search shows to a filter.
const MAX_FILTERED: usize = 20_000;

/// Which records to read. Every lookup except `All` costs the same however many records there are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lookup<'a> {
    /// Every one.
    All,
    /// The one with this id.
    Id(&'a str),
    /// The one with this user name or group name, in any letter case.
    Name(&'a str),
    /// Those with this external id.
    ExternalId(&'a str),
}

/// One page of the records that a lookup finds, oldest first.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Search<'a> {
    /// Which records.
    pub lookup: Lookup<'a>,
    /// How many to leave out at the start.
    pub skip: u32,
    /// The most to give. More than 1,000 counts as 1,000.
    pub limit: u32,
}

impl<'a> Search<'a> {
    /// A search for the first 100 records that `lookup` finds.
    pub fn new(lookup: Lookup<'a>) -> Self {
        Self {
            lookup,
            skip: 0,
            limit: 100,
        }
    }

    fn cut<T>(self, all: Vec<T>) -> Found<T> {
        let total = all.len();
        let page = all.into_iter().skip(self.skip as usize);
        let items = page.take(self.limit.min(MAX_LIMIT) as usize).collect();
        Found { items, total }
    }
}

/// The answer to a [`Search`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Found<T> {
    /// The page.
    pub items: Vec<T>,
    /// How many all pages have together.
    pub total: usize,
}

impl Provisioner {
    /// The connection's users.
    pub async fn users(&self, search: Search<'_>) -> Result<Found<ProvisionedUser>, Refusal> {
        if search.lookup != Lookup::All {
            return self.users_where(search, |_| true).await;
        }
        self.cx
            .run(async {
                let mut view = self.cx.read().await?;
                let total = view.count_users(&self.connection, i32::MAX as u32).await?;
                let label = LabelSet::AnyOf(vec![self.connection.label(Kind::User, Index::All)]);
                let end = search.skip.saturating_add(search.limit.min(MAX_LIMIT));
                let mut keys = Vec::new();
                if search.skip < end.min(total) {
                    let selection = IndexQuery {
                        by_name: false,
                        window: None,
                        kind: Kind::Provisioned,
                        labels: Some(&label),
                        conditions: &[],
                        after: None,
                        limit: end.min(total),
                    };
                    let entries = view.store.reader().select(selection).await;
                    let entries = entries.map_err(Refusal::unavailable)?.into_iter();
                    keys.extend(entries.skip(search.skip as usize).map(|entry| entry.key));
                }
                let mut records = view.many::<Provisioned>(&keys).await?;
                records.sort_unstable_by(|a, b| a.id.cmp(&b.id));
                let items = view.shown_users(records).await?;
                Ok(Found {
                    items,
                    total: total as usize,
                })
            })
            .await
    }

    /// The connection's users who pass a filter. If the lookup finds more than 20,000 to test, it
    /// is refused with the reason `too_many`.
    pub async fn users_where(
        &self,
        search: Search<'_>,
        filter: impl Fn(&ProvisionedUser) -> bool + Send + Sync,
    ) -> Result<Found<ProvisionedUser>, Refusal> {
        self.cx
            .run(async {
                let (mut view, connection) = (self.cx.read().await?, &self.connection);
                if search.lookup != Lookup::All {
                    let records = view.look_up(connection, Kind::User, search.lookup).await?;
                    let users = view.shown_users(records).await?;
                    return Ok(search.cut(users.into_iter().filter(&filter).collect()));
                }
                if view
                    .count_users(connection, MAX_FILTERED as u32 + 1)
                    .await? as usize
                    > MAX_FILTERED
                {
                    let why = format_args!("it would have to test more than {MAX_FILTERED} users");
                    return Err(Rejection::invalid("filter", why).because("too_many"));
                }
                let label = [connection.label(Kind::User, Index::All)];
                let mut paging = Paging::first(MAX_LIMIT);
                let mut passed = Vec::new();
                loop {
                    let record = |found: Versioned<Provisioned>| Some(found.record);
                    let page = view.page(Some(&label), &paging, record).await?;
                    passed.extend(
                        view.shown_users(page.items)
                            .await?
                            .into_iter()
                            .filter(&filter),
                    );
                    match page.next {
                        None => return Ok(search.cut(passed)),
                        next => paging.after = next,
                    }
                    tokio::task::yield_now().await;
                }
            })
            .await
    }

    /// All of the connection's groups that a lookup finds, oldest first.
    pub async fn groups(&self, lookup: Lookup<'_>) -> Result<Vec<ProvisionedGroup>, Refusal> {
        self.cx
            .run(async {
                let mut view = self.cx.read().await?;
                let records = view.look_up(&self.connection, Kind::Group, lookup).await?;
                Ok(records.into_iter().map(ProvisionedGroup::of).collect())
            })
            .await
    }
}

impl<H: Handle> View<H> {
    pub(super) async fn look_up(
        &mut self,
        connection: &Connection,
        of: Kind,
        lookup: Lookup<'_>,
    ) -> Result<Vec<Provisioned>, Refusal> {
        let index = match lookup {
            Lookup::Id(id) => {
                return Ok(Vec::from_iter(self.provisioned(connection, of, id).await?));
            }
            Lookup::All => Index::All,
            Lookup::Name(name) => Index::Name(name),
            Lookup::ExternalId(id) => Index::ExternalId(id),
        };
        let mut found = self.labelled(&[connection.label(of, index)]).await?;
        found.retain(|record| self.is_live(record));
        Ok(found)
    }

    pub(super) async fn count_users(
        &mut self,
        connection: &Connection,
        limit: u32,
    ) -> Result<u32, Refusal> {
        let label = LabelSet::AnyOf(vec![connection.label(Kind::User, Index::All)]);
        let count = self.store.reader().count(Kind::Provisioned, &label, limit);
        count.await.map_err(Refusal::unavailable)
    }

    /// Each record with its user, in the same order.
    pub(super) async fn with_users(
        &mut self,
        records: Vec<Provisioned>,
    ) -> Result<Vec<(Provisioned, User)>, Refusal> {
        let ids = records.iter().filter_map(|record| record.user.as_ref());
        let keys = Vec::from_iter(ids.map(|id| record::key(id.as_str())));
        let users = self.many::<User>(&keys).await?.into_iter();
        let mut users = HashMap::from_iter(users.map(|user| (user.id.clone(), user)));
        let join = |record: Provisioned| {
            let user = users.remove(record.user.as_ref()?)?;
            Some((record, user))
        };
        Ok(records.into_iter().filter_map(join).collect())
    }

    async fn shown_users(
        &mut self,
        records: Vec<Provisioned>,
    ) -> Result<Vec<ProvisionedUser>, Refusal> {
        let joined = self.with_users(records).await?.into_iter();
        Ok(joined
            .map(|(record, user)| ProvisionedUser::of(&self.engine, record, &user))
            .collect())
    }
}
