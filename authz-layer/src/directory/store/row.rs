//! A stored record.

/// What a row holds. Each kind has its own keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is named after its record")]
pub enum Kind {
    Settings,
    Tenant,
    Group,
    Role,
    Customisation,
    User,
    Token,
    AccessRequest,
    App,
    Audit,
    Session,
    Activity,
    Invitation,
    Connection,
    Provisioned,
    Receipts,
    Task,
    Provider,
}

impl Kind {
    /// The kinds that make up the [`Structure`](crate::directory::Structure).
    pub const STRUCTURE: &[Self] = &[
        Self::Settings,
        Self::Tenant,
        Self::Group,
        Self::Role,
        Self::Customisation,
    ];

    /// The name to store. It never changes.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Settings => "settings",
            Self::Tenant => "tenant",
            Self::Group => "group",
            Self::Role => "role",
            Self::Customisation => "customisation",
            Self::User => "user",
            Self::Token => "token",
            Self::AccessRequest => "access_request",
            Self::App => "app",
            Self::Audit => "audit",
            Self::Session => "session",
            Self::Activity => "activity",
            Self::Invitation => "invitation",
            Self::Connection => "connection",
            Self::Provisioned => "provisioned",
            Self::Receipts => "receipts",
            Self::Task => "task",
            Self::Provider => "provider",
        }
    }
}

/// A record, as stored.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Row {
    /// What it holds.
    pub kind: Kind,
    /// Unique within the kind.
    pub key: String,
    /// At most the revision that wrote it, and greater than before. It fits an `i64`.
    pub version: u64,
    /// JSON.
    pub body: String,
}
