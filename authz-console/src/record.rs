//! The kinds of thing that a page names.

use authz_layer::admin::EntityId;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    User,
    Group,
    Role,
    Tenant,
    Connection,
    Permission,
}

impl Kind {
    pub(crate) const RECORDS: &[Self] = &[Self::User, Self::Group, Self::Role, Self::Tenant];

    pub(crate) fn from_noun(noun: &str) -> Option<Self> {
        let mut all = Self::RECORDS
            .iter()
            .copied()
            .chain([Self::Connection, Self::Permission]);
        all.find(|kind| kind.noun() == noun)
    }

    pub(crate) fn of(id: &EntityId) -> Self {
        match id {
            EntityId::User(_) => Self::User,
            EntityId::Group(_) => Self::Group,
            EntityId::Role(_) => Self::Role,
            EntityId::Tenant(_) => Self::Tenant,
            _ => Self::Connection,
        }
    }

    /// The kind's name, which is also the path of its records' page.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Group => "group",
            Self::Role => "role",
            Self::Tenant => "tenant",
            Self::Connection => "connection",
            Self::Permission => "permission",
        }
    }

    /// `None` for a permission, which is not a record.
    pub(crate) fn id(self, id: &str) -> Option<EntityId> {
        Some(match self {
            Self::User => EntityId::User(id.into()),
            Self::Group => EntityId::Group(id.into()),
            Self::Role => EntityId::Role(id.into()),
            Self::Tenant => EntityId::Tenant(id.into()),
            Self::Connection => EntityId::Connection(id.into()),
            Self::Permission => return None,
        })
    }

    pub(crate) fn as_slice(self) -> &'static [Self] {
        match self {
            Self::User => &[Self::User],
            Self::Group => &[Self::Group],
            Self::Role => &[Self::Role],
            Self::Tenant => &[Self::Tenant],
            Self::Connection => &[Self::Connection],
            Self::Permission => &[Self::Permission],
        }
    }
}

/// Whether the id was generated, and so means nothing to a reader.
pub(crate) fn is_generated(id: &str) -> bool {
    !EntityId::find_in(id).is_empty()
}
