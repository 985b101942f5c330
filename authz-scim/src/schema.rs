//! The attributes that we store. Input is read, and discovery is written, from these tables.

use scim_v2::filter::AttrPath;
use serde_json::{Map, Value};

use crate::error::{Error, Result};

/// A resource, or one value of a complex attribute. Its keys are spelt as the schema spells them.
pub(crate) type Object = Map<String, Value>;

const MAX_TEXT_BYTES: usize = 4096;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Type {
    Text,
    /// Letter case counts.
    ExactText,
    /// Text that names a role.
    RoleName,
    /// The URL of a resource of this type.
    Reference(&'static str),
    Time,
    Boolean,
    Complex(&'static [Attribute]),
    List(&'static [Attribute]),
}

#[derive(Debug)]
pub(crate) struct Attribute {
    pub(crate) name: &'static str,
    pub(crate) kind: Type,
    pub(crate) is_read_only: bool,
    pub(crate) description: &'static str,
}

#[derive(Debug)]
pub(crate) struct Schema {
    pub(crate) name: &'static str,
    pub(crate) id: &'static str,
    /// The one attribute that is required, and unique.
    pub(crate) key: &'static str,
    pub(crate) attributes: &'static [Attribute],
    /// What RFC 7643 has and we do not keep. Providers send these unasked.
    pub(crate) dropped: &'static [&'static str],
}

const fn writable(name: &'static str, kind: Type, description: &'static str) -> Attribute {
    Attribute {
        name,
        kind,
        is_read_only: false,
        description,
    }
}

const fn read_only(name: &'static str, kind: Type, description: &'static str) -> Attribute {
    Attribute {
        name,
        kind,
        is_read_only: true,
        description,
    }
}

/// Every resource has these, and no schema lists them.
static COMMON: &[Attribute] = &[
    read_only("id", Type::ExactText, ""),
    writable("externalId", Type::ExactText, ""),
    read_only("meta", Type::Complex(META), ""),
];

const META: &[Attribute] = &[
    read_only("resourceType", Type::ExactText, ""),
    read_only("created", Type::Time, ""),
    read_only("lastModified", Type::Time, ""),
    read_only("location", Type::ExactText, ""),
];

/// We store no manager, but Entra filters on it before it sets one, so that filter is accepted. A
/// filter on any other attribute that we do not store could never match, and is refused.
static MANAGER: Attribute = read_only(
    "manager",
    Type::Complex(&[read_only("value", Type::ExactText, "")]),
    "",
);

const NAME: &[Attribute] = &[
    writable("formatted", Type::Text, "The whole name."),
    writable("familyName", Type::Text, "The family name."),
    writable("givenName", Type::Text, "The given name."),
    writable("middleName", Type::Text, "The middle name."),
    writable("honorificPrefix", Type::Text, "A title before the name."),
    writable("honorificSuffix", Type::Text, "A title after the name."),
];

const EMAILS: &[Attribute] = &labelled(writable("value", Type::Text, "The address."));

const ROLES: &[Attribute] = &labelled(writable("value", Type::RoleName, "The role's name."));

const fn labelled(value: Attribute) -> [Attribute; 4] {
    [
        value,
        writable("display", Type::Text, "How to show it."),
        writable("type", Type::Text, "What it is for."),
        writable("primary", Type::Boolean, "Whether it is the preferred one."),
    ]
}

const GROUPS: &[Attribute] = &[
    read_only("value", Type::ExactText, "The group's id."),
    read_only("$ref", Type::Reference("Group"), "The group's URL."),
];

const MEMBERS: &[Attribute] = &[
    writable("value", Type::ExactText, "The user's id."),
    writable("$ref", Type::Reference("User"), "The user's URL."),
];

pub(crate) static USER: Schema = Schema {
    name: "User",
    id: "urn:ietf:params:scim:schemas:core:2.0:User",
    key: "userName",
    attributes: &[
        writable("userName", Type::Text, "The provider's name for the user."),
        writable("name", Type::Complex(NAME), "The parts of the user's name."),
        writable("displayName", Type::Text, "What administrators see."),
        writable(
            "active",
            Type::Boolean,
            "False ends the user's sessions and tokens.",
        ),
        writable(
            "emails",
            Type::List(EMAILS),
            "Addresses, for show and search.",
        ),
        writable(
            "roles",
            Type::List(ROLES),
            "Those that the connection may confer count.",
        ),
        read_only(
            "groups",
            Type::List(GROUPS),
            "The connection's groups that the user is in.",
        ),
    ],
    dropped: &[
        "schemas",
        "password",
        "nickName",
        "profileUrl",
        "title",
        "userType",
        "preferredLanguage",
        "locale",
        "timezone",
        "phoneNumbers",
        "ims",
        "photos",
        "addresses",
        "entitlements",
        "x509Certificates",
        // Entra leaves the enterprise schema's URN off this one.
        "manager",
    ],
};

pub(crate) static GROUP: Schema = Schema {
    name: "Group",
    id: "urn:ietf:params:scim:schemas:core:2.0:Group",
    key: "displayName",
    attributes: &[
        writable("displayName", Type::Text, "The group's name."),
        writable("members", Type::List(MEMBERS), "The users in the group."),
    ],
    dropped: &["schemas"],
};

impl Schema {
    pub(crate) fn attribute(&self, name: &str) -> Option<&'static Attribute> {
        find(self.attributes, name).or_else(|| find(COMMON, name))
    }

    /// The attribute at `path`, if a filter may test it.
    pub(crate) fn filterable_attribute(&self, path: &AttrPath) -> Option<&'static Attribute> {
        let is_manager = self.name == USER.name && path.name.eq_ignore_ascii_case(MANAGER.name);
        (self.attribute(&path.name).filter(|_| self.owns(path))).or(is_manager.then_some(&MANAGER))
    }

    fn owns(&self, path: &AttrPath) -> bool {
        (path.uri.as_ref()).is_none_or(|uri| uri.eq_ignore_ascii_case(self.id))
    }

    /// Whether a path names something that exists in SCIM, and that we do not keep.
    pub(crate) fn drops(&self, path: &AttrPath) -> bool {
        !self.owns(path) || (self.dropped.iter()).any(|name| name.eq_ignore_ascii_case(&path.name))
    }

    /// The rest of a name that begins with this schema's URN.
    pub(crate) fn after_id<'a>(&self, name: &'a str) -> Option<&'a str> {
        let (start, rest) = name.split_at_checked(self.id.len())?;
        start.eq_ignore_ascii_case(self.id).then_some(rest)
    }

    /// Reads a whole resource, leaving out what is unknown or read-only. As in a `PATCH`, an
    /// attribute may stand behind or under the schema's URN.
    pub(crate) fn read(&self, body: Object) -> Result<Object> {
        let mut fields = Vec::new();
        for (name, value) in body {
            match (self.after_id(&name), value) {
                (Some(""), Value::Object(inner)) => fields.extend(inner),
                (rest, value) => {
                    let own = rest.and_then(|rest| rest.strip_prefix([':', '.']));
                    fields.push((own.unwrap_or(&name).to_owned(), value));
                }
            }
        }
        let resource = read_fields(fields, |name| self.attribute(name))?;
        self.check(&resource).map(|()| resource)
    }

    pub(crate) fn check(&self, resource: &Object) -> Result<()> {
        match resource.contains_key(self.key) {
            true => Ok(()),
            false => Err(Error::value(self.key, "it is required")),
        }
    }
}

