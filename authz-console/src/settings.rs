//! What the application says about its console.

/// The console, with the product's name, logo and colours.
///
/// ```
/// use authz_console::Console;
/// use authz_layer::routing::Router;
///
/// let console = Console::new("Acme")
///     .logo("image/svg+xml", br#"<svg xmlns="http://www.w3.org/2000/svg"/>"#)
///     .accent(0x0b6b3a, 0x6fdd9b)
///     .sign_in_page("/auth/login")
///     .sign_out_page("/auth/logout");
/// let routes: Router = Router::new().nest("/settings/access", console.router());
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Console {
    pub(crate) product: String,
    pub(crate) logo: Option<(&'static str, &'static [u8])>,
    pub(crate) accent: [u32; 2],
    pub(crate) sign_in: Option<String>,
    pub(crate) sign_out: Option<String>,
    pub(crate) scim_url: Option<String>,
    pub(crate) invitations: Option<Invitations>,
}

#[derive(Debug, Clone)]
pub(crate) struct Invitations {
    pub(crate) issuer: String,
    /// A link, up to its secret.
    pub(crate) link_prefix: String,
}

impl Console {
    /// A console that bears the name of your product.
    pub fn new(product: impl Into<String>) -> Self {
        Self {
            product: product.into(),
            logo: None,
            accent: [0x2456c9, 0x8ab0ff],
            sign_in: None,
            sign_out: None,
            scim_url: None,
            invitations: None,
        }
    }

    /// An image for the header and the browser's tab, with its media type, such as `image/png`.
    pub fn logo(mut self, media_type: &'static str, image: &'static [u8]) -> Self {
        self.logo = Some((media_type, image));
        self
    }

    /// The colour of links and buttons, as `0xRRGGBB`, in light mode and in dark mode. For text to
    /// stay legible, the first must be dark and the second light.
    pub fn accent(mut self, on_light: u32, on_dark: u32) -> Self {
        self.accent = [on_light, on_dark].map(|colour| colour & 0xff_ffff);
        self
    }

    /// The public URL of the SCIM endpoints, which the provisioning page shows for pasting.
    #[cfg(feature = "provisioning")]
    pub fn scim_url(mut self, url: impl Into<String>) -> Self {
        self.scim_url = Some(url.into());
        self
    }

    /// Where to send a browser that is not signed in. The page gets `return_to` in its query.
    pub fn sign_in_page(mut self, address: impl Into<String>) -> Self {
        self.sign_in = Some(address.into());
        self
    }

    /// Adds a "Sign out" link, which leads to this page.
    pub fn sign_out_page(mut self, address: impl Into<String>) -> Self {
        self.sign_out = Some(address.into());
        self
    }

    /// Lets administrators invite people who sign in at `issuer`, which is one of those of `login`.
    #[cfg(feature = "login")]
    pub fn invitations(
        mut self,
        login: &authz_layer::login::Login,
        issuer: impl Into<String>,
    ) -> Self {
        self.invitations = Some(Invitations {
            issuer: issuer.into(),
            link_prefix: login.invitation_url(""),
        });
        self
    }
}
