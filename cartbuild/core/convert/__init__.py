"""What the conversions of all targets share: reading pictures, and running outside programs."""
