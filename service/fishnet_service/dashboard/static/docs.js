// Swagger UI, signed in with the dashboard's token.

import { token } from "./api.js";

// Its requests must go through whatever prefix a proxy has put before this page.
const servers = [{ url: new URL(".", location).href.replace(/\/$/, "") }];

const reference = SwaggerUIBundle({
  spec: { ...(await (await fetch("openapi.json")).json()), servers },
  dom_id: "#reference",
  deepLinking: true,
  validatorUrl: null,
  onComplete: () => token.get() && reference.preauthorizeApiKey("token", token.get()),
});
