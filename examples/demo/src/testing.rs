//! Runs an example's binary, and calls it over a socket. Any failure is a panic.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use reqwest::{Client, RequestBuilder};
use serde_json::Value;
use tempfile::TempDir;

use crate::credentials::Credentials;

/// A running example. Dropping it kills the process.
pub struct Server {
    /// Such as `http://127.0.0.1:3000`.
    pub url: String,
    /// What it printed before it began to serve.
    pub output: String,
    /// The contents of its credentials file.
    pub credentials: Credentials,
    client: Client,
    _process: Process,
    folder: TempDir,
}

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A response.
#[derive(Debug)]
pub struct Reply {
    /// The status code.
    pub status: u16,
    /// The JSON, or else the text.
    pub body: Value,
}

impl Server {
    /// Starts `program` on a free port, in an empty folder.
    pub fn start(program: &str, args: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        let child = Command::new(program)
            .args(["--port", "0", "--credentials", "credentials.json"])
            .args(args)
            .current_dir(&folder)
            .stdout(Stdio::piped())
            .spawn();
        let mut process = Process(child.unwrap());

        let mut lines = BufReader::new(process.0.stdout.as_mut().unwrap()).lines();
        let mut output = String::new();
        let url = loop {
            let line = lines.next().expect("the server stopped").unwrap();
            match line.strip_prefix("Listening on ") {
                Some(url) => break url.to_owned(),
                None => output += &(line + "\n"),
            }
        };
        let file = fs::read(folder.path().join("credentials.json")).unwrap();
        let client = Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none());
        Self {
            url,
            output,
            credentials: serde_json::from_slice(&file).unwrap(),
            client: client.build().unwrap(),
            _process: process,
            folder,
        }
    }

    /// Where the credentials were written.
    pub fn credentials_file(&self) -> PathBuf {
        self.folder.path().join("credentials.json")
    }

    /// A request with the caller's headers. `route` is a method and a path, such as `GET /me`.
    pub fn request(&self, caller: &str, route: &str) -> RequestBuilder {
        let (method, path) = route.split_once(' ').unwrap();
        let mut request = (self.client).request(method.parse().unwrap(), self.url.clone() + path);
        for (name, value) in &self.credentials[caller] {
            request = request.header(name, value);
        }
        request
    }

    /// Sends a request. A JSON object may follow the route, as in `POST /users {"id": "ada"}`.
    pub async fn call(&self, caller: &str, route: &str) -> Reply {
        match route.find(" {").map(|at| route.split_at(at)) {
            Some((route, body)) => (self.send(caller, route, body.parse().unwrap())).await,
            None => reply(self.request(caller, route)).await,
        }
    }

    /// The body of a request that must succeed.
    pub async fn ok(&self, caller: &str, route: &str) -> Value {
        let reply = self.call(caller, route).await;
        assert!(reply.status < 300, "{route} as {caller}: {reply:?}");
        reply.body
    }

    /// One field of each item of a listing.
    pub async fn listed(&self, caller: &str, route: &str, field: &str) -> Vec<Value> {
        let page = self.ok(caller, route).await;
        let items = page["items"].as_array().unwrap().iter();
        items.map(|item| item[field].clone()).collect()
    }

    /// Sends a request with a JSON body.
    pub async fn send(&self, caller: &str, route: &str, body: Value) -> Reply {
        reply(self.request(caller, route).json(&body)).await
    }

    /// Calls each route as its caller, in order, and checks the status.
    pub async fn expect(&self, calls: &[(&str, &str, u16)]) {
        for &(caller, route, status) in calls {
            let reply = self.call(caller, route).await;
            assert_eq!(reply.status, status, "{route} as {caller}: {reply:?}");
        }
    }

    /// Makes the request of each printed `curl` line, and checks it against the printed status.
    pub async fn paste_curl_lines(&self) -> Vec<u16> {
        let mut statuses = Vec::new();
        for (comment, line) in self.output.lines().zip(self.output.lines().skip(1)) {
            if let Some((options, url)) = line.strip_prefix("curl").and_then(|l| l.rsplit_once(' '))
            {
                let mut request = self.client.get(url);
                for quoted in options.split('\'').skip(1).step_by(2) {
                    let (name, value) = quoted.split_once(": ").unwrap();
                    request = request.header(name, value);
                }
                let status = reply(request).await.status;
                assert!(
                    comment.starts_with(&format!("# {status} ")),
                    "{status}: {comment}"
                );
                statuses.push(status);
            }
        }
        statuses
    }
}

/// Sends a request.
pub async fn reply(request: RequestBuilder) -> Reply {
    let response = request.send().await.unwrap();
    let status = response.status().as_u16();
    let text = response.text().await.unwrap();
    let body = serde_json::from_str(&text).unwrap_or(Value::String(text));
    Reply { status, body }
}

/// Fails unless `folder` keeps the manifest that `program` writes, and `/ready` says `can_write`.
pub async fn check_manifest_and_readiness(program: &str, folder: &str, can_write: bool) {
    let server = Server::start(program, &["--manifest", "routes.json"]);
    let written = fs::read_to_string(server.folder.path().join("routes.json")).unwrap();
    let kept = fs::read_to_string(format!("{folder}/routes.json")).unwrap_or_default();
    assert!(
        written == kept,
        "run the example with `--manifest {folder}/routes.json`"
    );
    let ready = reply(server.client.get(server.url.clone() + "/ready")).await;
    let expected = serde_json::json!({"can_serve": true, "can_write": can_write});
    assert_eq!((ready.status, ready.body), (200, expected));
}
