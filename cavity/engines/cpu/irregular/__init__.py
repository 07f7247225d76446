"""Population dynamics on irregular trees."""
