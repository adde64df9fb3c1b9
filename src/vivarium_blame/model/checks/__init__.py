"""What a model checks and remarks on before anything is run."""
