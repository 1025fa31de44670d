// Swagger UI, signed in with the dashboard's token.

import { token } from "./api.js";

const reference = SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#reference",
  deepLinking: true,
  validatorUrl: null,
  onComplete: () => token.get() && reference.preauthorizeApiKey("token", token.get()),
});
