"""The official Python SDK against ai-gateway. `.ci/steps/mcp-clients` runs this."""

import json
import os
import subprocess
import unittest
from contextlib import asynccontextmanager
from pathlib import Path

import httpx2
from mcp import Client, MCPError
from mcp.client.streamable_http import streamable_http_client


class Stateless(unittest.IsolatedAsyncioTestCase):
    mode = "auto"
    version = "2026-07-28"

    def setUp(self):
        command = [os.environ["AI_GATEWAY"], "--port", "0", "--credentials", "callers.json"]
        gateway = self.enterContext(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        self.addCleanup(gateway.kill)
        line = next(line for line in gateway.stdout if line.startswith("Listening on "))
        self.url = line.split()[-1]
        self.callers = json.loads(Path("callers.json").read_text())

    def http(self, caller):
        return httpx2.AsyncClient(headers=self.callers[caller], trust_env=False)

    @asynccontextmanager
    async def connect(self, caller):
        async with self.http(caller) as http:
            transport = streamable_http_client(f"{self.url}/mcp", http_client=http)
            async with Client(transport, mode=self.mode) as client:
                self.assertEqual(client.protocol_version, self.version)
                yield client

    async def text(self, client, tool, **arguments):
        result = await client.call_tool(tool, arguments)
        return ("error: " if result.is_error else "") + result.content[0].text

    async def test_each_caller_has_their_own_list(self):
        for caller, expected in {
            "stranger": "about",
            "eve": "about list_models",
            "bob-read-key": "about list_models read_prompts",
            "bob-key": "about chat list_models read_prompts write_prompt",
            "ann-key": "about chat list_models read_prompts usage_report write_prompt",
        }.items():
            async with self.connect(caller) as client:
                tools = (await client.list_tools()).tools
                self.assertEqual(" ".join(tool.name for tool in tools), expected)

    async def test_a_key_is_held_to_its_models_and_its_project(self):
        async with self.connect("bob-key") as bob, self.connect("ann-key") as ann:
            self.assertEqual(await self.text(bob, "list_models"), "gpt-4o\nclaude-small")
            self.assertIn("Hello!", await self.text(bob, "chat", model="gpt-4o", text="Hi"))
            refused = await self.text(bob, "chat", model="llama", text="Hi")
            self.assertIn("error: AUTHZ_PERMISSION_DENIED", refused)
            self.assertEqual(await self.text(bob, "write_prompt", text="Be brief"), "Saved.")
            self.assertEqual(await self.text(bob, "read_prompts"), '["Be brief"]')
            self.assertEqual(await self.text(ann, "read_prompts"), "[]")

            await self.text(ann, "chat", model="llama", text="Hi")
            self.assertEqual(await self.text(ann, "usage_report"), "Chats: 1")
            for tool in ["usage_report", "no_such_tool"]:
                with self.assertRaisesRegex(MCPError, "^tool not found$"):
                    await bob.call_tool(tool, {})

    async def test_a_removal_binds_the_next_call(self):
        async with self.connect("bob-key") as bob, self.http("ann") as ann:
            self.assertIn("gateway", await self.text(bob, "about"))
            removed = await ann.delete(f"{self.url}/api/tenants/acme/members/bob")
            self.assertTrue(removed.is_success, removed.text)
            with self.assertRaises(MCPError):
                await bob.call_tool("about", {})


class WithSessions(Stateless):
    mode = "legacy"
    version = "2025-11-25"


if __name__ == "__main__":
    unittest.main()
