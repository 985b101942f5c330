//! Listening, and saying what to try.

use anyhow::{Context, Result};
use axum::Router;
use axum::body::Body;
use axum::http::Request;
use tower::ServiceExt;
use tower_sessions::SessionManagerLayer;

use crate::{Demo, credentials};

impl Demo {
    pub(crate) fn url(&self) -> Result<String> {
        Ok(format!("http://{}", self.listener.local_addr()?))
    }

    /// Serves `app` on loopback. Each sample is a caller and a path, and is printed as a `curl` line.
    pub async fn serve(mut self, app: Router, samples: &[(&str, &str)]) -> Result<()> {
        let url = self.url()?;
        let app = self.sign_in_routes().await?.merge(app);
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
