"""Where the workers come from: this machine, a scheduler that exists, or a batch system."""
