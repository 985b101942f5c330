//! Filters: from `scim_v2`'s syntax tree to a test of a resource.

use std::cmp::Ordering;

use authz_layer::Timestamp;
use authz_layer::admin::provisioning::Lookup;
use scim_v2::filter::{self as syntax, AttrExp, AttrPath, CompValue, CompareOp, ValFilter};
use serde_json::Value;

use crate::dialect::standardise;
use crate::error::{Error, Result};
use crate::schema::{Attribute, Object, Schema, Type, boolean, items, role_name};

/// Of a filter or a path.
pub(crate) const MAX_BYTES: usize = 4096;

#[derive(Debug)]
pub(crate) enum Filter {
    Present(&'static Attribute),
    Compare(&'static Attribute, CompareOp, Value),
    /// Some value of the attribute passes.
    Within(&'static Attribute, Box<Self>),
    Not(Box<Self>),
    And(Vec<Self>),
    Or(Vec<Self>),
}

fn invalid(why: impl std::fmt::Display) -> Error {
    Error::bad("invalidFilter", format_args!("the filter {why}"))
}

impl Filter {
    pub(crate) fn parse(text: &str, schema: &Schema) -> Result<Self> {
        if text.len() > MAX_BYTES {
            return Err(invalid("is longer than 4,096 bytes"));
        }
        let parsed = standardise(text).and_then(|text| text.parse::<syntax::Filter>().ok());
        Self::of(
            &parsed.ok_or_else(|| invalid("is malformed, or nested too deeply"))?,
            schema,
        )
    }

    fn of(filter: &syntax::Filter, schema: &Schema) -> Result<Self> {
        let find = |path: &AttrPath| schema.filterable_attribute(path);
        let all = |list: &[syntax::Filter]| {
            list.iter()
                .map(|one| Self::of(one, schema))
                .collect::<Result<_>>()
        };
        Ok(match filter {
            syntax::Filter::Attr(term) => Self::term(term, find)?,
            syntax::Filter::ValuePath(path) => {
                let attribute = find(&path.attr).ok_or_else(|| unknown(&path.attr))?;
                Self::Within(attribute, Self::of_values(&path.filter, attribute)?.into())
            }
            syntax::Filter::Not(inner) => Self::Not(Self::of(inner, schema)?.into()),
            syntax::Filter::And(list) => Self::And(all(list)?),
            syntax::Filter::Or(list) => Self::Or(all(list)?),
        })
    }

    /// What stands in brackets after `parent`.
    pub(crate) fn of_values(filter: &ValFilter, parent: &Attribute) -> Result<Self> {
        let all = |list: &[ValFilter]| {
            list.iter()
                .map(|one| Self::of_values(one, parent))
                .collect::<Result<_>>()
        };
        Ok(match filter {
            ValFilter::Attr(term) => Self::term(term, |path| parent.part(&path.name))?,
            ValFilter::Not(inner) => Self::Not(Self::of_values(inner, parent)?.into()),
            ValFilter::And(list) => Self::And(all(list)?),
            ValFilter::Or(list) => Self::Or(all(list)?),
        })
    }

    fn term(
        term: &AttrExp,
        find: impl Fn(&AttrPath) -> Option<&'static Attribute>,
    ) -> Result<Self> {
        let (AttrExp::Present(path) | AttrExp::Comparison(path, ..)) = term;
        let attribute = find(path).ok_or_else(|| unknown(path))?;
        let part = match &path.sub_attr {
            Some(name) => Some(attribute.part(name).ok_or_else(|| unknown(path))?),
            None => attribute.part("value"),
        };
        let leaf = part.unwrap_or(attribute);
        let place = |test: Self| match part {
            Some(_) => Self::Within(attribute, test.into()),
            None => test,
        };
        Ok(match term {
            AttrExp::Present(_) | AttrExp::Comparison(_, CompareOp::Ne, CompValue::Null) => {
                place(Self::Present(leaf))
            }
            AttrExp::Comparison(_, CompareOp::Eq, CompValue::Null) => {
                Self::Not(place(Self::Present(leaf)).into())
            }
            AttrExp::Comparison(_, op, value) => {
                let unfit = || invalid(format_args!("cannot compare `{}` in that way", leaf.name));
                place(Self::Compare(
                    leaf,
                    op.clone(),
                    operand(leaf.kind, op, value).ok_or_else(unfit)?,
                ))
            }
        })
    }

    pub(crate) fn matches(&self, object: &Object) -> bool {
        match self {
            Self::Present(attribute) => object.contains_key(attribute.name),
            Self::Compare(attribute, op, wanted) => match object.get(attribute.name) {
                Some(value) => compare(attribute.kind, value, op, wanted).unwrap_or(false),
                None => *op == CompareOp::Ne,
            },
            Self::Within(attribute, inner) => (items(object.get(attribute.name)).iter())
                .filter_map(Value::as_object)
                .any(|item| inner.matches(item)),
            Self::Not(inner) => !inner.matches(object),
            Self::And(all) => all.iter().all(|one| one.matches(object)),
            Self::Or(all) => all.iter().any(|one| one.matches(object)),
        }
    }

    /// How many tests it makes of one value, at most.
    pub(crate) fn tests(&self) -> usize {
        match self {
            Self::Present(_) | Self::Compare(..) => 1,
            Self::Within(_, inner) | Self::Not(inner) => inner.tests(),
            Self::And(all) | Self::Or(all) => all.iter().map(Self::tests).sum(),
        }
    }

    /// An index that has everything that passes.
    pub(crate) fn lookup(&self, schema: &Schema) -> Lookup<'_> {
        match self {
            Self::Compare(attribute, CompareOp::Eq, Value::String(value)) => match attribute.name {
                "id" => Lookup::Id(value),
                "externalId" => Lookup::ExternalId(value),
                name if name == schema.key => Lookup::Name(value),
                _ => Lookup::All,
            },
            Self::And(all) => (all.iter().map(|one| one.lookup(schema)))
                .find(|lookup| *lookup != Lookup::All)
                .unwrap_or(Lookup::All),
            _ => Lookup::All,
        }
    }

    /// The users whom it looks for among a group's members. Any other test of the members would
    /// have to read them all, in every group.
    pub(crate) fn named_members(&self) -> Result<Vec<&str>> {
        match self {
            Self::Within(list, inner) if list.name == "members" => (inner.named_values())
                .ok_or_else(|| invalid("can test `members` only by `value eq`")),
            Self::Present(_) | Self::Compare(..) | Self::Within(..) => Ok(Vec::new()),
            Self::Not(inner) => inner.named_members(),
            Self::And(all) | Self::Or(all) => {
                Result::<Vec<_>>::from_iter(all.iter().map(Self::named_members))
                    .map(|ids| ids.concat())
            }
        }
    }

    /// The least value that passes, if the filter only states what some parts are equal to.
    pub(crate) fn example(&self) -> Option<Object> {
        match self {
            Self::Compare(part, CompareOp::Eq, value) => {
                Some(Object::from_iter([(part.name.to_owned(), value.clone())]))
            }
            Self::And(all) => all.iter().try_fold(Object::new(), |mut example, one| {
                example.extend(one.example()?);
                Some(example)
            }),
            _ => None,
        }
    }

    /// The ids in `value eq "a" or value eq "b"`.
    pub(crate) fn named_values(&self) -> Option<Vec<&str>> {
        match self {
            Self::Compare(part, CompareOp::Eq, id) if part.name == "value" => {
                Some(vec![id.as_str()?])
            }
            Self::Or(all) => Option::<Vec<_>>::from_iter(all.iter().map(Self::named_values))
                .map(|ids| ids.concat()),
            _ => None,
        }
    }
}

fn unknown(path: &AttrPath) -> Error {
    invalid(format_args!("names `{path}`, which is not stored"))
}

fn operand(kind: Type, op: &CompareOp, value: &CompValue) -> Option<Value> {
    let value = match value {
        CompValue::True => Value::Bool(true),
        CompValue::False => Value::Bool(false),
        CompValue::Str(text) => text.as_str().into(),
        CompValue::Null | CompValue::Number(_) => return None,
    };
    let is_of_text = matches!(op, CompareOp::Co | CompareOp::Sw | CompareOp::Ew);
    match kind {
        Type::Boolean if matches!(op, CompareOp::Eq | CompareOp::Ne) => {
            boolean(&value).map(Value::Bool)
        }
        Type::Time if !is_of_text => time(&value).map(|_| value),
        Type::RoleName => Some(role_name(value.as_str()?.to_owned()).into()),
        Type::Text | Type::ExactText | Type::Reference(_) => value.is_string().then_some(value),
        _ => None,
    }
}

fn time(value: &Value) -> Option<Timestamp> {
    value.as_str()?.parse().ok()
}

fn compare(kind: Type, value: &Value, op: &CompareOp, wanted: &Value) -> Option<bool> {
    let text = |value: &Value| match kind {
        Type::Text | Type::RoleName => value.as_str().map(str::to_lowercase),
        _ => value.as_str().map(str::to_owned),
    };
    let order = || -> Option<Ordering> {
        Some(match kind {
            Type::Boolean => value.as_bool()?.cmp(&wanted.as_bool()?),
            Type::Time => time(value)?.cmp(&time(wanted)?),
            _ => text(value)?.cmp(&text(wanted)?),
        })
    };
    Some(match op {
        CompareOp::Co => text(value)?.contains(&text(wanted)?),
        CompareOp::Sw => text(value)?.starts_with(&text(wanted)?),
        CompareOp::Ew => text(value)?.ends_with(&text(wanted)?),
        CompareOp::Eq => order()?.is_eq(),
        CompareOp::Ne => order()?.is_ne(),
        CompareOp::Gt => order()?.is_gt(),
        CompareOp::Ge => order()?.is_ge(),
        CompareOp::Lt => order()?.is_lt(),
        CompareOp::Le => order()?.is_le(),
    })
}
