"""Exercise files: the expression language, the schema, loading, and one package per kind."""
