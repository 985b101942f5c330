//! Turns the schemas that utoipa derives into those that the document publishes.
//!
//! A type with `#[schema(as = Authz…)]` is a component of the document. Every other type is inlined,
//! so that its Rust name neither collides with one of the application's nor becomes a class in
//! generated clients.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;
use utoipa::openapi::{RefOr, Schema};

use super::description::without_rust_syntax;
use crate::admin::{
    AccessRequest, App, AuditEntry, Explanation, Holder, Organization, RoleInfo, SessionInfo,
    TenantMember, UserInfo, Versioned,
};
use crate::directory::{Group, Tenant};
use crate::manage::organizations::RoleChanges;
use crate::manage::responses::{
    Me, PermissionInfo, Remaining, RevealedConnection, RevealedInvitation, RevealedToken,
};
use crate::{BoxError, UserId};

const COMPONENT_PREFIX: &str = "Authz";
const REF_PREFIX: &str = "#/components/schemas/";

/// Deeper than any of our types nest. A type that contains itself must be a component.
const MAX_DEPTH: usize = 32;

// These two only give a component's name to one instance of a generic type.

/// A set of users and of other groups.
#[derive(ToSchema)]
#[schema(as = AuthzGroup)]
#[allow(dead_code)]
pub(super) struct VersionedGroup(Versioned<Group>);

/// A customer, organization or project that rights are confined to.
#[derive(ToSchema)]
#[schema(as = AuthzTenant)]
#[allow(dead_code)]
pub(super) struct VersionedTenant(Versioned<Tenant>);

/// The derived schemas, by the names that their `$ref`s use.
pub(super) struct Schemas(BTreeMap<String, RefOr<Schema>>);

impl Schemas {
    /// Has every component, whichever routes are mounted: the application's own operations may
    /// refer to them.
    pub(super) fn new() -> Self {
        let mut all = Self(BTreeMap::new());
        all.add::<AccessRequest>();
        all.add::<App>();
        all.add::<AuditEntry>();
        all.add::<Explanation>();
        all.add::<Holder>();
        all.add::<Me>();
        all.add::<Organization>();
        all.add::<PermissionInfo>();
        #[cfg(feature = "login")]
        all.add::<crate::admin::Provider>();
        all.add::<Remaining>();
        all.add::<RevealedConnection>();
        all.add::<RevealedInvitation>();
        all.add::<RevealedToken>();
        all.add::<RoleChanges>();
        all.add::<RoleInfo>();
        all.add::<SessionInfo>();
        all.add::<TenantMember>();
        all.add::<UserInfo>();
        all.add::<VersionedGroup>();
        all.add::<VersionedTenant>();
        // utoipa does not collect the argument of a generic type, as in `Page<UserId>`.
        all.add::<UserId>();
        all
    }

    fn add<T: ToSchema>(&mut self) {
        self.0.insert(T::name().into_owned(), T::schema());
        self.add_field_types::<T>();
    }

    fn add_field_types<T: ToSchema>(&mut self) {
        let mut found = Vec::new();
        T::schemas(&mut found);
        self.0.extend(found);
    }

    /// The schema of a request or response body: a reference, if `T` is a component.
    pub(super) fn of<T: ToSchema>(&mut self) -> Result<Value, BoxError> {
        if T::name().starts_with(COMPONENT_PREFIX) {
            self.add::<T>();
            return Ok(json!({"$ref": format!("{REF_PREFIX}{}", T::name())}));
        }
        self.add_field_types::<T>();
        self.publish(T::schema())
    }

    pub(super) fn components(&self) -> Result<Map<String, Value>, BoxError> {
        (self.0.iter())
            .filter(|(name, _)| name.starts_with(COMPONENT_PREFIX))
            .map(|(name, schema)| Ok((name.clone(), self.publish(schema)?)))
            .collect()
    }

    /// A schema or a parameter, as the document has it.
    pub(super) fn publish(&self, derived: impl Serialize) -> Result<Value, BoxError> {
        let mut value = serde_json::to_value(derived)?;
        self.rewrite(&mut value, 0)?;
        Ok(value)
    }

    fn rewrite(&self, value: &mut Value, depth: usize) -> Result<(), BoxError> {
        if depth > MAX_DEPTH {
            return Err("an inlined schema contains itself".into());
        }
        match value {
            Value::Array(items) => {
                (items.iter_mut()).try_for_each(|item| self.rewrite(item, depth + 1))
            }
            Value::Object(schema) => {
                self.inline(schema)?;
                (schema.values_mut()).try_for_each(|inner| self.rewrite(inner, depth + 1))?;
                merge_flattened(schema);
                if let Some(Value::String(text)) = schema.get_mut("description") {
                    *text = without_rust_syntax(text);
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Replaces a reference to anything but a component. A field's description wins over its type's.
    fn inline(&self, schema: &mut Map<String, Value>) -> Result<(), BoxError> {
        let reference = schema.get("$ref").and_then(Value::as_str);
        let Some(name) = reference.and_then(|it| it.strip_prefix(REF_PREFIX)) else {
            return Ok(());
        };
        let target = (self.0.get(name)).ok_or_else(|| format!("there is no schema `{name}`"))?;
        if !name.starts_with(COMPONENT_PREFIX) {
            let target: Map<_, _> = serde_json::from_value(serde_json::to_value(target)?)?;
            schema.remove("$ref");
            for (keyword, value) in target {
                schema.entry(keyword).or_insert(value);
            }
        }
        Ok(())
    }
}

/// Makes one object of the `allOf` that utoipa derives for `#[serde(flatten)]`, because many client
/// generators mishandle `allOf`.
fn merge_flattened(schema: &mut Map<String, Value>) {
    let Some(Value::Array(parts)) = schema.remove("allOf") else {
        return;
    };
    let properties = (parts.iter()).filter_map(|part| part.get("properties")?.as_object());
    let required = (parts.iter()).filter_map(|part| part.get("required")?.as_array());
    let properties = Map::from_iter(properties.flat_map(Map::clone));
    schema.insert("type".to_owned(), "object".into());
    schema.insert("properties".to_owned(), properties.into());
    schema.insert("required".to_owned(), required.flatten().cloned().collect());
}
