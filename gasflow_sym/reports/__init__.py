"""What people read: explanations, notebooks, the documentation site and the report of a run."""
