"""The documentation site: pages that work from a folder, with no script and no network."""
