"""The time to the first loss of load is simulated here."""
