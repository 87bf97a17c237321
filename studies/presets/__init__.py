"""The built-in studies: short scripts on the public interface, each defining ``design``."""
