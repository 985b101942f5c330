//! Reading a `PATCH`, and applying it to a resource.

use scim_v2::filter::PatchPath;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::filter::{Filter, MAX_BYTES};
use crate::schema::{Attribute, Object, Schema, Type, items, take};

pub(crate) const MAX_OPERATIONS: usize = 1000;

/// Of a user's addresses, or roles.
pub(crate) const MAX_VALUES: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Op {
    Add,
    Replace,
    Remove,
}

/// A change to one attribute that we store.
#[derive(Debug)]
pub(crate) struct Operation {
    pub(crate) op: Op,
    pub(crate) attribute: &'static Attribute,
    pub(crate) filter: Option<Filter>,
    pub(crate) part: Option<&'static Attribute>,
    /// `Null` if there is none.
    pub(crate) value: Value,
}

fn bad_path(why: impl std::fmt::Display) -> Error {
    Error::bad("invalidPath", format_args!("a path {why}"))
}

/// The operations, in order. Those with no path become one for each attribute in their value.
pub(crate) fn read(mut body: Object, schema: &Schema, id: &str) -> Result<Vec<Operation>> {
    let sent = match take(&mut body, "Operations") {
        Some(Value::Array(sent)) if (1..=MAX_OPERATIONS).contains(&sent.len()) => sent,
        _ => return Err(Error::syntax("`Operations` must be a list of 1 to 1,000")),
    };
    let mut reader = Reader {
        schema,
        id,
        operations: Vec::new(),
    };
    for operation in sent {
        let Value::Object(mut fields) = operation else {
            return Err(Error::syntax("an operation must be an object"));
        };
        let op = take(&mut fields, "op");
        let op = match op
            .as_ref()
            .and_then(Value::as_str)
            .map(str::to_ascii_lowercase)
            .as_deref()
        {
            Some("add") => Op::Add,
            Some("replace") => Op::Replace,
            Some("remove") => Op::Remove,
            _ => return Err(Error::syntax("`op` must be add, replace or remove")),
        };
        let path = take(&mut fields, "path").filter(|path| !path.is_null() && *path != "");
        match (path, take(&mut fields, "value")) {
            (None, _) if op == Op::Remove => {
                return Err(Error::bad("noTarget", "`remove` needs a path"));
            }
            (_, None) if op != Op::Remove => return Err(Error::value("value", "it is required")),
            (Some(Value::String(path)), value) => {
                reader.with_path(op, &path, value.unwrap_or_default(), true)?
            }
            (Some(_), _) => return Err(bad_path("must be a string")),
            (None, Some(Value::Object(values))) => reader.without_path(op, values)?,
            (None, _) => return Err(Error::value("value", "with no path it must be an object")),
        }
    }
    Ok(reader.operations)
}

struct Reader<'a> {
    schema: &'a Schema,
    id: &'a str,
    operations: Vec<Operation>,
}

impl Reader<'_> {
    fn without_path(&mut self, op: Op, values: Object) -> Result<()> {
        (values.into_iter()).try_for_each(|(key, value)| self.with_path(op, &key, value, false))
    }

    /// Unless it `is_strict`, what is unknown or read-only is passed over, as in a whole resource.
    fn with_path(&mut self, op: Op, path: &str, value: Value, is_strict: bool) -> Result<()> {
        if path.len() > MAX_BYTES {
            return Err(bad_path("is longer than 4,096 bytes"));
        }
        if path.eq_ignore_ascii_case(self.schema.id) {
            return match value {
                Value::Object(values) if op != Op::Remove => self.without_path(op, values),
                _ => Err(bad_path(
                    "that is the schema takes an object to add or replace",
                )),
            };
        }
        // It would pass for an attribute of another schema, and be dropped.
        if (self.schema.after_id(path)).is_some_and(|rest| rest.starts_with('.')) {
            return Err(bad_path("has `.` after the schema, where `:` belongs"));
        }
        let refuse = |error| if is_strict { Err(error) } else { Ok(()) };
        let (path, filter, part) = match path.parse() {
            Ok(PatchPath::Attr(path)) => (path.clone(), None, path.sub_attr),
            Ok(PatchPath::Value(path)) if path.attr.sub_attr.is_none() => {
                (path.attr, Some(path.filter), path.sub_attr)
            }
            _ => return refuse(bad_path("is malformed")),
        };
        if self.schema.drops(&path) {
            return Ok(());
        }
        let unknown = || bad_path(format_args!("names an unknown attribute, in `{path}`"));
        let Some(attribute) = self.schema.attribute(&path.name) else {
            return refuse(unknown());
        };
        if attribute.is_read_only {
            let error = Error::bad(
                "mutability",
                format_args!("`{}` is read-only", attribute.name),
            );
            return match attribute.name {
                // Okta repeats it in a rename.
                "id" if op != Op::Remove && value == self.id => Ok(()),
                "id" => Err(error),
                _ => refuse(error),
            };
        }
        let part = match part.map(|name| attribute.part(&name)) {
            Some(None) => return refuse(unknown()),
            part => part.flatten(),
        };
        if filter.is_some() && !matches!(attribute.kind, Type::List(_)) {
            return Err(bad_path(format_args!(
                "filters `{}`, which is no list",
                attribute.name
            )));
        }
        let filter = (filter.map(|filter| Filter::of_values(&filter, attribute))).transpose()?;
        if self.operations.len() == 10 * MAX_OPERATIONS {
            return Err(Error::syntax(
                "the operations change more than 10,000 attributes",
            ));
        }
        (self.operations).push(Operation {
            op,
            attribute,
            filter,
            part,
            value,
        });
        Ok(())
    }
}

