//! Giving and taking roles, which is the same for users and groups.

use authz_layer::TenantId;
use authz_layer::directory::Binding;

use crate::context::Context;
use crate::forms::Confirmation;
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::{Field, Form};
use crate::words::day;

/// The form for a user or group whose home tenant is `home`; `None` if the caller may give no role.
pub(crate) async fn give_form(
    cx: &Context,
    home: Option<&TenantId>,
) -> Result<Option<Form>, Problem> {
    let place = cx.tenant.as_ref().or(home);
    let roles = &cx.abilities_in(place)?.assignable_roles;
    let Some(role) = cx.role_chooser(roles).await? else {
        return Ok(None);
    };
    let tenant = cx
        .chooser(Kind::Tenant, "tenant", "In tenant")
        .values(place);
    let form = (cx.post("give-role", "Give the role").inline())
        .field(role.required())
        .fields(cx.has_tenants().await?.then_some(tenant))
        .field(Field::date("until", "Ends on (optional)"));
    Ok(Some(form))
}

pub(crate) fn take_form(cx: &Context, binding: &Binding) -> Form {
    (cx.post("take-role", "Remove"))
        .hidden("role", &binding.role)
        .hidden(
            "tenant",
            binding.tenant.as_ref().map_or("", TenantId::as_str),
        )
        .hidden("until", binding.until.map(String::from).unwrap_or_default())
}

/// The change that a submitted [`give_form`] or [`take_form`] asks for.
pub(crate) struct RoleChange {
    binding: Binding,
    gives: bool,
    /// The tenant that was chosen, even if it is the home.
    place: Option<TenantId>,
    home: Option<TenantId>,
}

impl RoleChange {
    pub(crate) async fn read(cx: &Context, home: Option<&TenantId>) -> Result<Self, Problem> {
        let gives = cx.action() == "give-role";
        let (mut binding, mut place) = (Binding::new(cx.form.get("role")), None);
        if gives {
            binding.role = cx.required(Kind::Role, "role").await?.into();
            place = cx.chosen_tenant("tenant").await?;
            // A role at home names no tenant, so that it follows a user who moves.
            binding.tenant = place.clone().filter(|id| Some(id) != home);
            binding.until = cx.form.date("until")?;
        } else {
            binding.tenant = cx.form.text("tenant").map(|_| cx.form.get("tenant").into());
            let until = cx.form.text("until").map(str::parse).transpose();
            binding.until = until.map_err(|_| Problem::unknown_form())?;
        }
        Ok(Self {
            binding,
            gives,
            place,
            home: home.cloned(),
        })
    }

    /// For a member's role, which always names its tenant.
    pub(crate) fn or_in(mut self, tenant: &TenantId) -> Self {
        self.binding.tenant.get_or_insert_with(|| tenant.clone());
        self
    }

    pub(crate) fn tenant(&self) -> Option<&TenantId> {
        self.binding.tenant.as_ref()
    }

    /// What to add to `roles`, and what to remove.
    pub(crate) fn delta(&self, roles: &[Binding]) -> [Vec<Binding>; 2] {
        if !self.gives {
            return [Vec::new(), vec![self.binding.clone()]];
        }
        let mut after = roles.to_vec();
        self.give(&mut after);
        let replaced = roles.iter().filter(|it| !after.contains(it)).cloned();
        [vec![self.binding.clone()], replaced.collect()]
    }

    /// Refuses to remove a binding that does not exist, which would otherwise look like a success.
    pub(crate) fn check(&self, roles: &[Binding]) -> Result<(), Problem> {
        match self.gives || roles.contains(&self.binding) {
            true => Ok(()),
            false => Err(Problem::field(
                "role",
                "That role has been changed or removed since you opened this page.",
            )),
        }
    }

    /// The binding, if the form takes it.
    pub(crate) fn taken(&self) -> Option<Binding> {
        (!self.gives).then(|| self.binding.clone())
    }

    /// Adds the binding. It replaces one for the same role and tenant, so that the new expiry
    /// applies.
    pub(crate) fn give(&self, roles: &mut Vec<Binding>) {
        let place = |binding: &Binding| binding.tenant.clone().or(self.home.clone());
        roles.retain(|old| old.role != self.binding.role || place(old) != place(&self.binding));
        roles.push(self.binding.clone());
    }

    pub(crate) async fn question(&self, cx: &Context, whom: &str) -> Result<Confirmation, Problem> {
        let binding = &self.binding;
        let mut role = cx.name(Kind::Role, binding.role.as_str()).await?;
        if (cx.policy.role(binding.role.as_str())).is_some_and(|it| it.is_platform()) {
            role += " in every tenant";
        } else if let Some(tenant) = &binding.tenant {
            role = format!(
                "{role} in {}",
                cx.name(Kind::Tenant, tenant.as_str()).await?
            );
        }
        if !self.gives {
            return Ok(Confirmation::new(
                format!("Take the role {role} from {whom}?"),
                "Take the role",
            ));
        }
        let end = binding
            .until
            .map(|end| format!(", ending on {}", day(end)))
            .unwrap_or_default();
        Ok(Confirmation::new(
            format!("Give {whom} the role {role}{end}?"),
            "Give the role",
        )
        .resolved("role", Some(&binding.role))
        .resolved("tenant", self.place.as_ref()))
    }
}
