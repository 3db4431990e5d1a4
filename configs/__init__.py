"""The TOML files that ship with the package, found by name."""
