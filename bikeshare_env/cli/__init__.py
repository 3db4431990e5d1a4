"""The `bikeshare` command, one file a verb. Its flags are public; these modules are not."""

__all__: list[str] = []
