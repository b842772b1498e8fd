"""Sequential Monte Carlo simulation takes one whole year as each sample."""
