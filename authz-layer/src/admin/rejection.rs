//! How administration refuses.

use std::fmt::Display;

use authz_core::admin::Objection;
use http::StatusCode;

use crate::Refusal;
use crate::refusal::Rejection;

impl Rejection {
    pub(crate) fn told(status: StatusCode, code: &'static str, why: impl Display) -> Refusal {
        Refusal::rejected(Self {
            status,
            code,
            why: why.to_string(),
            is_secret: false,
        })
    }

    pub(crate) fn input(status: StatusCode, why: impl Display) -> Refusal {
        Self::told(status, "AUTHZ_INVALID_INPUT", why)
    }

    pub(crate) fn invalid(field: &str, why: impl Display) -> Refusal {
        let why = format_args!("`{field}`: {why}");
        Self::input(StatusCode::UNPROCESSABLE_ENTITY, why).because("invalid_value")
    }

    pub(crate) fn not_found(what: &str) -> Refusal {
        let why = format_args!("there is no such {what}");
        Self::told(StatusCode::NOT_FOUND, "AUTHZ_NOT_FOUND", why)
    }

    pub(super) fn conflict(why: impl Display) -> Refusal {
        Self::told(StatusCode::CONFLICT, "AUTHZ_CONFLICT", why)
    }

    pub(super) fn forbidden(why: impl Display, is_secret: bool) -> Refusal {
        Refusal::rejected(Self {
            status: StatusCode::FORBIDDEN,
            code: "AUTHZ_PERMISSION_DENIED",
            why: why.to_string(),
            is_secret,
        })
    }
}

/// Refuses an edit that was worked out from another version than the stored one.
pub(super) fn check_version(expected: Option<u64>, stored: u64) -> Result<(), Refusal> {
    if expected.is_none_or(|expected| expected == stored) {
        return Ok(());
    }
    let why = "`version`: the record has changed since; read it again";
    let stale = Rejection::told(StatusCode::CONFLICT, "AUTHZ_STALE_VERSION", why);
    Err(stale.because("stale_version"))
}

pub(super) fn refuse(objection: Objection) -> Refusal {
    let reason = objection.reason();
    let refusal = match objection {
        Objection::Invalid { field, message } => Rejection::invalid(field, message),
        Objection::Taken(_)
        | Objection::LastHolder(_)
        | Objection::NoEffect { .. }
        | Objection::UserOutranksToken
        | Objection::RoleOutranksToken
        | Objection::RoleOutranksProvider
        | Objection::Erased
        | Objection::PlatformHome
        | Objection::OverBudget { .. }
        | Objection::FirstTenant => Rejection::conflict(objection),
        Objection::OwnRights
        | Objection::OwnBinding
        | Objection::LocksAdministration
        | Objection::OwnProtectedRole
        | Objection::OwnArchiving
        | Objection::BeyondToken(_)
        | Objection::ScopeNotHeld(_)
        | Objection::NotUsable(_) => Rejection::forbidden(objection, false),
        _ => Rejection::forbidden(objection, true),
    };
    refusal.because(reason)
}
