// An OpenID provider at which anybody can sign in with any password, for tests/browser. It reads
// the user's groups from a file at each sign-in, and prints its issuer once it listens.
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";

import Provider from "oidc-provider";

const { OIDC_SECRET: secret, OIDC_GROUPS_FILE: groupsFile, APP_AUTH_URL: app } = process.env;
if (!secret || !groupsFile || !app) {
  throw new Error("set OIDC_SECRET, OIDC_GROUPS_FILE and APP_AUTH_URL");
}

// A tenant's provider has routes of its own, on each of two replicas.
const { OIDC_PORT: wanted = "0", APP_PROVIDER_ID: id, APP_OTHER_AUTH_URL: other } = process.env;
const [apps, own] = [other ? [app, other] : [app], id ? `/${id}` : ""];

const server = createServer().listen(Number(wanted), "127.0.0.1");
await once(server, "listening");
const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
// The application is at 127.0.0.1, which a browser takes for another site.
const issuer = `http://localhost:${port}`;

const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const provider = new Provider(issuer, {
  claims: { email: ["email"], groups: ["groups"], openid: ["sub"], profile: ["name"] },
  clients: [
    {
      backchannel_logout_session_required: true,
      backchannel_logout_uri: `${app}/backchannel-logout${own}`,
      client_id: "web",
      client_secret: secret,
      post_logout_redirect_uris: apps.map((url) => `${url}/signed-out`),
      redirect_uris: apps.map((url) => `${url}/callback${own}`),
    },
  ],
  cookies: { keys: [randomUUID()] },
  features: { backchannelLogout: { enabled: true } },
  findAccount: (_context, sub) => ({
    accountId: sub,
    claims: () => ({
      email: `${sub}@example.com`,
      groups: JSON.parse(readFileSync(groupsFile, "utf8")),
      sub,
    }),
  }),
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
});
server.on("request", provider.callback());
process.stdout.write(`Listening on ${issuer}\n`);
