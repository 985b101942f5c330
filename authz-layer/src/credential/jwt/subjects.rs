//! Reading what a provider pushes as its tokens would be read.

use std::sync::Arc;

use super::claims::Claim;
use super::identify::user_id;
use super::profile::Profile;
use super::vendor::{Vendor, is_guid};
use crate::{RoleId, TenantId, UserId};

/// How one issuer names users and roles.
#[derive(Clone)]
pub(crate) struct Subjects(Arc<Profile>);

impl Subjects {
    pub(super) fn new(profile: Profile) -> Self {
        Self(Arc::new(profile))
    }

    /// `None` if the subject could name a client, or another issuer's user.
    pub(crate) fn user(&self, subject: &str) -> Option<UserId> {
        let subject = self.0.mapping.translate(Claim::User, subject);
        let subject = subject.as_str();
        match self.0.subjects_are_user_ids {
            true => (!subject.contains('#')).then(|| subject.into()),
            false => (self.0.check_subject(subject).ok()).map(|()| user_id(self.0.id(), subject)),
        }
    }

    pub(crate) fn role(&self, name: &str) -> RoleId {
        self.0.mapping.translate(Claim::Roles, name).into()
    }

    /// What the ids of all the issuer's users begin with.
    pub(crate) fn prefix(&self) -> Option<UserId> {
        (!self.0.subjects_are_user_ids).then(|| user_id(self.0.id(), ""))
    }

    /// False if no token of the issuer has a subject of this form.
    pub(crate) fn could_name(&self, subject: &str) -> bool {
        self.preset(Claim::User) != Some(Vendor::Entra) || is_guid(subject)
    }

    /// How to have the provider push the subject of its tokens.
    pub(crate) fn cure(&self) -> &'static str {
        match self.preset(Claim::User) {
            Some(Vendor::Entra) => "in Entra's attribute mapping, map `externalId` from `objectId`",
            Some(_) => "at the provider, map `externalId` from what its ID tokens have as `sub`",
            None => "at the provider, map `externalId` from the issuer's `Claim::User`",
        }
    }

    /// The home that a first sign-in gives, if that is the same for everybody.
    pub(crate) fn home(&self) -> Option<Option<TenantId>> {
        let profile = &self.0;
        if !profile.mapping.reads(Claim::Tenant) {
            return Some(profile.limits.tenant.clone());
        }
        let is_entra = self.preset(Claim::Tenant) == Some(Vendor::Entra);
        let mut parts = profile.name.split('/');
        let tenant = parts.find(|part| is_entra && is_guid(part))?;
        Some(Some(
            profile.mapping.translate(Claim::Tenant, tenant).into(),
        ))
    }

    /// The issuer's vendor, unless the application has said where the claim is.
    fn preset(&self, claim: Claim) -> Option<Vendor> {
        (!self.0.mapping.is_chosen(claim)).then_some(self.0.vendor)
    }
}
