"""The paper's partial fraction decomposition."""
