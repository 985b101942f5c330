// The official TypeScript SDK against ai-gateway. `.ci/steps/mcp-clients` runs this.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { after, test } from "node:test";

import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

import { startProvider } from "./provider.mjs";

const provider = await startProvider();
const flags = ["--port", "0", "--credentials", "callers.json"];
const gateway = spawn(process.env.AI_GATEWAY, [...flags, "--issuer", provider.issuer, "--client-id", "web"], {
  stdio: ["ignore", "pipe", "inherit"],
});
after(() => {
  gateway.kill();
  provider.stop();
});
let url;
for await (const line of createInterface({ input: gateway.stdout })) {
  if (line.startsWith("Listening on ")) {
    url = new URL("/mcp", line.slice("Listening on ".length));
    break;
  }
}
const callers = JSON.parse(readFileSync("callers.json", "utf8"));

async function connect(context, options) {
  const client = new Client({ name: "test", version: "1" });
  const transport = new StreamableHTTPClientTransport(url, options);
  context.after(() => client.close());
  await client.connect(transport);
  return { client, transport };
}

async function as(context, caller) {
  return (await connect(context, { requestInit: { headers: callers[caller] } })).client;
}

const names = async (client) => (await client.listTools()).tools.map((tool) => tool.name).join(" ");
const chat = (client, model) => client.callTool({ name: "chat", arguments: { model, text: "Hi" } });

test("each caller lists and calls their own tools", async (context) => {
  await assert.rejects(as(context, "anonymous"), { code: 401 });
  assert.equal(await names(await as(context, "stranger")), "about");
  assert.equal(await names(await as(context, "eve")), "about list_models");

  const bob = await as(context, "bob-key");
  assert.equal(await names(bob), "about chat list_models read_prompts write_prompt");
  assert.equal((await chat(bob, "gpt-4o")).content[0].text, "Hello! You asked gpt-4o: Hi");
  assert.equal((await chat(bob, "llama")).isError, true);
  await assert.rejects(bob.callTool({ name: "usage_report" }), { code: -32602 });

  const reader = await as(context, "bob-read-key");
  assert.equal(await names(reader), "about list_models read_prompts");
  await assert.rejects(chat(reader, "gpt-4o"), { code: 403 });
});

/** What a client keeps, and a browser that follows the provider's redirects. */
class Agent {
  redirectUrl = "http://127.0.0.1/callback";
  clientMetadata = {
    redirect_uris: [this.redirectUrl],
    token_endpoint_auth_method: "none",
  };
  askedFor = [];
  kept = {};

  clientInformation = () => this.kept.client;
  saveClientInformation = (client) => (this.kept.client = { client_id: client.client_id });
  tokens = () => this.kept.tokens;
  saveTokens = (tokens) => (this.kept.tokens = tokens);
  codeVerifier = () => this.kept.verifier;
  saveCodeVerifier = (verifier) => (this.kept.verifier = verifier);

  async redirectToAuthorization(start) {
    this.askedFor.push(start.searchParams.get("scope"));
    let [next, cookies] = [start, []];
    while (next.origin === provider.issuer) {
      const response = await fetch(next, { headers: { cookie: cookies.join("; ") }, redirect: "manual" });
      assert.equal(response.status, 303, await response.text());
      cookies = [...response.headers.getSetCookie().map((cookie) => cookie.split(";")[0]), ...cookies];
      next = new URL(response.headers.get("location"), next);
    }
    this.code = next.searchParams.get("code");
    assert.ok(this.code, next.search);
  }
}

test("a client goes from the 401 to a token, and steps up to the scope that it lacks", async (context) => {
  const authProvider = new Agent();
  // Registering names no scope, so that the provider does not hold the client to its first.
  const options = {
    authProvider,
    fetch: (address, init) => {
      const isRegistration = String(address).endsWith("/reg");
      const body = isRegistration ? JSON.stringify({ ...JSON.parse(init.body), scope: undefined }) : init?.body;
      return fetch(address, { ...init, body });
    },
  };
  const first = new StreamableHTTPClientTransport(url, options);
  await assert.rejects(new Client({ name: "test", version: "1" }).connect(first), UnauthorizedError);
  await first.finishAuth(authProvider.code);

  const { client, transport } = await connect(context, options);
  // An Editor could chat with a wider scope, and could not read the usage with any.
  assert.equal(await names(client), "about chat list_models read_prompts write_prompt");
  await assert.rejects(chat(client, "llama"), UnauthorizedError);
  assert.deepEqual(authProvider.askedFor, ["read", "models:use"]);

  await transport.finishAuth(authProvider.code);
  assert.equal((await chat(client, "llama")).content[0].text, "Hello! You asked llama: Hi");
  await assert.rejects(client.callTool({ name: "usage_report" }), { code: -32602 });
});
