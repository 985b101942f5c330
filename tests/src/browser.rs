//! A cookie jar that honours `SameSite=Strict`.

use std::collections::HashMap;

use axum::Router;

use crate::{Reply, call};

pub const ORIGIN: &str = "https://app.example.com";

#[derive(Clone, Default)]
pub struct Browser {
    /// The oldest first: name, value, and whether it is strict.
    cookies: Vec<(String, String, bool)>,
}

impl Browser {
    pub async fn get(&mut self, app: &Router, url: &str) -> Reply {
        self.send(app, "GET", url, true).await
    }

    pub async fn post(&mut self, app: &Router, url: &str) -> Reply {
        self.send(app, "POST", url, true).await
    }

    pub async fn send(&mut self, app: &Router, method: &str, url: &str, same_site: bool) -> Reply {
        let path = url.strip_prefix(ORIGIN).unwrap_or(url);
        let reply = call(app, &format!("{method} {path}"))
            .header("sec-fetch-mode", "navigate")
            .header(
                "sec-fetch-site",
                if same_site {
                    "same-origin"
                } else {
                    "cross-site"
                },
            )
            .cookie(&self.header(same_site))
            .send()
            .await;
        for line in reply.head.headers.get_all("set-cookie") {
            let line = line.to_str().unwrap();
            let (name, value) = line.split(';').next().unwrap().split_once('=').unwrap();
            self.cookies.retain(|(other, ..)| other != name);
            if !line.contains("Max-Age=0") {
                self.cookies.push((
                    name.to_owned(),
                    value.to_owned(),
                    line.contains("SameSite=Strict"),
                ));
            }
        }
        reply
    }

    /// Arrives from another site, and follows a page that refreshes itself.
    pub async fn come_back(&mut self, app: &Router, url: &str) -> Reply {
        let reply = self.send(app, "GET", url, false).await;
        match attributes(&reply, r#"content="0; url="#).first() {
            Some(next) => self.get(app, next).await,
            None => reply,
        }
    }

    pub fn header(&self, same_site: bool) -> String {
        let sent = self
            .cookies
            .iter()
            .filter(|(.., strict)| same_site || !strict);
        Vec::from_iter(sent.map(|(name, value, _)| format!("{name}={value}"))).join("; ")
    }

    pub fn session_id(&self) -> Option<&str> {
        let (_, value, _) = self.cookies.iter().find(|(name, ..)| name == "id")?;
        Some(value)
    }
}

/// What follows each `start` in a page, up to the quote.
pub fn attributes(page: &Reply, start: &str) -> Vec<String> {
    let values = page.text.split(start).skip(1);
    values
        .map(|rest| rest.split('"').next().unwrap().replace("&amp;", "&"))
        .collect()
}

pub fn links(page: &Reply) -> Vec<String> {
    attributes(page, r#"href=""#)
}

#[track_caller]
pub fn location(reply: &Reply) -> &str {
    assert_eq!(reply.status, 303, "{}", reply.text);
    reply.header("location").unwrap()
}

pub fn query(url: &str) -> HashMap<String, String> {
    let url = reqwest::Url::parse(url).unwrap();
    url.query_pairs().into_owned().collect()
}

#[track_caller]
pub fn assert_page(page: &Reply, status: u16, text: &str) {
    assert!(
        page.status == status && page.text.contains(text),
        "{} {}",
        page.status,
        page.text
    );
    assert_eq!(
        page.header("content-type"),
        Some("text/html; charset=utf-8")
    );
}
