// Starts Swagger UI. With no validator, it calls no other host.

SwaggerUIBundle({ url: "/api/v1/openapi.json", dom_id: "#api", validatorUrl: null, defaultModelsExpandDepth: 0 });
