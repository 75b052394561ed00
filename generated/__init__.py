"""Output of `gasflow generate`. Do not edit."""
