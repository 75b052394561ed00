"""`gasflow list`."""


def command() -> None:
    """List the built-in methodologies and their choices."""
    from gasflow_sym.declarations.editions import builtin_files
    from gasflow_sym.declarations.loader import load
    from gasflow_sym.reports.overview import listing

    print("\n\n".join(listing(load(name)) for name in builtin_files()))
