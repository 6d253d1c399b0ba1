"""TLS for the clusters that we start. Whoever can reach a Dask scheduler can run code as its user.

One self-signed key serves every role and lasts for one run. Holding it is the proof of belonging.
"""

from __future__ import annotations

from distributed import Security

_END = "-----END CERTIFICATE-----\n"


def new_key() -> str:
    """A certificate followed by its private key, as PEM."""
    made = Security.temporary().get_tls_config_for_role("worker")
    return made["cert"] + made["key"]


def security(pem: str) -> Security:
    certificate, key = pem.split(_END)
    files = {"cert": certificate + _END, "key": key}
    roles = "client", "scheduler", "worker"
    each = {f"tls_{role}_{name}": text for role in roles for name, text in files.items()}
    return Security(require_encryption=True, tls_ca_file=files["cert"], **each)
