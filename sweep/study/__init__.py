"""What the user asked for.

``document`` reads YAML into plain data, ``schema`` checks its shape, and ``load`` gives it meaning
as a ``Study`` of ``axes``, ``families`` and ``functions``.
"""
