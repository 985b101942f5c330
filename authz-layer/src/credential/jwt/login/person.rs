//! From an ID token's claims to who signed in.

use std::fmt;
use std::time::Duration;

use serde_json::Value;

use super::flow::Redeemed;
use super::provider::Provider;
use crate::credential::jwt::checks::time;
use crate::credential::jwt::claims::Claim;
use crate::credential::jwt::identify::has_too_many_groups;
use crate::credential::jwt::token::{Payload, claim, text};
use crate::credential::jwt::vendor::Vendor;
use crate::directory::TenantProvider;
use crate::{AuthError, Claims, ProviderGroups, SignIn, Timestamp, UserId};

/// The longest name that the directory stores.
const MAX_SHOWN_BYTES: usize = 512;

/// How many groups, and how many roles or classes, a tenant's provider may name.
const MAX_GROUPS: usize = 200;
const MAX_NAMES: usize = 20;
const MAX_NAME_BYTES: usize = 255;
const MAX_ID_TOKEN_BYTES: usize = 32 << 10;

/// Somebody for whom a provider has just vouched.
#[derive(Clone)]
#[non_exhaustive]
pub struct Person {
    /// The same id as this issuer's access tokens give.
    pub user: UserId,
    /// The issuer, as it was configured; or the id of a [tenant's provider](crate::admin::Provider),
    /// which can claim any name and address.
    pub issuer: String,
    /// The ID token's `sub`.
    pub subject: String,
    /// The provider's id for its own session, `sid`.
    pub session: Option<String>,
    /// For show only.
    pub name: Option<String>,
    /// For show only. One that the provider marks as not verified is left out.
    pub email: Option<String>,
    /// Their tenant, roles and groups, as the issuer reads them, and the issuer's limits.
    pub claims: Claims,
    /// When and how they authenticated.
    pub sign_in: SignIn,
    /// A user name that has the form of an address, if the provider gave no address; or one in doubt. Some providers
    /// let people choose it, so nothing that decides about them may take it for `email`.
    pub(crate) stand_in_address: Option<String>,
    /// When the provider said all this. It orders the provider's statements about the user.
    pub(crate) issued: Timestamp,
    all: Payload,
}

impl Person {
    /// Any claim of the ID token, or of userinfo if that was asked.
    pub fn claim(&self, name: &str) -> Option<&Value> {
        claim(&self.all, name)
    }

    /// Anybody may run a tenant's provider, so what one sign-in there stores is small.
    fn bounded(mut self, id_token: &str) -> Result<Self, AuthError> {
        let are_few = |names: &[String], most| {
            names.len() <= most && names.iter().all(|it| it.len() <= MAX_NAME_BYTES)
        };
        let Claims { roles, limits, .. } = &mut self.claims;
        roles.retain(|it| limits.roles.iter().flatten().any(|id| *id == it.role));
        let places = roles.iter().filter_map(|it| it.tenant.as_ref());
        let places = Vec::from_iter(places.map(ToString::to_string));
        let too_large = [
            (
                id_token.len() > MAX_ID_TOKEN_BYTES,
                "the ID token is too long",
            ),
            (!are_few(self.session.as_slice(), 1), "`sid` is too long"),
            (!are_few(&self.sign_in.acr, MAX_NAMES), "`acr` is too long"),
            (
                roles.len() > MAX_NAMES || !are_few(&places, MAX_NAMES),
                "the token names too many roles",
            ),
        ];
        if let Some((_, why)) = too_large.into_iter().find(|(holds, _)| *holds) {
            return Err(AuthError::invalid(why));
        }
        if matches!(&self.claims.groups, ProviderGroups::Listed(all) if !are_few(all, MAX_GROUPS)) {
            let user = self.user.as_str();
            tracing::warn!(user, "the provider named too many groups, so none counts");
            self.claims.groups = ProviderGroups::Withheld;
        }
        Ok(self)
    }
}

/// Names and addresses stay out of logs.
impl fmt::Debug for Person {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Person")
            .field("user", &self.user)
            .finish_non_exhaustive()
    }
}

