"""Running policies on equal instances, and the statistics that compare them."""
