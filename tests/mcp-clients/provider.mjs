// An OpenID provider on loopback, with which any MCP client may register. Its one user is an Editor,
// and agrees to every scope.
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";

import Provider from "oidc-provider";

const SCOPES = ["read", "models:use", "usage:read"];

/** @returns {Promise<{ issuer: string, stop: () => void }>} */
export async function startProvider() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  const issuer = `http://127.0.0.1:${port}`;

  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const provider = new Provider(issuer, {
    cookies: { keys: [randomUUID()] },
    extraTokenClaims: () => ({ roles: ["Editor"] }),
    features: {
      devInteractions: { enabled: false },
      registration: { enabled: true },
      resourceIndicators: {
        enabled: true,
        getResourceServerInfo: (_context, audience) => ({
          accessTokenFormat: "jwt",
          audience,
          scope: SCOPES.join(" "),
        }),
      },
    },
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
    jwks: { keys: [privateKey.export({ format: "jwk" })] },
    scopes: ["openid", ...SCOPES],
    ttl: { AccessToken: 600, Grant: 600, Interaction: 600, Session: 600 },
  });

  const answer = provider.callback();
  server.on("request", async (request, response) => {
    if (!request.url?.startsWith("/interaction/")) {
      return answer(request, response);
    }
    const { params } = await provider.interactionDetails(request, response);
    const grant = new provider.Grant({ accountId: "ada", clientId: String(params.client_id) });
    grant.addOIDCScope(String(params.scope));
    grant.addResourceScope(String(params.resource), String(params.scope));
    const result = { consent: { grantId: await grant.save() }, login: { accountId: "ada" } };
    return provider.interactionFinished(request, response, result);
  });
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  return { issuer, stop };
}
