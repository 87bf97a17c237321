"""From a preset's name, a TOML file or a script to a `Design`."""
