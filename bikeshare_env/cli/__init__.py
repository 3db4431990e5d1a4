"""The `bikeshare` command, one file a verb. Its flags are public; these modules are not."""