impl Operation {
    /// How often it goes through a list's values.
    pub(crate) fn passes(&self) -> usize {
        match self.attribute.kind {
            Type::List(_) => self.filter.as_ref().map_or(1, Filter::tests),
            _ => 0,
        }
    }

    pub(crate) fn apply(self, resource: &mut Object) -> Result<()> {
        let name = self.attribute.name;
        let new = match (self.attribute.kind, resource.remove(name)) {
            (Type::List(_), old) => {
                let old = items(old.as_ref()).iter().filter_map(Value::as_object);
                let list = self.on_list(old.cloned().collect())?;
                (!list.is_empty()).then(|| Value::from_iter(list))
            }
            (Type::Complex(_), old) => {
                let mut item = old
                    .and_then(|old| old.as_object().cloned())
                    .unwrap_or_default();
                self.on_item(&mut item)?;
                (!item.is_empty()).then_some(Value::Object(item))
            }
            _ => self.single(self.attribute)?,
        };
        resource.extend(new.map(|value| (name.to_owned(), value)));
        Ok(())
    }

    /// What a single-valued attribute becomes. `add` replaces it too.
    pub(crate) fn single(&self, attribute: &Attribute) -> Result<Option<Value>> {
        match self.op {
            Op::Remove => Ok(None),
            Op::Add | Op::Replace => attribute.read(self.value.clone()),
        }
    }

    fn on_item(&self, item: &mut Object) -> Result<()> {
        let mut set = |part: &Attribute, value: Option<Value>| match value {
            Some(value) => item.insert(part.name.to_owned(), value),
            None => item.remove(part.name),
        };
        match (self.part, &self.value) {
            (Some(part), _) => _ = set(part, self.single(part)?),
            (None, value) if self.op == Op::Remove || value.is_null() => item.clear(),
            (None, value) => {
                let [Value::Object(fields)] = items(Some(value)) else {
                    return Err(Error::value(self.attribute.name, "it must be an object"));
                };
                for (name, value) in fields {
                    if let Some(part) = self.attribute.part(name) {
                        set(part, part.read(value.clone())?);
                    }
                }
            }
        }
        Ok(())
    }

    fn on_list(&self, mut list: Vec<Object>) -> Result<Vec<Object>> {
        let before = list.clone();
        if self.filter.is_none() && self.part.is_none() {
            self.on_whole_list(&mut list)?;
        } else {
            let is_chosen = |item: &Object| self.filter.as_ref().is_none_or(|it| it.matches(item));
            if self.op != Op::Remove && !list.iter().any(is_chosen) {
                // Entra sets `emails[type eq "work"].value` whether or not there is one yet.
                let new = self
                    .filter
                    .as_ref()
                    .map_or(Some(Object::new()), Filter::example);
                let no_target = || Error::bad("noTarget", "a path's filter matches no value");
                let new = new.filter(is_chosen).ok_or_else(no_target)?;
                // If the list has one value, and that has none of the filter's keys, it is the
                // target.
                let lacks_filtered_keys =
                    |only: &Object| new.keys().all(|part| !only.contains_key(part));
                match &mut list[..] {
                    [only] if self.op == Op::Replace && lacks_filtered_keys(only) => {
                        only.extend(new)
                    }
                    _ => list.push(new),
                }
            }
            for item in list.iter_mut().filter(|item| is_chosen(item)) {
                self.on_item(item)?;
                if self.part.is_some_and(|part| part.name == "value") && !item.contains_key("value")
                {
                    item.clear();
                }
            }
            list.retain(|item| !item.is_empty());
        }
        check_length(self.attribute.name, list.len())?;
        // A value that becomes primary takes that from the others.
        if let Some(chosen) =
            (list.iter()).rposition(|item| is_primary(item) && !before.contains(item))
        {
            let others = list.iter_mut().enumerate().filter(|(at, _)| *at != chosen);
            for (_, item) in others.filter(|(_, item)| is_primary(item)) {
                item.insert("primary".to_owned(), false.into());
            }
        }
        Ok(list)
    }

    fn on_whole_list(&self, list: &mut Vec<Object>) -> Result<()> {
        let given = self.attribute.read(self.value.clone())?;
        let given = Vec::from_iter(items(given.as_ref()).iter().filter_map(Value::as_object));
        check_length(self.attribute.name, given.len())?;
        match self.op {
            Op::Remove if self.value.is_null() => list.clear(),
            // Entra names what to remove in `value`, where the RFC would remove everything.
            Op::Remove => {
                let value = |item: &Object| Some(item.get("value")?.as_str()?.to_lowercase());
                let gone = Option::<Vec<_>>::from_iter(given.into_iter().map(value));
                let gone =
                    gone.ok_or_else(|| Error::value(self.attribute.name, "each needs a `value`"))?;
                list.retain(|item| value(item).is_none_or(|it| !gone.contains(&it)));
            }
            Op::Replace => *list = given.into_iter().cloned().collect(),
            Op::Add => {
                for item in given {
                    if !list.contains(item) {
                        list.push(item.clone());
                    }
                }
            }
        }
        Ok(())
    }
}

pub(crate) fn is_primary(item: &Object) -> bool {
    item.get("primary") == Some(&Value::Bool(true))
}

pub(crate) fn check_length(attribute: &str, length: usize) -> Result<()> {
    match length <= MAX_VALUES {
        true => Ok(()),
        false => Err(Error::value(
            attribute,
            format_args!("it has more than {MAX_VALUES} values"),
        )),
    }
}
