declare function SwaggerUIBundle(options: object): void;

// Without `validatorUrl: null` the page would hand the document's address to a validator on the internet.
SwaggerUIBundle({
  url: '/openapi.json',
  dom_id: '#reference',
  deepLinking: true,
  validatorUrl: null,
});
