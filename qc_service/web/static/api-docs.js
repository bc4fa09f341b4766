const root = document.getElementById("swagger");
// With no validatorUrl, Swagger UI does not ask the internet to check the document.
SwaggerUIBundle({ domNode: root, url: root.dataset.document, validatorUrl: null, docExpansion: "list" });
