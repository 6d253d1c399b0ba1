"""Built-in families and functions. Each kind is one file under ``families`` or ``functions``."""
