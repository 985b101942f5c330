//! Listening, and saying what to try.

use anyhow::{Context, Result};
use authz_layer::routing::{self, get, with_rule};
use authz_layer::{Authz, Manifest, Rule};
use axum::Router;
use axum::body::Body;
use axum::http::Request;
use tower::ServiceExt;
use tower_sessions::SessionManagerLayer;

use crate::{Demo, credentials};

impl Demo {
    /// Where it will listen.
    pub fn url(&self) -> Result<String> {
        Ok(format!("http://{}", self.listener.local_addr()?))
    }

    /// As `routes.protect(authz)`. It adds them to the manifest, and `/ready` to the first.
    pub fn protect(&mut self, mut routes: routing::Router, authz: &Authz) -> Result<Router> {
        if self.manifest.is_none() {
            let probed = authz.clone();
            let ready = move || async move { probed.ready().await };
            routes = routes.route("/ready", get(with_rule(Rule::public(), ready)));
        }
        self.add_to_manifest(routes.table(authz)?.manifest());
        Ok(routes.protect(authz)?)
    }

    /// For what is on no router.
    pub fn add_to_manifest(&mut self, more: Manifest) {
        self.manifest = Some(self.manifest.take().unwrap_or_default().merge(more));
    }

    /// Serves `app` on loopback. Each sample is a caller and a path, and is printed as a `curl` line.
    pub async fn serve(mut self, app: Router, samples: &[(&str, &str)]) -> Result<()> {
        let url = self.url()?;
        let app = self.sign_in_routes().await?.merge(app);
        if let Some((path, manifest)) = self.args.manifest.as_ref().zip(self.manifest.as_ref()) {
            std::fs::write(path, manifest.to_string())
                .with_context(|| format!("cannot write the manifest to {}", path.display()))?;
        }
        if !self.args.serves() {
            return Ok(());
        }
        // Loopback has no TLS. Anywhere else, leave the cookie secure.
        let app = app.layer(SessionManagerLayer::new(self.store.sessions()).with_secure(false));

        let credentials = self.credentials().await?;
        for &(caller, path) in samples {
            let (mut request, mut options) = (Request::get(path), String::new());
            for (name, value) in credentials
                .get(caller)
                .context("a sample names no caller")?
            {
                request = request.header(name, value);
                options += &format!(" -H '{name}: {value}'");
            }
            // Asked, not assumed: the caller's rights may have changed since the seeding.
            let response = app.clone().oneshot(request.body(Body::empty())?).await?;
            println!("# {} for {caller}", response.status());
            println!("curl -i{options} {url}{path}\n");
        }

        if let Some(path) = &self.args.credentials {
            credentials::write(&credentials, path)
                .with_context(|| format!("cannot write the credentials to {}", path.display()))?;
        }
        println!("Listening on {url}");
        Ok(axum::serve(self.listener, app).await?)
    }
}
