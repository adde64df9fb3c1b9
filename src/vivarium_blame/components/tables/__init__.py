"""The population, diseases and risks that read an artifact of tables."""
