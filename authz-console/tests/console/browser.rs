//! Follows redirects, and sends forms as the page has them.

use authz_tests::call;
use axum::http::HeaderMap;

use crate::app::PREFIX;

#[derive(Clone)]
pub struct Browser {
    pub app: axum::Router,
    pub headers: Vec<(&'static str, String)>,
}

pub struct Page {
    browser: Browser,
    pub address: String,
    pub status: u16,
    pub headers: HeaderMap,
    pub html: String,
}

#[derive(Clone)]
pub struct Form {
    browser: Browser,
    pub address: String,
    pub fields: Vec<(String, String)>,
}

impl Browser {
    pub fn with(mut self, header: &'static str, value: &str) -> Self {
        self.headers.push((header, value.to_owned()));
        self
    }

    pub async fn send(&self, path: &str, body: Option<String>) -> Page {
        let method = if body.is_some() { "POST" } else { "GET" };
        self.request(method, path, body).await
    }

    pub async fn request(&self, method: &str, path: &str, body: Option<String>) -> Page {
        let mut request = call(&self.app, &format!("{method} {path}"));
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        let reply = request.body(body.unwrap_or_default()).send().await;
        Page {
            browser: self.clone(),
            address: path.to_owned(),
            status: reply.status,
            headers: reply.head.headers,
            html: reply.text,
        }
    }

    async fn follow(&self, address: &str, body: Option<String>) -> Page {
        let mut page = self.send(&format!("{PREFIX}/{address}"), body).await;
        while page.status == 303 {
            page = self
                .send(&format!("{PREFIX}/{}", page.header("location")), None)
                .await;
        }
        page
    }

    pub async fn open(&self, address: &str) -> Page {
        self.follow(address, None).await
    }

    /// Whether or not a page offers such a form.
    pub async fn post(&self, address: &str, body: &str) -> Page {
        self.follow(address, Some(body.to_owned())).await
    }
}

fn unescape(html: &str) -> String {
    let entities = [
        ("&#60;", "<"),
        ("&#62;", ">"),
        ("&#34;", "\""),
        ("&#39;", "'"),
        ("&#38;", "&"),
    ];
    entities
        .iter()
        .fold(html.to_owned(), |text, (entity, letter)| {
            text.replace(entity, letter)
        })
}

fn attribute(tag: &str, name: &str) -> Option<String> {
    let (_, rest) = tag.split_once(&format!(" {name}=\""))?;
    Some(unescape(rest.split_once('"')?.0))
}

/// The attributes of each such tag, and what follows it.
fn tags<'a>(html: &'a str, name: &str) -> Vec<(&'a str, &'a str)> {
    let parts = Vec::from_iter(html.split(&format!("<{name}")).skip(1));
    parts
        .into_iter()
        .map(|rest| rest.split_once('>').unwrap())
        .collect()
}

impl Page {
    pub fn header(&self, name: &str) -> &str {
        self.headers
            .get(name)
            .map_or("", |value| value.to_str().unwrap())
    }

    /// What the page says, with single spaces.
    pub fn text(&self) -> String {
        let runs = self
            .html
            .split('<')
            .filter_map(|run| Some(run.split_once('>')?.1));
        unescape(&Vec::from_iter(runs.flat_map(str::split_whitespace)).join(" "))
    }

    #[track_caller]
    pub fn says(&self, status: u16, text: &str) -> &Self {
        assert!(
            self.status == status && self.text().contains(text),
            "{} {}: {}",
            self.address,
            self.status,
            self.text()
        );
        self
    }

    pub fn links(&self) -> Vec<String> {
        let all = tags(&self.html, "a")
            .into_iter()
            .filter_map(|(tag, _)| attribute(tag, "href"));
        all.filter(|address| !address.starts_with('#')).collect()
    }

    /// Each form that posts, once for each of its buttons, with the button's text.
    pub fn forms(&self) -> Vec<(String, Form)> {
        let mut forms = Vec::new();
        for (tag, rest) in tags(&self.html, "form")
            .into_iter()
            .filter(|(tag, _)| tag.contains("\"post\""))
        {
            let inner = rest.split_once("</form>").unwrap().0;
            let field = |tag| Some((attribute(tag, "name")?, attribute(tag, "value")?));
            let is_sent = |tag: &&str| {
                !tag.contains(" disabled")
                    && (!tag.contains("\"checkbox\"") || tag.contains(" checked"))
            };
            let fields = Vec::from_iter(
                tags(inner, "input")
                    .into_iter()
                    .map(|(tag, _)| tag)
                    .filter(is_sent)
                    .filter_map(field),
            );
            for (button, rest) in tags(inner, "button") {
                let text = rest.split_once("</button>").unwrap().0.to_owned();
                forms.push((
                    text,
                    Form {
                        browser: self.browser.clone(),
                        address: attribute(tag, "action").unwrap(),
                        fields: fields.iter().cloned().chain(field(button)).collect(),
                    },
                ));
            }
        }
        forms
    }

    #[track_caller]
    pub fn form(&self, button: &str) -> Form {
        match self
            .forms()
            .into_iter()
            .find(|(text, _)| text.contains(button))
        {
            Some((_, form)) => form,
            None => panic!("no button {button:?} in: {}", self.text()),
        }
    }
}

impl Form {
    pub fn value(&self, name: &str) -> &str {
        &self.fields.iter().find(|(key, _)| key == name).unwrap().1
    }

    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.fields.retain(|(key, _)| key != name);
        self.add(name, value)
    }

    pub fn add(mut self, name: &str, value: &str) -> Self {
        self.fields.push((name.to_owned(), value.to_owned()));
        self
    }

    pub fn is_on(&self, permission: &str) -> bool {
        self.fields
            .iter()
            .any(|(key, value)| key == "on" && value == permission)
    }

    #[track_caller]
    pub fn switch(mut self, permission: &str, on: bool) -> Self {
        assert_ne!(self.is_on(permission), on);
        self.fields
            .retain(|(key, value)| key != "on" || value != permission);
        if on { self.add("on", permission) } else { self }
    }

    pub fn body(&self) -> String {
        form_urlencoded::Serializer::new(String::new())
            .extend_pairs(&self.fields)
            .finish()
    }

    pub async fn submit(&self) -> Page {
        self.browser.post(&self.address, &self.body()).await
    }

    /// Sends it, and then the form on the page that asks.
    pub async fn confirm(&self) -> Page {
        let asked = self.submit().await;
        asked
            .says(200, "Nothing has been changed yet")
            .form("")
            .submit()
            .await
    }
}
