"""Pictures and files."""

__all__: list[str] = []