impl Provider<'_> {
    pub(crate) fn person(self, redeemed: &Redeemed) -> Result<Person, AuthError> {
        let (profile, all) = (self.profile(), &redeemed.claims);
        let user = self.user(all)?;
        let mut claims = Claims::default();
        claims.tenant = profile.tenant(all)?;
        claims.roles = profile.roles(all);
        claims.groups = profile.groups(all, true);
        let mut places = profile.mapping.places(Claim::Groups, all);
        if redeemed.userinfo_failed && places.any(|groups| groups.is_none()) {
            // A part must not pass for the whole, since a group can also be what denies.
            claims.groups = ProviderGroups::Withheld;
        }
        claims.limits = profile.limits.clone();
        if has_too_many_groups(all) {
            tracing::warn!(
                user = user.as_str(),
                "the provider withheld the user's groups, as Entra does above 200, so none counts; \
                 have it send only the groups that are assigned to the application"
            );
        }

        let issued = time(all, "iat")?.ok_or(AuthError::invalid("the token has no `iat`"))?;
        let received = redeemed.received.unwrap_or(issued);
        let mut sign_in = SignIn::default();
        sign_in.at = time(all, "auth_time")?.map(|at| by_our_clock(at, issued, received));
        sign_in.acr = profile.mapping.many(Claim::Acr, all);

        // Cognito sends the flag as text.
        let is_unverified =
            claim(all, "email_verified").is_some_and(|flag| flag == false || flag == "false");
        let address = |name| shown(all, name).filter(|text| is_address(text));
        let email = address("email");
        let user_name = || ["preferred_username", "upn"].into_iter().find_map(address);
        // Userinfo might have said that it is not verified.
        let is_in_doubt = redeemed.userinfo_failed && claim(all, "email_verified").is_none();
        let stand_in_address = match &email {
            Some(_) => email.clone().filter(|_| is_in_doubt),
            None => user_name(),
        };
        let person = Person {
            user,
            issuer: self.name().to_owned(),
            subject: text(all, "sub").unwrap_or_default().to_owned(),
            session: text(all, "sid").map(str::to_owned),
            name: shown(all, "name").or_else(|| shown(all, "preferred_username")),
            email: email.filter(|_| !is_unverified && !is_in_doubt),
            stand_in_address,
            claims,
            sign_in,
            issued: issued.min(self.latest_statement_date(received)),
            all: all.clone(),
        };
        match TenantProvider::is_id(&person.issuer) {
            true => person.bounded(&redeemed.id_token),
            false => Ok(person),
        }
    }

    /// A statement that was stored with a date in the future would outrank those that follow it.
    fn latest_statement_date(self, received: Timestamp) -> Timestamp {
        // Tokens are dated to the second.
        let received = Timestamp::from_unix_seconds(received.unix_seconds());
        match self.syncs_groups() {
            // Bearer tokens keep their dates, and an older one must not outrank this sign-in.
            true => received + self.profile().bearer_leeway(),
            false => received,
        }
    }

    /// What Okta's access tokens call `uid`, its ID tokens call `sub`.
    pub(super) fn takes_user_from_sub(self) -> bool {
        self.profile().vendor == Vendor::Okta && !self.profile().mapping.is_chosen(Claim::User)
    }

    pub(super) fn user(self, claims: &Payload) -> Result<UserId, AuthError> {
        let profile = self.profile();
        let subject = if self.takes_user_from_sub() {
            let subject = text(claims, "sub").filter(|sub| !sub.contains(char::is_control));
            subject.map(|sub| profile.mapping.translate(Claim::User, sub))
        } else {
            profile.mapping.one(Claim::User, claims)?
        };
        profile.person(claims, subject)
    }
}

/// One of a token's times, less what the token shows the provider's clock to be ahead.
fn by_our_clock(at: Timestamp, issued: Timestamp, received: Timestamp) -> Timestamp {
    let ahead = issued.unix_micros().saturating_sub(received.unix_micros());
    (at - Duration::from_micros(ahead.try_into().unwrap_or(0))).min(received)
}

/// People choose these themselves, so an odd one must not keep them from signing in.
fn shown(claims: &Payload, name: &str) -> Option<String> {
    let printable = text(claims, name)?.chars().filter(|c| !c.is_control());
    let shown: String = printable.take(200).collect();
    Some(shortened(&shown).trim().to_owned()).filter(|shown| !shown.is_empty())
}

fn shortened(text: &str) -> &str {
    let mut ends = (0..=MAX_SHOWN_BYTES).rev();
    ends.find_map(|end| text.get(..end)).unwrap_or_default()
}

fn is_address(text: &str) -> bool {
    let has_both = |(local, domain): (&str, &str)| !local.is_empty() && !domain.is_empty();
    text.rsplit_once('@').is_some_and(has_both) && !text.contains(char::is_whitespace)
}
