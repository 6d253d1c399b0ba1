"""Parameter sweeps of Blaschke products and unwinding on the polydisk."""

__version__ = "0.1.0"
