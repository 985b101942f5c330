//! The page that shows a new secret. It is the response to the form itself, because a redirect
//! would mean storing the secret.

use crate::context::Context;
use crate::settings::Invitations;
use crate::view::{Block, Card, Cell, Link, Page};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Secret {
    Token,
    ConnectionToken,
    Invitation,
}

impl Secret {
    pub(crate) fn made_by(action: &str) -> Option<Self> {
        match action {
            "token.mint" | "token.rotate" => Some(Self::Token),
            "connection.create" | "connection.rotate" => Some(Self::ConnectionToken),
            "invitation.create" => Some(Self::Invitation),
            _ => None,
        }
    }

    pub(crate) fn heading(self) -> Page {
        match self {
            Self::Token | Self::ConnectionToken => Page::new("The new token"),
            Self::Invitation => Page::new("The invitation").subtitle(
                "Send this link to one person. Whoever signs in through it first gets its access.",
            ),
        }
    }

    /// Advice for somebody who never saw the response that had the secret.
    pub(crate) fn if_missed(self) -> &'static str {
        match self {
            Self::Token => "The token cannot be shown again. If you missed it, replace it.",
            Self::ConnectionToken => {
                "The token cannot be shown again. If you missed it, replace it when you can give \
                 the provider the next at once: that ends any token before this one."
            }
            Self::Invitation => "The link cannot be shown again. If you missed it, revoke it.",
        }
    }

    pub(crate) fn page(self, cx: &Context, mut page: Page, secret: &str) -> Page {
        if self == Self::ConnectionToken {
            let hint = "Set the provider’s externalId to the id that users sign in with. In Entra ID, that is objectId.";
            let card = Card::new("Give the provider this URL, and the token below").hint(hint);
            page = page.card(card.with(vec![("URL to paste", scim_url(cx))]));
        }
        let secret = match (self, invitation_settings(cx)) {
            (Self::Invitation, Some(it)) => {
                Block::Secret("The link", format!("{}{secret}", it.link_prefix))
            }
            (Self::Invitation, None) => {
                Block::Secret("The link", format!("{}join?secret={secret}", cx.base))
            }
            _ => Block::Secret("The token", secret.to_owned()),
        };
        let card = Card::new("Copy it now").hint("You cannot look it up later.");
        let done = Cell::link_button(Link::new("Done", cx.here(&[])));
        (page.narrow().card(card.with(secret))).card(Card::bare().with(done))
    }
}

/// The settings for inviting a newcomer through an issuer. `None` if the posted form's invitation
/// is for a user who is already signed in.
pub(crate) fn invitation_settings(cx: &Context) -> Option<&Invitations> {
    let is_meant = !cx.policy.has_organizations() || cx.form.get("for") == "newcomer";
    cx.console.invitations.as_ref().filter(|_| is_meant)
}

pub(crate) fn scim_url(cx: &Context) -> Cell {
    match &cx.console.scim_url {
        Some(url) => Cell::codes([url]),
        None => Cell::muted("Ask whoever runs the application."),
    }
}
