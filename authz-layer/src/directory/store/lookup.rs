//! The methods of `Directory`, for any store.

use super::contract::Backend;
use super::interface::{Scan, Write};
use super::record::{self, App, Label, Settings};
use super::row::{Kind, Row};
use crate::directory::{ApiToken, CustomRole, Group, Structure, TokenHash, User};
use crate::{BoxError, ResourceId, UserId};

/// Puts the structure together from its rows, which may come in any order.
#[derive(Debug, Default)]
pub struct Assembler(Structure);

impl Assembler {
    /// # Errors
    ///
    /// The row is unreadable.
    pub fn add(&mut self, row: &Row) -> Result<(), BoxError> {
        let all = &mut self.0;
        // A list grows in steps, and half a million records would keep their spare room.
        match row.kind {
            Kind::Settings => all.single_tenant = record::decode::<Settings>(row)?.single_tenant,
            Kind::Tenant => all.tenants.push(record::decode(row)?),
            Kind::Group => {
                let mut group = record::decode::<Group>(row)?.trimmed();
                group.roles = group.roles.to_vec();
                all.groups.push(group);
            }
            Kind::Role => all.roles.push(record::decode::<CustomRole>(row)?.trimmed()),
            Kind::Customisation => all.customisations.push(record::decode(row)?),
            _ => {}
        }
        Ok(())
    }

    /// Each list is in the order of its ids.
    pub fn finish(mut self) -> Structure {
        self.0.tenants.sort_unstable_by(|a, b| a.id.cmp(&b.id));
        self.0.groups.sort_unstable_by(|a, b| a.id.cmp(&b.id));
        self.0.roles.sort_unstable_by(|a, b| a.id.cmp(&b.id));
        (self.0.customisations).sort_unstable_by(|a, b| a.role.cmp(&b.role));
        self.0
    }
}

/// The writes that would store these records as administration does, without `single_tenant`.
///
/// # Errors
///
/// A record cannot be written as JSON.
pub fn to_writes(all: &Structure, users: &[User], version: u64) -> Result<Vec<Write>, BoxError> {
    (all.tenants.iter().map(|it| record::put(it, version)))
        .chain(all.groups.iter().map(|it| record::put(it, version)))
        .chain(all.roles.iter().map(|it| record::put(it, version)))
        .chain(all.customisations.iter().map(|it| record::put(it, version)))
        .chain(users.iter().map(|it| record::put(it, version)))
        .collect()
}

/// `Directory::user`.
///
/// # Errors
///
/// The store failed, or the row is unreadable.
pub async fn user(store: &impl Backend, id: &UserId) -> Result<Option<User>, BoxError> {
    let found = record::get(&mut *store.reader(), &record::key(id.as_str())).await?;
    Ok(found.map(|(user, _)| user))
}

/// `Directory::token`.
///
/// # Errors
///
/// The store failed, or the row is unreadable.
pub async fn token(store: &impl Backend, hash: &TokenHash) -> Result<Option<ApiToken>, BoxError> {
    let scan = Scan {
        kind: Kind::Token,
        labels: Some(&[token_label(hash)]),
        after: None,
        descending: false,
        limit: 1,
    };
    let rows = store.reader().scan(scan).await?;
    rows.first().map(record::decode).transpose()
}

/// The label of the token with that digest. A token's last label is `owner:` and its owner's key.
pub fn token_label(hash: &TokenHash) -> String {
    Label::Hash(hash).into()
}

/// Reads a token's row, and that of the user whom its last label names.
///
/// # Errors
///
/// A row is unreadable.
pub fn token_and_owner(
    token: &Row,
    owner: Option<&Row>,
) -> Result<(ApiToken, Option<User>), BoxError> {
    let token: ApiToken = record::decode(token)?;
    let owner = owner.filter(|row| row.key == record::key(token.user.as_str()));
    Ok((token, owner.map(record::decode).transpose()?))
}

/// `Directory::consent`.
///
/// # Errors
///
/// The store failed, or the row is unreadable.
pub async fn consent(
    store: &impl Backend,
    user: &UserId,
    client: &str,
) -> Result<Vec<ResourceId>, BoxError> {
    let found = record::get::<App>(&mut *store.reader(), &App::key_of(user, client)).await?;
    Ok(found.map(|(app, _)| app.approved).unwrap_or_default())
}
