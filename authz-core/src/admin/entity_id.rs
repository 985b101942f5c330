//! The id of a record of any kind that has a name.

use std::ops::Range;

use crate::{GroupId, RoleId, TenantId, UserId};

/// A generated id has at least so many hexadecimal digits after its prefix.
const RANDOM_DIGITS: usize = 24;

/// The id of a user, group, role, tenant or connection.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum EntityId {
    /// A user.
    User(UserId),
    /// A group.
    Group(GroupId),
    /// A custom role, or one of the policy's.
    Role(RoleId),
    /// A tenant.
    Tenant(TenantId),
    /// A provisioning connection.
    Connection(String),
}

impl EntityId {
    /// The id itself.
    pub fn as_str(&self) -> &str {
        match self {
            Self::User(id) => id.as_str(),
            Self::Group(id) => id.as_str(),
            Self::Role(id) => id.as_str(),
            Self::Tenant(id) => id.as_str(),
            Self::Connection(id) => id,
        }
    }

    /// The generated ids in a message or an explanation, each with its range of bytes, so that a
    /// screen can put names in their place.
    #[doc(hidden)]
    pub fn find_in(text: &str) -> Vec<(Range<usize>, Self)> {
        let is_inside = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
        let (mut found, mut start) = (Vec::new(), 0);
        for run in text
            .as_bytes()
            .chunk_by(|a, b| is_inside(a) == is_inside(b))
        {
            let range = start..start + run.len();
            start = range.end;
            let id = text.get(range.clone()).and_then(Self::generated);
            found.extend(id.map(|id| (range, id)));
        }
        found
    }

    fn generated(word: &str) -> Option<Self> {
        let (kind, digits) = word.split_once('_')?;
        if digits.len() < RANDOM_DIGITS || !digits.bytes().all(|it| it.is_ascii_hexdigit()) {
            return None;
        }
        match kind {
            "group" => Some(Self::Group(word.into())),
            "role" => Some(Self::Role(word.into())),
            "tenant" => Some(Self::Tenant(word.into())),
            "connection" => Some(Self::Connection(word.into())),
            _ => None,
        }
    }
}

macro_rules! from_ids {
    ($($variant:ident($id:ty)),*) => {$(
        impl From<$id> for EntityId {
            fn from(id: $id) -> Self {
                Self::$variant(id)
            }
        }
    )*};
}

from_ids!(User(UserId), Group(GroupId), Role(RoleId), Tenant(TenantId));