impl Attribute {
    pub(crate) fn parts(&self) -> &'static [Self] {
        match self.kind {
            Type::Complex(parts) | Type::List(parts) => parts,
            _ => &[],
        }
    }

    pub(crate) fn part(&self, name: &str) -> Option<&'static Self> {
        find(self.parts(), name)
    }

    /// A value in the form that we store. `None` is a value that says nothing, such as `null`.
    pub(crate) fn read(&self, value: Value) -> Result<Option<Value>> {
        let wrong = |wanted| Err(Error::value(self.name, format_args!("it must be {wanted}")));
        match (self.kind, value) {
            (_, Value::Null) => Ok(None),
            (Type::Boolean, value) => match boolean(&value) {
                Some(truth) => Ok(Some(truth.into())),
                None => wrong("true or false"),
            },
            (Type::Complex(_), value) => Ok(self.read_item(value)?.map(Value::Object)),
            (Type::List(_), Value::Array(values)) => {
                let mut items = Vec::new();
                for value in values {
                    items.extend(self.read_item(value)?.map(Value::Object));
                }
                Ok((!items.is_empty()).then_some(Value::Array(items)))
            }
            (Type::List(_), one @ Value::Object(_)) => self.read(Value::Array(vec![one])),
            (Type::List(_), _) => wrong("a list of objects"),
            (_, Value::String(text)) if text.len() > MAX_TEXT_BYTES => {
                wrong("at most 4,096 bytes long")
            }
            (Type::RoleName, Value::String(text)) if !text.is_empty() => {
                Ok(Some(role_name(text).into()))
            }
            (_, Value::String(text)) => Ok((!text.is_empty()).then_some(Value::String(text))),
            _ => wrong("a string"),
        }
    }

    fn read_item(&self, value: Value) -> Result<Option<Object>> {
        let Value::Object(fields) = value else {
            return Err(Error::value(self.name, "it must be made of objects"));
        };
        let item = read_fields(fields, |name| self.part(name))?;
        // A member who is named in a way that we do not read must not pass for an empty list.
        if self.name == "members" && !item.contains_key("value") {
            return Err(Error::value(self.name, "each needs a `value`"));
        }
        Ok((!item.is_empty()).then_some(item))
    }
}

