"""An organization's whole life in the example ai-gateway, with the keyboard alone."""

import contextlib
import os

import pytest
from axe_playwright_python.sync_playwright import Axe
from driver import DESK, PHONE, Example, confirm, enter, go, reach, toggle
from playwright.sync_api import expect


def says(page, text):
    expect(page.locator("main")).to_contain_text(text)


def switch_to(page, name):
    reach(page.locator(".switcher summary")).press("Enter")
    go(page, "link", name)
    expect(page.get_by_role("heading", level=1)).to_have_text(name)


@pytest.mark.parametrize("scripts, viewport", [(False, PHONE), (True, DESK)])
def test_an_organization_s_whole_life(browser, tmp_path, scripts, viewport):
    def look(page, name):
        """Checks its accessibility. `SCREENSHOTS` names a folder to keep a picture in."""
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{name}-{viewport['width']}.png", full_page=True)
        if scripts:
            result = Axe().run(page)
            assert result.violations_count == 0, result.generate_report()

    with contextlib.ExitStack() as stack:
        example = Example(browser, stack, tmp_path, "ai-gateway")
        owner = example.sign_in("stranger", scripts=scripts, viewport=viewport)
        colleague = example.sign_in("gus", scripts=scripts, viewport=viewport)

        says(owner, "You belong to none yet")
        enter(owner, "Name", "Initech")
        go(owner, "button", "Found the organization")
        says(owner, "No projects yet")

        go(owner, "link", "Members")
        go(owner, "link", "Invite")
        enter(owner, "Role", "Member")
        look(owner, "invitations")
        go(owner, "button", "Create the link")
        colleague.goto(owner.inner_text("#secret"))
        says(colleague, "Member in Initech")
        look(colleague, "join")
        go(colleague, "button", "Accept the invitation")
        says(colleague, "You are now a member")

        go(owner, "link", "Overview")
        enter(owner, "Name of a new project", "Reports")
        go(owner, "button", "Add the project")
        project = owner.url.split("in=")[1]
        go(owner, "link", "Members")
        enter(owner, "Who", "gus")
        enter(owner, "Role", "Viewer")
        look(owner, "project-members")
        go(owner, "button", "Give the role")
        confirm(owner, "Give the role", "prompts:read")

        go(owner, "link", "Groups")
        go(owner, "link", "Add a group")
        enter(owner, "Name", "Writers")
        go(owner, "button", "Create the group")
        enter(owner, "Role", "Editor")
        go(owner, "button", "Give the role")
        confirm(owner, "Give the role")
        go(owner, "link", "Members")
        go(owner, "link", "gus")
        enter(owner, "Group", "Writers")
        go(owner, "button", "Add to the group")
        confirm(owner, "Add to the group", "models:use")
        look(owner, "member")

        go(colleague, "link", "Organizations")
        look(colleague, "organizations")
        switch_to(colleague, "Reports")
        go(colleague, "link", "Your API tokens")
        enter(colleague, "Name of a new token", "Nightly")
        toggle(colleague, "checkbox", "full")
        enter(colleague, "Only these resources (optional)", "model/claude-*")
        look(colleague, "key")
        go(colleague, "button", "Create the token")
        example.credentials["key"] = {"authorization": f"Bearer {colleague.inner_text('#secret')}"}

        def chat(model):
            return example.call("key", "POST /v1/chat/completions", {"model": model}).status

        assert [chat("claude-small"), chat("llama")] == [200, 403]
        prompts = f"/projects/{project}/prompts"
        example.prepare("key", f"POST {prompts}", {"text": "Be brief"})

        switch_to(owner, "Initech")
        look(owner, "organization")
        go(owner, "link", "Members")
        look(owner, "members")
        go(owner, "link", "gus")
        go(owner, "button", "Remove the member")
        says(owner, "models:use")
        go(owner, "button", "Remove the member")
        says(owner, "The member is removed.")
        assert chat("claude-small") == 401
        assert example.status("gus", f"GET {prompts}") == 403
        assert example.status("gus", "GET /projects/globex/prompts") == 200
        go(owner, "link", "Audit")
        says(owner, "stranger ended the membership of gus")
        look(owner, "audit")

        go(owner, "link", "Overview")
        go(owner, "button", "Delete")
        look(owner, "delete")
        go(owner, "button", "Delete for good")
        says(owner, "You belong to none yet")
        assert example.status("stranger", f"GET {prompts}") == 403
        assert example.status("operator", f"GET {prompts}") == 403
