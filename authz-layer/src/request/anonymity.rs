//! Hiding a caller from the handler when the rule would have admitted anybody.
//!
//! `public_resource` lets in a user of another tenant, and an app with no consent. The handler
//! must not take them for callers whose tenant and consent were checked.

use std::ops::Deref;

use super::caller::Caller;
use crate::Refusal;

/// An argument that was extracted before its handler's rule was decided.
#[derive(Debug)]
pub struct Argument<'a, T>(pub &'a mut T);

/// Where an argument holds a caller, if it can also hold none.
#[derive(Debug)]
pub enum CallerSlot<'a> {
    /// `Option<Caller>`
    Optional(&'a mut Option<Caller>),
    /// `Result<Caller, Refusal>`
    Fallible(&'a mut Result<Caller, Refusal>),
    /// Any other type.
    None,
}

impl<'a> Argument<'a, Option<Caller>> {
    /// The argument itself.
    pub fn slot(self) -> CallerSlot<'a> {
        CallerSlot::Optional(self.0)
    }
}

impl<'a> Argument<'a, Result<Caller, Refusal>> {
    /// The argument itself.
    pub fn slot(self) -> CallerSlot<'a> {
        CallerSlot::Fallible(self.0)
    }
}

/// The macro cannot know an argument's type, so it relies on method lookup: every other type
/// reaches `slot` through this `Deref`.
impl<T> Deref for Argument<'_, T> {
    type Target = OtherArgument;

    fn deref(&self) -> &OtherArgument {
        &OtherArgument
    }
}

/// An argument of any other type.
#[derive(Debug)]
pub struct OtherArgument;

impl OtherArgument {
    /// Nothing.
    pub fn slot<'a>(&self) -> CallerSlot<'a> {
        CallerSlot::None
    }
}

/// Empties the slots. Refuses if that does not account for all the `extracted` callers: one is then
/// in a plain `Caller`, or went into an extractor of the application's.
pub(super) fn take_back(
    slots: &mut [CallerSlot<'_>],
    extracted: usize,
    anonymous: &Refusal,
) -> Result<(), Refusal> {
    let empty = |slot: &mut CallerSlot<'_>| match slot {
        CallerSlot::Optional(caller) => caller.take().is_some(),
        CallerSlot::Fallible(caller) if caller.is_ok() => {
            std::mem::replace(*caller, Err(anonymous.clone())).is_ok()
        }
        CallerSlot::Fallible(_) | CallerSlot::None => false,
    };
    if slots.iter_mut().map(empty).map(usize::from).sum::<usize>() < extracted {
        tracing::warn!(
            "only `public_resource` admits this caller, who is therefore anonymous, but an extractor has already taken a `Caller`; to serve them, make `Option<Caller>` an argument of the handler in its place"
        );
        return Err(anonymous.clone());
    }
    Ok(())
}
