//! The values that request bodies share.

use std::fmt;
use std::marker::PhantomData;

use authz_core::admin::Delta;
use http::StatusCode;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::directory::Binding;
use crate::refusal::Rejection;
use crate::{Caller, Refusal, RoleId, TenantId, Timestamp};

/// A field that may be left out, or be `null`. It needs `#[serde(default)]`, and for the OpenAPI
/// document `#[schema(value_type = Option<T>)]`.
#[derive(Clone)]
pub(super) struct Given<T>(pub(super) Option<Option<T>>);

impl<T> Given<T> {
    pub(super) fn apply(self, field: &mut Option<T>) {
        if let Some(value) = self.0 {
            *field = value;
        }
    }
}

impl Given<TenantId> {
    pub(super) fn or_home(self, caller: &Caller) -> Option<TenantId> {
        self.0.unwrap_or_else(|| caller.tenant().cloned())
    }
}

impl<T> Default for Given<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Given<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Option::deserialize(input).map(|value| Self(Some(value)))
    }
}

impl<T> Given<Vec<T>> {
    pub(super) fn needs(&self, version: Option<u64>, caller: &Caller) -> Result<(), Refusal> {
        check_replacing(self.0.is_some(), version, caller)
    }
}

/// A whole list was worked out from one that somebody else may have changed since.
fn check_replacing(replaces: bool, version: Option<u64>, caller: &Caller) -> Result<(), Refusal> {
    if version.is_some() || !replaces {
        return Ok(());
    }
    let why = "`version`: to replace a list, give the version that was read";
    let refusal = Rejection::input(StatusCode::PRECONDITION_REQUIRED, why);
    Err(caller.context.with_format(refusal))
}

/// A whole new list, which needs the `version` that was read; or what to add and remove.
#[derive(Clone)]
// utoipa reads `serde(untagged)`, which is only allowed beside one of serde's derives.
#[cfg_attr(
    feature = "utoipa",
    derive(serde::Serialize, utoipa::ToSchema),
    serde(untagged)
)]
pub(super) enum ListEdit<T> {
    Replace(Vec<T>),
    Change(ListChanges<T>),
}

/// What to add to a list, and what to remove from it.
#[derive(Clone, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(serde::Serialize, utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct ListChanges<T> {
    add: Option<Vec<T>>,
    remove: Option<Vec<T>>,
}

impl<T> ListChanges<T> {
    fn is_empty(&self) -> bool {
        self.add.iter().chain(&self.remove).all(Vec::is_empty)
    }

    fn into_lists(self) -> [Vec<T>; 2] {
        [self.add, self.remove].map(Option::unwrap_or_default)
    }
}

impl<T> ListEdit<T> {
    pub(super) fn needs(&self, version: Option<u64>, caller: &Caller) -> Result<(), Refusal> {
        check_replacing(matches!(self, Self::Replace(_)), version, caller)
    }

    /// Replaces the list; or gives what to add to it and remove from it, if there is anything.
    pub(super) fn replace<U: From<T>>(self, list: &mut Vec<U>) -> Option<Delta<U>> {
        let convert = |items: Vec<T>| Vec::from_iter(items.into_iter().map(U::from));
        match self {
            Self::Replace(items) => {
                *list = convert(items);
                None
            }
            Self::Change(changes) if changes.is_empty() => None,
            Self::Change(changes) => {
                let [add, remove] = changes.into_lists().map(convert);
                Some(Delta { add, remove })
            }
        }
    }

    /// What to add and what to remove, of a list that has no version to replace it by.
    pub(super) fn into_delta(self, field: &str, caller: &Caller) -> Result<[Vec<T>; 2], Refusal> {
        let refusal = || Rejection::invalid(field, "it must be an object with `add` and `remove`");
        match self {
            Self::Replace(_) => Err(caller.context.with_format(refusal())),
            Self::Change(changes) => Ok(changes.into_lists()),
        }
    }

    pub(super) fn is_given(&self) -> bool {
        !matches!(self, Self::Change(changes) if changes.is_empty())
    }

    /// What the list is to have, at least.
    pub(super) fn named(&self) -> &[T] {
        match self {
            Self::Replace(items) => items,
            Self::Change(changes) => changes.add.as_deref().unwrap_or_default(),
        }
    }
}

/// The body of a route that takes nothing. Any field is refused: it would not have had its effect.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NoFields {}

/// Makes a change conditional on the record's version.
#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct AtVersion {
    /// The version that was read. The change is refused if the record has another by now.
    pub(super) version: Option<u64>,
}

impl<T> Default for ListEdit<T> {
    fn default() -> Self {
        Self::Change(ListChanges {
            add: None,
            remove: None,
        })
    }
}

// Derived as an untagged enum, it would hide which item is wrong, and why.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for ListEdit<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Either<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Either<T> {
            type Value = ListEdit<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a list, or an object with `add` and `remove`")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(list)).map(ListEdit::Replace)
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                ListChanges::deserialize(MapAccessDeserializer::new(map)).map(ListEdit::Change)
            }
        }

        input.deserialize_any(Either(PhantomData))
    }
}

/// A binding: `"role"`, `"role@tenant"` or `{"role", "tenant", "until"}`.
#[derive(Clone)]
pub(super) struct Bound(Binding);

impl From<Bound> for Binding {
    fn from(bound: Bound) -> Self {
        bound.0
    }
}

#[cfg(feature = "utoipa")]
impl utoipa::PartialSchema for Bound {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        use utoipa::ToSchema;
        use utoipa::openapi::{OneOfBuilder, Ref};

        OneOfBuilder::new()
            .item(String::schema())
            .item(Ref::from_schema_name(Binding::name()))
            .description(Some("`role`, `role@tenant`, or an object."))
            .into()
    }
}

#[cfg(feature = "utoipa")]
impl utoipa::ToSchema for Bound {}

pub(super) fn bindings(list: Vec<Bound>) -> Vec<Binding> {
    list.into_iter().map(Into::into).collect()
}

impl<'de> Deserialize<'de> for Bound {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        /// Unlike `Binding` it refuses a misspelt `until`, which would make the role permanent.
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Fields {
            role: RoleId,
            tenant: Option<TenantId>,
            until: Option<Timestamp>,
        }

        struct Either;

        impl<'de> Visitor<'de> for Either {
            type Value = Binding;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("`role`, `role@tenant`, or an object with `role`, `tenant` and `until`")
            }

            fn visit_str<E>(self, text: &str) -> Result<Binding, E> {
                Ok(match text.split_once('@') {
                    Some((role, tenant)) => Binding::new(role).at(tenant),
                    None => Binding::new(text),
                })
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Binding, A::Error> {
                let fields = Fields::deserialize(MapAccessDeserializer::new(map))?;
                let mut binding = Binding::new(fields.role);
                (binding.tenant, binding.until) = (fields.tenant, fields.until);
                Ok(binding)
            }
        }

        input.deserialize_any(Either).map(Self)
    }
}
