"""Two organizations connect providers that others wrote, while two replicas of ai-gateway run."""

import contextlib
import json
import os
import shutil

import portpicker
import pytest
from axe_playwright_python.sync_playwright import Axe
from conftest import GROUP, Canaille, OidcProvider, running
from driver import DESK, PHONE, Example, enter, go, toggle
from playwright.sync_api import expect


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def replicas(browser, stack, tmp_path):
    flags = ["--database", f"sqlite:{tmp_path}/shared.db", "--allow-loopback-providers"]
    key = {"AUTHZ_SEALING_KEY": os.urandom(32).hex()}
    return [Example(browser, stack, tmp_path, "ai-gateway", *flags, **key) for _ in range(2)]


def look(page, name):
    """Checks its accessibility. `SCREENSHOTS` names a folder to keep a picture in."""
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}-{page.viewport_size['width']}.png", full_page=True)
    result = Axe().run(page)
    assert result.violations_count == 0, result.generate_report()


def fact(page, label):
    return page.locator(f"dt:text-is('{label}') + dd").inner_text().strip()


def connect(replica, owner, tenant, issuer, secret, viewport):
    """With the console alone. Gives the owner's page, and the provider's id."""
    page = replica.sign_in(owner, scripts=True, viewport=viewport)
    page.goto(f"{replica.url}/console/providers?in={tenant}")
    enter(page, "Name", "Company sign-in")
    enter(page, "Issuer", issuer)
    enter(page, "Client id", "web")
    enter(page, "Client secret", "a wrong one")
    toggle(page, "checkbox", "Editor")
    go(page, "button", "Test and save")
    expect(page.get_by_role("alert")).to_contain_text("refuses this secret")
    look(page, "providers")
    enter(page, "Client secret", secret)
    go(page, "button", "Test and save")
    look(page, "provider")
    group = {"name": "Engineers", "tenant": tenant, "external": GROUP, "roles": ["Editor"]}
    replica.prepare(owner, "POST /api/groups", group)
    return page, fact(page, "Redirect URI").rsplit("/", 1)[1]


def sign_in(replica, tenant, provider, viewport):
    """From a link in a mail. Gives the page, and who it is."""
    page = replica.stranger(scripts=True, viewport=viewport)
    page.goto(f"{replica.url}/auth/login?tenant={tenant}&return_to=/api/me")
    expect(page.locator("main")).to_contain_text(f"Organization: {tenant}")
    look(page, "confirm-provider")
    go(page, "button", "Continue")
    provider.enter_password(page)
    provider.consent(page)
    page.wait_for_url(f"{replica.url}/api/me")
    return page, json.loads(page.inner_text("pre"))


def status(page, replica, path):
    return page.context.request.get(replica.url + path).status


def test_each_organization_signs_in_at_its_own(replicas, stack, iam_server, secret, tmp_path):
    one, two = replicas

    # Its clients are fixed at its start, so it starts again once the redirect URI is known.
    def oidc_provider(**more):
        return running(
            [shutil.which("node"), os.environ["OIDC_PROVIDER_SCRIPT"]],
            APP_AUTH_URL=f"{one.url}/auth",
            APP_OTHER_AUTH_URL=f"{two.url}/auth",
            OIDC_GROUPS_FILE=str(tmp_path / "groups.json"),
            OIDC_PORT=port,
            OIDC_SECRET=secret,
            **more,
        )

    port = str(portpicker.pick_unused_port())
    with oidc_provider() as issuer:
        ann, acme = connect(one, "ann", "acme", issuer, secret, DESK)
    stack.enter_context(oidc_provider(APP_PROVIDER_ID=acme))
    ada, me = sign_in(two, "acme", OidcProvider(issuer, tmp_path / "groups.json"), DESK)
    assert "Editor" in me["roles"]
    assert f"{acme}#ada" in one.call("ann", "GET /api/tenants/acme/members").text()

    canaille = Canaille(iam_server, f"{one.url}/auth", secret)
    _, globex = connect(two, "gus", "globex", canaille.issuer, secret, PHONE)
    canaille.client.redirect_uris = [f"{one.url}/auth/callback/{globex}"]
    iam_server.backend.save(canaille.client)
    namesake, me = sign_in(one, "globex", canaille, PHONE)
    assert "Editor" in me["roles"]

    for replica in replicas:
        for page, own, other in [(ada, "acme", "globex"), (namesake, "globex", "acme")]:
            assert status(page, replica, f"/projects/{own}/prompts") == 200
            assert status(page, replica, f"/projects/{other}/prompts") in (403, 404)

    visitor = one.stranger(scripts=True)
    visitor.goto(f"{one.url}/console")
    look(visitor, "choose-provider")
    enter(visitor, "Your organization's id", "acme")
    visitor.keyboard.press("Enter")
    visitor.wait_for_selector("input[name=login]")

    go(ann, "link", "Provisioning")
    enter(ann, "Name", "Directory")
    go(ann, "button", "Create the connection")
    bearer = {"authorization": f"Bearer {ann.inner_text('#secret')}"}
    leaver = {"userName": "ada@example.com", "externalId": "ada", "active": False}
    assert two.api.post(f"{two.url}/scim/v2/Users", headers=bearer, data=leaver).status == 201
    assert status(ada, two, "/api/me") == 401
    assert status(namesake, two, "/api/me") == 200
