// Without `validatorUrl: null`, Swagger UI would send the service's address to an outside validator.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#swagger-ui", deepLinking: true, validatorUrl: null });
