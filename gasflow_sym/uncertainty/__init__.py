"""Stating, propagating and reporting uncertainty, after JCGM 100 and 101."""
