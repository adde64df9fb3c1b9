"""The sections of a model's configuration that hold settings."""
