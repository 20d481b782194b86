"""What is to be solved: checked measurements, boundary conditions, the momentum balance and the settings."""
