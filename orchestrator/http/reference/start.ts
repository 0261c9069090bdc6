declare function SwaggerUIBundle(options: object): void;

// Without `validatorUrl: null`, the page would send the document's URL to an online validator.
SwaggerUIBundle({
  url: '/openapi.json',
  dom_id: '#reference',
  deepLinking: true,
  validatorUrl: null,
});
