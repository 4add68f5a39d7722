"""Tools that rewrite committed files."""
