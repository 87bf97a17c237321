"""The subcommands. Each is a few lines of the packages' public interface.

Those packages are imported inside the functions: they take seconds to load, and help and usage
errors should not wait for them.
"""
