"""Names that geopy exports."""

__all__: list[str] = []
