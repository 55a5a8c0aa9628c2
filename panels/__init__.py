"""One TOML file a panel."""
