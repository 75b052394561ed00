"""The built-in methodologies, one TOML file per document."""
