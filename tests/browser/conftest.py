"""Chromium, two providers that others wrote, and the example gateway-rbac, all on loopback."""

import contextlib
import json
import os
import secrets
import shutil
import subprocess

import portpicker
import pytest
from driver import LOOPBACK_ONLY
from playwright.sync_api import sync_playwright

# gateway-rbac maps this group to the role Developer.
GROUP = "okta-engineering"


@contextlib.contextmanager
def running(command, **environment):
    """Starts a server, and gives the URL that it prints."""
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            line = next(line for line in server.stdout if line.startswith("Listening on "))
            yield line.split()[-1]
        finally:
            server.terminate()


class OidcProvider:
    def __init__(self, issuer, groups_file):
        self.issuer, self.groups_file = issuer, groups_file
        self.set_member(True)

    def set_member(self, is_member):
        self.groups_file.write_text(json.dumps([GROUP] if is_member else []))

    def enter_password(self, page):
        page.fill("[name=login]", "ada")
        page.fill("[name=password]", "any")
        page.click("button[type=submit]")

    def consent(self, page):
        page.click("button:text('Continue')")

    def confirm_sign_out(self, page):
        page.click("button[value=yes]")


class Canaille:
    def __init__(self, server, auth_url, secret):
        self.server, self.issuer = server, server.url.rstrip("/")
        self.password = secrets.token_hex()
        self.user = server.random_user(user_name="ada", password=self.password)
        # Canaille keeps no empty group.
        self.other = server.random_user()
        self.group = server.random_group(display_name=GROUP, members=[self.other, self.user])
        self.client = client = server.models.Client(
            client_id="web",
            client_name="Gateway",
            client_secret=secret,
            grant_types=["authorization_code"],
            post_logout_redirect_uris=[f"{auth_url}/signed-out"],
            redirect_uris=[f"{auth_url}/callback"],
            response_types=["code"],
            scope=["openid", "profile", "email", "groups"],
            token_endpoint_auth_method="client_secret_basic",
        )
        server.backend.save(client)
        client.audience = [client]
        server.backend.save(client)

    def set_member(self, is_member):
        self.group.members = [self.other, self.user] if is_member else [self.other]
        self.server.backend.save(self.group)

    def enter_password(self, page):
        page.fill("[name=login]", "ada")
        page.click("button[name=answer]")
        page.fill("[name=password]", self.password)
        page.press("[name=password]", "Enter")

    def consent(self, page):
        page.click("#accept")

    def confirm_sign_out(self, page):
        """With an ID token as the hint, it does not ask."""


@pytest.fixture
def port():
    return portpicker.pick_unused_port()


@pytest.fixture
def secret():
    # Both sides must agree on how these characters are encoded.
    return secrets.token_hex() + "+/=:"


@pytest.fixture
def provider(request, port, secret, tmp_path):
    auth_url = f"http://127.0.0.1:{port}/auth"
    if request.param == "canaille":
        yield Canaille(request.getfixturevalue("iam_server"), auth_url, secret)
        return
    groups_file = tmp_path / "groups.json"
    with running(
        [shutil.which("node"), os.environ["OIDC_PROVIDER_SCRIPT"]],
        APP_AUTH_URL=auth_url,
        OIDC_GROUPS_FILE=str(groups_file),
        OIDC_SECRET=secret,
    ) as issuer:
        yield OidcProvider(issuer, groups_file)


@pytest.fixture
def app(provider, port, secret):
    flags = ["--port", str(port), "--issuer", provider.issuer, "--client-id", "web", "--verbose"]
    with running([os.environ["GATEWAY_RBAC"], *flags], AUTHZ_CLIENT_SECRET=secret) as url:
        yield url


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=[LOOPBACK_ONLY, "--no-proxy-server"]
        )


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.set_default_timeout(60_000)
        yield context.new_page()
