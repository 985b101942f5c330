//! Handing the handler the application's own values: the row that the loader read, and its user.

use std::any::type_name;
use std::fmt;
use std::marker::PhantomData;

use http::StatusCode;

use super::caller::Caller;
use super::context::{Context, HandlerRule};
use crate::Refusal;
use crate::admin::Administrator;

impl Caller {
    /// The application's own value of type `T`: what an authenticator attached with
    /// [`Identity::with_data`](crate::Identity::with_data), an issuer with `claims_as`, or the
    /// directory with [`User::with_data`](crate::directory::User::with_data).
    pub fn data<T: 'static>(&self) -> Option<&T> {
        (self.identity().data.get()).or_else(|| self.rights().user.data.get())
    }
}

/// What the [`ResourceLoader`](crate::ResourceLoader) attached, with
/// [`Resource::with_data`](crate::directory::Resource::with_data), to the resource that the
/// handler's rule names. The handler then works on the very row that was checked.
///
/// ```
/// # #[cfg(feature = "axum")] {
/// use authz_layer::{Loaded, Refusal, require};
/// use axum::extract::Path;
///
/// struct Doc {
///     text: String,
/// }
///
/// #[require(perm = "docs:read", owner, resource("doc", id))]
/// async fn read(Path(id): Path<u64>, doc: Loaded<Doc>) -> Result<String, Refusal> {
///     Ok(doc.get()?.text.clone())
/// }
/// # }
/// ```
pub struct Loaded<T>(Context, PhantomData<fn() -> T>);

impl<T: 'static> Loaded<T> {
    pub(crate) fn of(context: &Context) -> Self {
        Self(context.clone(), PhantomData)
    }

    /// The row. It is there once the rule is decided: in the handler's body, not in an expression.
    ///
    /// # Errors
    ///
    /// 404 if the rule admitted the caller and the loader did not find the resource. 500 if the rule
    /// names no single resource, or the loader attached no `T`.
    pub fn get(&self) -> Result<&T, Refusal> {
        let found = match &self.0.handler {
            HandlerRule::Deferred(decided) => decided.resource.get().map(|it| &it.data),
            _ => None,
        };
        let miswired = |fix| Refusal::wiring(format_args!("`Loaded<{}>` {fix}", type_name::<T>()));
        let row = match found {
            Some(Some(data)) => (data.get()).ok_or_else(|| {
                miswired("finds no such value: attach it with `Resource::with_data`")
            }),
            Some(None) => Err(Refusal::new(
                StatusCode::NOT_FOUND,
                "AUTHZ_NOT_FOUND",
                "There is no such resource.",
            )),
            None => Err(miswired(
                "works in the body of a handler whose rule has `resource(\"kind\", id)`",
            )),
        };
        row.map_err(|refusal| self.0.with_format(refusal))
    }
}

impl<T> Clone for Loaded<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<T> fmt::Debug for Loaded<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Loaded").finish_non_exhaustive()
    }
}
