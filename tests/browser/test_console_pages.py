"""What holds on every page of the console. With SCREENSHOTS=FOLDER, each is saved there."""

import contextlib
import functools
import html
import os
import re
from pathlib import Path
from urllib.parse import parse_qs, urljoin, urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from driver import DESK, PHONE, Example
from playwright.sync_api import expect

WCAG_21_AA = {
    "runOnly": {"type": "tag", "values": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]},
    "resultTypes": ["violations"],
}

ROUTES = Path(__file__).parents[2] / "authz-console/src/pages/mod.rs"
NO_PAGES = {"start", "switch", "suggestions", "review.csv"}
PAGES = set(re.findall(r'^    "(\S+)" =>', ROUTES.read_text(), re.MULTILINE)) - NO_PAGES
# Only a policy with organizations, and with tenants' providers, has these.
OF_GATEWAY = {"organizations", "organization", "members", "member", "providers", "provider", "join"}

OUT_OF_REACH = """[...document.querySelectorAll("a, button, input, select, summary")]
    .filter(it => it.checkVisibility() && !it.disabled)
    .filter(it => it.tabIndex < 0 || it.getBoundingClientRect().right > innerWidth)
    .map(it => it.outerHTML)"""


@pytest.fixture(scope="module")
def example(browser, tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield functools.partial(Example, browser, stack, tmp_path_factory.mktemp("examples"))


def path_of(address):
    return urlsplit(address).path.split("/")[-1]


def tour(page):
    """The address of one page of each kind that links lead to."""
    found = {(path_of(page.url), "None"): page.url}
    pending = [page.url]
    while pending:
        reply = page.request.get(pending.pop(0))
        assert reply.status == 200, reply.url
        for link in re.findall(r'<a [^>]*href="([^"#][^"]*)"', reply.text()):
            address = urljoin(page.url, html.unescape(link))
            kind = path_of(address), str(parse_qs(urlsplit(address).query).get("tab"))
            if kind not in found and kind[0] in PAGES:
                found[kind] = address
                pending.append(address)
    return list(found.values())


def with_provider(example, iam_server, name, admin):
    """With an open invitation, and the addresses of its administrator's pages."""
    app = example(name, "--issuer", iam_server.url.rstrip("/"), "--client-id", "web")
    page = app.sign_in(admin)
    app.addresses = [*tour(page), f"{app.url}/console/consent?client=notes"]
    page.goto(f"{app.url}/console/invitations")
    press(page, "Create the link")
    return app


@pytest.fixture(scope="module")
def platform(example, iam_server):
    app = with_provider(example, iam_server, "multi-tenant", "tenant_admin")
    assert {path_of(address) for address in app.addresses} == PAGES - OF_GATEWAY
    guest = app.sign_in("no-search")
    guest.get_by_label("What do you need").fill("I have joined the search team")
    press(guest, "Ask for access")
    return app


def press(page, button):
    with page.expect_navigation():
        page.get_by_role("button", name=button).first.click()


def check(page, text=None):
    """Light at a desk, and dark on a phone."""
    if text:
        expect(page.get_by_text(text).first).to_be_visible()
    for scheme, viewport in [("light", DESK), ("dark", PHONE)]:
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size(viewport)
        results = Axe().run(page, options=WCAG_21_AA)
        assert results.violations_count == 0, f"{page.url}\n{results.generate_report()}"
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url
        assert page.evaluate(OUT_OF_REACH) == [], page.url
        if folder := os.environ.get("SCREENSHOTS"):
            name = re.sub(r"\W+", "-", f"{page.url.split('/')[-1][:60]} {text or ''} {scheme}")
            page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def test_every_page_meets_wcag(platform):
    page = platform.sign_in("super_admin", scripts=True)
    for address in platform.addresses:
        # This model has no apps, so "consent" is the page of an error here.
        assert page.goto(address).status == 200 or path_of(address) == "consent"
        check(page)


def test_the_pages_of_organizations_meet_wcag(example):
    app = example("ai-gateway")
    page = app.sign_in("ann", scripts=True)
    addresses = [it for it in tour(page) if path_of(it) in OF_GATEWAY]
    offer = {"tenant": "globex", "roles": ["Member"]}
    invitation = app.prepare("gus", "POST /api/invitations", offer)
    addresses.append(f"{app.url}/console/join?secret={invitation['secret']}")
    # That one needs a provider to run, and test_tenant_providers.py checks it.
    assert {path_of(it) for it in addresses} == OF_GATEWAY - {"provider"}
    for address in addresses:
        assert page.goto(address).status == 200
        check(page)


def test_answers_questions_and_refusals_meet_wcag(platform):
    page, console = platform.sign_in("super_admin", scripts=True), f"{platform.url}/console"
    for address, text in [
        ("user?id=mapped&tab=why&permission=users:manage", "Yes, mapped"),
        ("user?id=analyst&tab=why&permission=scaiqueue:publish", "No, analyst"),
        ("review?permission=users:manage", "Holders of"),
        ("user?id=nobody", "Not found"),
        ("switch?tenant=nowhere", "You administer no tenant"),
    ]:
        page.goto(f"{console}/{address}")
        check(page, text)
    page.locator("summary").click()
    check(page, "Switch to")

    page.goto(f"{console}/group?id=acme-ops&tab=settings")
    press(page, "Delete this group")
    check(page, "This cannot be undone")

    page.goto(f"{console}/invitations")
    page.get_by_label("Expires on").fill("2001-01-15")
    press(page, "Create the link")
    check(page, "It is not in the future")
    page.get_by_label("Expires on").clear()
    press(page, "Create the link")
    check(page, "Copy it now")

    late = platform.sign_in("tenant_admin", scripts=True)
    for editor in [page, late]:
        editor.goto(f"{console}/role?id=analytics")
    page.get_by_role("switch", name="models:use").click()
    press(page, "Review and save")
    check(page, "Who gains and loses what")
    press(page, "Save")
    late.get_by_role("switch", name="models:list").click()
    press(late, "Review and save")
    check(late, "Somebody else changed this role")


def test_a_connection_tells_what_is_wrong_and_what_a_change_would_do(example) -> None:
    app = example("multi-tenant")
    user = {"userName": "pat", "displayName": "Pat", "roles": [{"value": "tenant_user"}]}
    pat = app.prepare("scim", "POST /scim/v2/Users", user)["id"]
    group = {"displayName": "Sales", "members": [{"value": pat}, {"value": "nested-group"}]}
    app.prepare("scim", "POST /scim/v2/Groups", group)
    assert app.call("scim", f"PUT /scim/v2/Users/{pat}", {"userName": ""}).status == 400
    page = app.sign_in("super_admin", scripts=True)
    page.goto(f"{app.url}/console/connections")
    page.get_by_role("link", name="Example provider").click()
    expect(page.locator("dd", has_text="PUT /Users")).to_contain_text("Pat")
    expect(page.get_by_text("meet no sign-in").first).to_be_visible()
    expect(page.get_by_text("mapping to “Their userName”")).to_have_count(2)
    check(page, "nested-group")
    address = page.url
    press(page, "Delete this connection")
    expect(page.get_by_role("row", name="Pat")).to_contain_text("models:use")
    check(page, "Delete this connection?")

    page.goto(address)
    page.get_by_role("checkbox", name="tenant_user").uncheck()
    press(page, "Save the roles")
    expect(page.get_by_role("row", name="Pat")).to_contain_text("models:use")

    page.goto(address)
    page.get_by_label("The old token ends").select_option("now")
    press(page, "Replace the token")
    press(page, "Replace the token")
    assert app.status("scim", "GET /scim/v2/Users") == 401
    page.goto(address)
    expect(page.get_by_text("Status 401")).to_be_visible()

    page.goto(f"{app.url}/console/tenant?id=acme&tab=settings")
    page.get_by_label("Belongs to").fill("south")
    press(page, "Review and save")
    check(page, "In acme")
    page.goto(f"{app.url}/console/audit")
    check(page, "Members added")
    expect(page.get_by_role("row", name="replaced the token")).not_to_contain_text("Issuer")


def test_ones_own_pages_meet_wcag(example):
    app = example("llm-server")
    app.prepare("app", "POST /api/apps/app/request", {"resources": ["mcp/power-mail"]})
    stranger = app.stranger(scripts=True)
    stranger.goto(f"{app.url}/console")
    check(stranger, "Sign in to continue")
    check(app.sign_in("guest", scripts=True), "Your request")
    page = app.sign_in("power", scripts=True)
    page.goto(f"{app.url}/console/consent?client=app")
    check(page, "asks for access")
    page.goto(f"{app.url}/console/account?tab=credentials")
    check(page, "Review its request")
    page.get_by_label("Name of a new token").fill("Notebook")
    page.get_by_label("PowerUser").check()
    press(page, "Create the token")
    check(page, "Copy it now")


def assert_no_change_is_offered(app, user):
    """Gives the pages that they may open."""
    page, opened = app.sign_in(user), set()
    for address in app.addresses:
        status = page.goto(address).status
        assert status in {200, 403, 404}, address
        opened |= {path_of(address)} if status == 200 else set()
        if path_of(address) != "account":
            controls = page.locator("form[method=post] :is(button:not([name=show]), [role=switch])")
            offered = controls.evaluate_all(
                "all => all.filter(it => !it.disabled).map(it => it.textContent)"
            )
            assert offered in ([], ["Ask for access"]), address
    return opened


def test_a_read_only_role_is_offered_no_change(example, iam_server, platform):
    gateway = with_provider(example, iam_server, "gateway-rbac", "admin")
    unopened = PAGES - assert_no_change_is_offered(gateway, "viewer")
    unopened = {path for path in unopened if not re.search("new-|tenant", path)}
    # This model has neither apps nor a part for a tenant's tokens.
    assert unopened == {"consent", "tokens"} | OF_GATEWAY
    # This model has pages for tenants, but no role that only reads them.
    assert assert_no_change_is_offered(platform, "partner_viewer") == {"account", "requests"}


def test_another_tenants_administrator_sees_nothing_of_it(platform):
    promotion = {"roles": {"add": ["tenant_admin"]}}
    platform.prepare("super_admin", "PATCH /v1/users/mapped-elsewhere", promotion)
    page = platform.sign_in("mapped-elsewhere")
    of_acme = re.compile("acme|author|intern|staff|search team|Example provider|By tenant_admin")
    for address in [*platform.addresses, f"{platform.url}/console/review?permission=models:list"]:
        status = page.goto(address).status
        is_acmes = re.search(r"/(user|role|group|tenant|connection)\?", address)
        assert status == (404 if is_acmes else 200) or path_of(address) == "consent", address
        expect(page.locator("body")).not_to_contain_text(of_acme)
        # Nor by asking for that tenant.
        asked = page.request.get(address + ("&" if "?" in address else "?") + "in=acme").text()
        text = re.sub("<[^>]*>", "", asked[asked.index("<main") :]).replace("tenant acme", "")
        assert not of_acme.search(text), address