fn find(attributes: &'static [Attribute], name: &str) -> Option<&'static Attribute> {
    (attributes.iter()).find(|attribute| attribute.name.eq_ignore_ascii_case(name))
}

fn read_fields(
    fields: impl IntoIterator<Item = (String, Value)>,
    find: impl Fn(&str) -> Option<&'static Attribute>,
) -> Result<Object> {
    let mut read = Object::new();
    for (name, value) in fields {
        if let Some(attribute) = find(&name).filter(|attribute| !attribute.is_read_only)
            && let Some(value) = attribute.read(value)?
            && read.insert(attribute.name.to_owned(), value).is_some()
        {
            return Err(Error::syntax(format_args!(
                "`{}` is given twice",
                attribute.name
            )));
        }
    }
    Ok(read)
}

/// Entra may put a whole role, as JSON, where its name belongs. Only the name is kept, so that a
/// role can be added in one form and removed in the other.
pub(crate) fn role_name(sent: String) -> String {
    let whole = serde_json::from_str::<Object>(&sent).ok();
    let name = whole.and_then(|whole| text(whole.get("value")));
    name.filter(|name| !name.is_empty()).map_or(sent, role_name)
}

/// Entra sends `"False"`.
pub(crate) fn boolean(value: &Value) -> Option<bool> {
    match value {
        Value::String(text) => text.to_ascii_lowercase().parse().ok(),
        other => other.as_bool(),
    }
}

/// Takes a field out of a message, whatever the letter case of its name.
pub(crate) fn take(message: &mut Object, name: &str) -> Option<Value> {
    let key = message.keys().find(|key| key.eq_ignore_ascii_case(name));
    message.remove(&key?.clone())
}

/// The values of an attribute: none, one, or those of a list.
pub(crate) fn items(value: Option<&Value>) -> &[Value] {
    match value {
        Some(Value::Array(items)) => items,
        Some(one) => std::slice::from_ref(one),
        None => &[],
    }
}

pub(crate) fn text(value: Option<&Value>) -> Option<String> {
    value?.as_str().map(str::to_owned)
}
