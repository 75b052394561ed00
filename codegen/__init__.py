"""From an equation graph to source code and documentation. Nothing here names a methodology."""
