"""The paper's scenarios and sweeps."""
